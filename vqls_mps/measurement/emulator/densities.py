"""Tr(ρ·O) and its gradient from the density matrix of the live qubits alone.

It takes 4^width a gate however many gates join two qubits, so it serves staircases and deep
circuits on few qubits. All is in the Pauli basis, where a channel is a real matrix and noise
multiplies each letter but I by `shrink`.
"""

from collections.abc import Callable

import numpy as np

from ...base import pacing
from ...base.limits import require_memory
from ...base.numbers import real_if_possible
from ...circuits.circuit import Circuit
from ...circuits.gates import FIXED
from ...networks.mps import Sites
from .blocks import APPLY, ENTER, Blocks

_PAULIS = np.array([FIXED[letter] for letter in "IXYZ"])
_PAIRS = np.array([np.kron(a, b).ravel() for a in _PAULIS for b in _PAULIS])
_ZERO = np.array([1.0, 0.0, 0.0, 1.0])


def _transfer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The real part of ρ → left·ρ·right† in the Pauli basis, for stacks of 4×4 matrices."""
    doubled = left[:, :, None, :, None] * right.conj()[:, None, :, None, :]
    return (_PAIRS.conj() @ doubled.reshape(-1, 16, 16) @ _PAIRS.T).real / 4


def _front(env: np.ndarray, places: list[int]) -> np.ndarray:
    return np.moveaxis(env, places, range(len(places)))


class DensitySweep:
    """It has the arguments and the methods of `FoldedSweep`, for circuits that `fit` in blocks."""

    def __init__(self, circuit: Circuit, operator: Sites, *, shrink: float) -> None:
        self._blocks = blocks = Blocks(circuit, range(circuit.n))
        #: [letter, channel, next channel].
        self._sites = [
            real_if_possible(np.einsum("abst,pts->pab", site, _PAULIS) / 2) for site in operator
        ]
        noise = np.where(blocks.acts[:, :, None], [1, shrink, shrink, shrink], 1.0)
        self._noise = (noise[:, 0, :, None] * noise[:, 1, None, :]).reshape(-1, 16, 1)
        entries = max(map(len, operator)) * (4.0 ** np.minimum(blocks.widths, 100)).sum()
        self.memory = int(32 * entries) + 20_000 * len(blocks.homes)
        self.work = 1e4 * (len(blocks.steps) + len(blocks.homes)) + 5 * entries

    def _forward(self, wholes: np.ndarray) -> list[np.ndarray]:
        """Before each step and at the end: an axis for each live qubit, and the MPO's channel."""
        require_memory(self.memory, "The density matrix of this circuit", "Use fewer layers.")
        envs = [np.ones(1)]
        for kind, index, *places in pacing.steps(self._blocks.steps.tolist()):
            env = envs[-1]
            if kind == ENTER:
                env = env[..., None, :] * _ZERO[:, None]
            elif kind == APPLY:
                moved = wholes[index] @ _front(env, places).reshape(16, -1)
                env = np.moveaxis(moved.reshape(env.shape), (0, 1), places)
            else:
                env = np.tensordot(env, self._sites[index], ((places[0], -1), (0, 1)))
            envs.append(env)
        return envs

    def _backward(self, wholes: np.ndarray, envs: list[np.ndarray], back: np.ndarray) -> np.ndarray:
        """The derivative of back·(the last of `envs`) by the map of each block."""
        slopes = np.empty_like(wholes)
        steps = list(zip(self._blocks.steps.tolist(), envs, strict=False))
        for (kind, index, *places), env in pacing.steps(steps[::-1]):
            if kind == ENTER:
                back = _ZERO @ back
            elif kind == APPLY:
                flat = _front(back, places).reshape(16, -1)
                slopes[index] = (flat @ _front(env, places).reshape(16, -1).T).real
                back = np.moveaxis((wholes[index].T @ flat).reshape(env.shape), (0, 1), places)
            else:
                back = np.moveaxis(np.tensordot(back, self._sites[index], (-1, 2)), -2, places[0])
        return slopes

    def _evaluate(
        self, theta: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        blocks = self._blocks
        matrices = blocks.matrices(theta)
        maps = self._noise * _transfer(matrices, matrices)
        partial, wholes = blocks.products(maps)
        envs = self._forward(wholes)
        if weigh is None:
            return envs[-1].real, np.zeros(0)
        slopes = self._backward(wholes, envs, np.asarray(weigh(envs[-1].real), float))
        # A rotation commutes with the noise on its qubit, so its generator may follow both.
        generators = _transfer(blocks.factors[blocks.turning, 1], blocks.factors[blocks.turning, 0])
        slopes = blocks.pulled_back(maps, slopes)[blocks.turning]
        return envs[-1].real, (slopes * (generators @ partial[blocks.turning])).sum((1, 2))

    def values(self, theta: np.ndarray) -> np.ndarray:
        """Tr(ρ·O_k) for each operator."""
        seconds = 4e-9 * self.work
        return pacing.run_if_long("a cost", seconds, lambda: self._evaluate(theta, None))[0]

    def gradient(
        self, theta: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, and Σ_k weigh(values)[k]·(the gradient of value k)."""
        seconds = 12e-9 * self.work
        return pacing.run_if_long("a gradient", seconds, lambda: self._evaluate(theta, weigh))
