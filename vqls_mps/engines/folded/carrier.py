"""Carries the terms' environments along the wires, for circuits too deep for site tensors.

The terms have thousands of channels, which are not Hermitian. So an environment is a plain matrix
[ket, bra] for each, and the state's passes act on either side. They are multiplied out into two
*windows* a site, each on about half of the slots, which makes them matrix products.
"""

import copy
import itertools
from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...circuits.circuit import Circuit
from ..carriers import Carrier, SparseSite
from . import matrices, steps, wires

_CHUNK_BYTES = 2**17  # of environments that go through a site's windows together


class _Window(NamedTuple):
    """A matrix on consecutive slots, after which there are `inner` values of further slots."""

    matrix: np.ndarray
    inner: int


def _window(passes: list[tuple[int, int, np.ndarray]], depth: int) -> _Window:
    """The product of passes (target, control, T), of which the first acts first."""
    slots = [slot for target, control, _ in passes for slot in (target, control) if slot >= 0]
    first, last = min(slots), max(slots)
    first = min(first, depth - 3)  # a product with a narrower matrix is no quicker
    count = last + 1 - first
    product = np.eye(2**count).reshape((2,) * count + (-1,))
    for target, control, table in passes:
        axes = list(range(count + 1))
        after = [count + 1 if axis == target - first else axis for axis in axes]
        own = [control - first, count + 1, target - first]
        operands = (table, own) if control >= 0 else (table[0], own[1:])
        product = np.einsum(*operands, product, axes, after)
    return _Window(product.reshape(2**count, -1), 2 ** (depth - 1 - last))


def _turned(env: np.ndarray, matrix: np.ndarray, inner: int) -> np.ndarray:
    if inner == 1:
        return env.reshape(-1, len(matrix)) @ matrix.T
    return matrix @ env.reshape(-1, len(matrix), inner)


class WireCarrier(Carrier):
    """For a circuit that folds. Constructing it only counts."""

    copies, overwrites = 3, True

    def __init__(self, circuit: Circuit, theta: np.ndarray) -> None:
        self._circuit, self._theta, self._schedule = circuit, theta, wires.schedule(circuit)
        depth = self._depth = self._schedule.depth
        self._late, self._flipped = depth // 2 + 1, False  # the slots of the late window
        self.bonds = [2**depth] * (circuit.n + 1)
        self.is_complex = not wires.is_real(circuit)
        windows = 2**self._late + 2 ** (depth + 1 - self._late)
        self.work = circuit.n * (3e5 + 4.0 ** min(depth, 100) * (100 + 3 * min(windows, 2**100)))
        self._sites: list[tuple[list[_Window], np.ndarray, list[_Window]]] = []

    def _lay_out(self) -> None:
        """For each site: the windows before its mix, the wire's last matrix, and those after."""
        laid = wires.wires(self._circuit, self._schedule, 1.0)
        every, recipes = steps.steps(laid)
        single, tables = matrices.of_state(laid.chains, recipes, self._theta)
        early = self._depth - self._late

        def windows(some: list[steps.Step]) -> list[_Window]:
            runs = itertools.groupby(some, key=lambda step: max(step[:2]) <= early)
            return [_window([(t, c, tables[k]) for t, c, k in run], self._depth) for _, run in runs]

        for site, last in zip(pacing.steps(every), laid.segments[:, -1], strict=True):
            mix = [step[0] for step in site].index(-1)
            self._sites.append((windows(site[:mix]), single[last], windows(site[mix + 1 :])))

    def mirrored(self) -> Carrier:
        if not self._sites:
            self._lay_out()

        def back(windows: list[_Window]) -> list[_Window]:
            return [_Window(matrix.T, inner) for matrix, inner in reversed(windows)]

        twin = copy.copy(self)
        twin._flipped = not self._flipped
        twin._sites = [(back(after), last, back(first)) for first, last, after in self._sites[::-1]]
        return twin

    def start(self, dtype: type) -> np.ndarray:
        if not self._sites:
            self._lay_out()
        env: np.ndarray = np.full(self.bonds[0] ** 2, self._flipped, dtype)
        env[0] = 1
        return env

    def _through(self, windows: list[_Window], env: np.ndarray) -> None:
        """Replace each channel E by M·E·M†, where M is the product of the windows."""
        side = self.bonds[0]
        size = side**2 * max(1, _CHUNK_BYTES // (env.itemsize * side**2))
        for start in range(0, len(env) if windows else 0, size):
            pacing.beat()
            part = env[start : start + size]
            for matrix, inner in windows:
                part = _turned(_turned(part, matrix, inner * side), matrix.conj(), inner)
            env[start : start + size] = part.ravel()

    def carry(self, q: int, env: np.ndarray, site: SparseSite) -> np.ndarray:
        (before, last, after), side = self._sites[q], self.bonds[0]
        self._through(before, env)
        # The mix: a pair of channels is weighted by the last slot's values on the ket and the bra.
        left, right, out, into = site.places
        pairs, which = np.unique(right * site.before + left, return_inverse=True)
        blocks = np.zeros((len(pairs), 2, 2), env.dtype)
        parts = site.values[:, None, None] * last[into, :, None] * last[out, None, :].conj()
        np.add.at(blocks, which, parts)
        old = env.reshape(site.before, -1, 2, side)
        new = np.zeros((site.after, *old.shape[1:]), env.dtype)
        for pair, weights in zip(pairs.tolist(), np.tile(blocks, side // 2), strict=True):
            pacing.beat()
            new[pair // site.before] += weights * old[pair % site.before]
        self._through(after, new.ravel())
        pacing.signals()[pacing.DONE] += 1
        return new.ravel()
