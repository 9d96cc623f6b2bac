"""A circuit read as a cascade: stages along the chain, each an isometry on a few qubits.

Stage q takes the gates that qubit q still waits for, which finishes that qubit. Only the qubits
beyond q that gates have reached so far join it to the rest, as the others are still in |0⟩. So k
such qubits make a bond of 2^k, however many gates there are.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..networks import mps
from ..networks.rounding import Bounded
from .circuit import Circuit
from .gates import Gate


class Stage(NamedTuple):
    """Gates on a window of qubits, of which the first `live` arrive entangled and the rest in |0⟩.

    Its tensor is [left bond, finished qubits, right bond].
    """

    width: int
    live: int
    finished: int
    #: Each gate, with the places of its qubits in the window.
    gates: list[tuple[Gate, tuple[int, ...]]]

    @property
    def shape(self) -> tuple[int, int, int]:
        return 2**self.live, 2**self.finished, 2 ** (self.width - self.finished)

    def tensor(self, theta: np.ndarray | None) -> np.ndarray:
        columns = np.eye(2**self.width)[:, :: 2 ** (self.width - self.live)]
        for gate, places in pacing.steps(self.gates):
            columns = acted(gate.unitary(theta), places, columns)
        return columns.T.reshape(self.shape)


def acted(matrix: np.ndarray, places: tuple[int, ...], columns: np.ndarray) -> np.ndarray:
    """A gate's matrix applied to those qubits of each column."""
    first, count = places[0], len(places)
    if places == tuple(range(first, first + count)):
        return (matrix @ columns.reshape(2**first, len(matrix), -1)).reshape(columns.shape)
    tensor = np.moveaxis(columns.reshape((2,) * (max(places) + 1) + (-1,)), places, range(count))
    tensor = (matrix @ tensor.reshape(len(matrix), -1)).reshape(tensor.shape)
    return np.moveaxis(tensor, range(count), places).reshape(columns.shape)


class Cascade:
    """The stages of a circuit, from its first qubit on or, if `mirrored`, from its last."""

    def __init__(self, circuit: Circuit, *, mirrored: bool) -> None:
        self.n, self.mirrored = circuit.n, mirrored
        #: The gates in order, each with its stage and with its qubits counted along the cascade.
        self._gates: list[tuple[Gate, int, tuple[int, ...]]] = []
        waiting, reach = list(range(self.n)), list(range(self.n))
        for gate in pacing.steps(circuit.gates[::-1]):
            qubits = tuple(self.n - 1 - q for q in gate.qubits) if mirrored else gate.qubits
            stage = waiting[qubits[0]]
            if len(qubits) > 1:
                stage = min(waiting[q] for q in qubits)
                for q in qubits:
                    waiting[q] = stage
                reach[stage] = max(reach[stage], *qubits)
            self._gates.append((gate, stage, qubits))
        self._gates.reverse()
        #: For each of the n + 1 cuts, the qubits beyond it that earlier stages have reached.
        self._live = [0, *(np.maximum.accumulate(reach) - np.arange(self.n)).tolist()]
        self.bond = 2 ** max(self._live)

    @property
    def bonds(self) -> list[int]:
        """The n + 1 bond dimensions, in the order of the qubits."""
        return [2**live for live in self._live[:: -1 if self.mirrored else 1]]

    def stages(self, *, joined: bool = False) -> list[Stage]:
        """One for each qubit. If `joined`, one that takes no new qubit joins the one before."""
        live = self._live
        firsts = [q for q in range(self.n) if not joined or live[q + 1] >= live[q]]
        stages, homes = [], []
        for first, end in zip(firsts, [*firsts[1:], self.n], strict=True):
            stages.append(Stage(live[first + 1] + 1, live[first], end - first, []))
            homes += [(first, stages[-1].gates)] * (end - first)
        for gate, stage, qubits in pacing.steps(self._gates):
            first, gates = homes[stage]
            gates.append((gate, tuple(q - first for q in qubits)))
        return stages

    def state(self, theta: np.ndarray | None) -> Bounded:
        """The state as an MPS, with its error.

        Each column of a stage is a unit vector taken through its gates, so the Frobenius norm of
        its error is known. The exact stages are isometries, and pass an error on unchanged.
        """
        sites, error = [], 0.0
        for stage in pacing.steps(self.stages()):
            sites.append(stage.tensor(theta))
            error += math.sqrt(2**stage.live) * sum(gate.rounding(theta) for gate, _ in stage.gates)
        return Bounded(mps.mirrored(sites) if self.mirrored else sites, error)
