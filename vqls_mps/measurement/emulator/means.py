"""The mean of what the Pauli method measures, exactly, without its strings.

Noise after the ansatz acts on each letter of a string alone, in whichever basis it is read. A
qubit has up to two gates that change its basis, and each shrinks its letter. A misread bit turns
a letter P into (1 − up − down)·P + (down − up)·I. So both are maps of the sites of the cost's MPO.
"""

import functools
from collections.abc import Callable

import numpy as np

from ...base import pacing
from ...base.limits import memory_limit
from ...base.numbers import real_if_possible
from ...circuits.circuit import Circuit
from ...circuits.gates import FIXED
from ...engines.folded.sweep import FoldedSweep, folds
from ...engines.networks import networks_of
from ...networks import mpo
from ...networks.mps import Sites
from ...problems.problem import Problem
from ..noise import Noise
from ..programs import Preparation
from . import blocks
from .densities import DensitySweep

_PAULIS = np.array([FIXED[letter] for letter in "IXYZ"])


@pacing.task("the MPO of the cost")
def cost_operator(problem: Problem, local: bool) -> Sites:
    """One MPO whose last bond ends in H_L or H_G, and in A†A."""
    shared = networks_of(problem)
    if local:
        sites, ends = shared.local_mpo, np.array([[0.0, 1.0], [1.0, 0.0]])
    else:
        outer = [np.einsum("asb,ctd->acbdst", site, site.conj()) for site in shared.target]
        projector = [site.reshape(len(site) ** 2, -1, 2, 2) for site in outer]
        sites, ends = mpo.side_by_side(shared.norm_mpo, projector), np.array([[1.0, 1], [-1, 0]])
    turns = [np.eye(2)] * problem.n
    for gate in shared.framed(Circuit(problem.n)).gates:
        turns[gate.qubits[0]] = turns[gate.qubits[0]] @ gate.unitary().conj().T
    return mpo.rotated([*sites[:-1], np.einsum("abst,bc->acst", sites[-1], ends)], turns)


def _as_read(site: np.ndarray, noise: Noise) -> np.ndarray:
    """The site as it is measured. It has a gate for X and one for Y, if any string has those."""
    letters = mpo.carried(site.reshape(-1, 4), _PAULIS.conj().T.swapaxes(0, 1).reshape(4, 1, 2, 2))
    letters = letters.reshape(*site.shape[:2], 4) / 2
    up, down = noise.misreads
    kept = (1 - up - down) * noise.shrink ** letters[..., 1:3].any((0, 1)).sum()
    read = np.array([_PAULIS[0], *(kept * _PAULIS[1:] + (down - up) * _PAULIS[0])])
    return real_if_possible(np.tensordot(letters, read, 1))


def _real_part(sites: Sites) -> Sites:
    """The real part of each entry of the operators, which is all that a real state sees."""
    doubled = [
        np.concatenate([np.hstack([site.real, site.imag]), np.hstack([-site.imag, site.real])])
        for site in sites
    ]
    doubled[0] = doubled[0][:1]
    doubled[-1] = doubled[-1][:, : sites[-1].shape[1]]
    return mpo.compressed(doubled)


def _best_sweep(circuit: Circuit, sites: Sites, shrink: float) -> FoldedSweep | DensitySweep | None:
    sweeps: list[FoldedSweep | DensitySweep] = []
    if folds(circuit):
        sweeps.append(FoldedSweep(circuit, sites, shrink=shrink))
    if blocks.fits(circuit):
        sweeps.append(DensitySweep(circuit, sites, shrink=shrink))
    limit = memory_limit()
    return min(sweeps, key=lambda sweep: (max(sweep.memory, limit), sweep.work), default=None)


class Means:
    """Ĉ and ⟨ψ|ψ⟩ under noise, as functions of the `turns` of a state, if there is a `sweep`."""

    @pacing.task("the engine's set-up")
    def __init__(self, operator: Sites, state: Preparation, noise: Noise) -> None:
        if noise.gate or any(noise.misreads):
            operator = [_as_read(site, noise) for site in operator]
        circuit, bond = state.circuit(spelled_out=noise.gate > 0), max(map(len, operator))
        if circuit.is_real and any(map(np.iscomplexobj, operator)) and 2 * bond <= mpo.MAX_BOND:
            operator = _real_part(operator)
        self.sweep = _best_sweep(circuit, operator, noise.shrink)
        traces = [np.einsum("abss->ab", site) / 2 for site in operator]
        self._kept = 1 - noise.depolarizing
        self._mixed = noise.depolarizing * functools.reduce(np.matmul, traces)[0].real

    def values(self, turns: np.ndarray) -> np.ndarray:
        """The two means."""
        assert self.sweep is not None
        return self._kept * self.sweep.values(turns) + self._mixed

    def slopes(self, turns: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The gradient of w·(the means), where w = weigh(the means) is held fixed."""
        assert self.sweep is not None
        kept, mixed = self._kept, self._mixed
        return self.sweep.gradient(turns, lambda values: kept * weigh(kept * values + mixed))[1]
