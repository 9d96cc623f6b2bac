"""Tr(ρ·O) for the noisy state of a circuit and an MPO, and its gradient.

The two halves of the chain are swept from their ends, side by side if threads are to spare, and
joined in the middle. So the numbers are the same with one thread as with two.
"""

import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...base.limits import available_threads, require_memory
from ...base.vectors import aligned
from ...circuits.circuit import Circuit
from ...networks.mps import Sites
from . import channels, kernels, layout, matrices, steps, wires
from .wires import folds

__all__ = ["FoldedSweep", "folds"]

#: Bytes that a half may record. Past that, it keeps checkpoints and sweeps stretches again.
TAPE_BYTES = 2**29
_PARALLEL_WORK = 1e6  # nanoseconds, from which a second thread pays for its start
_GATE_BYTES = 2500
_FOUR = (0, 1, 2, 3)


def zeros(size: int, dtype: np.dtype) -> np.ndarray:
    """That many zeros, which start on a cache line."""
    return aligned(size * dtype.itemsize // 8).view(dtype)


class _Half:
    """The route of one half, and where its environments lie in its `space`."""

    def __init__(self, route: layout.Route, flipped: bool, split: layout.Split) -> None:
        self.route, self.flipped, self.lanes = route, int(flipped), split.lanes
        phases = route.phases
        count, widest = len(phases), np.maximum(phases["rows"], phases["final_rows"])
        self.size = int((phases["tiles"] * widest).max())
        inner = np.maximum.reduceat(route.operations["rows"], phases["first"][1:])
        self.room = int((phases["chunk"][1:] * np.maximum(widest[1:], inner)).max())
        self.scratch = 4 * self.size
        self.tape = self.scratch + self.room * (1 + int((phases["last"] - phases["first"]).max()))
        length = max(TAPE_BYTES // (split.row_bytes * self.size), math.isqrt(count))
        self.stretches = [(max(1, last - length), last) for last in range(count, 1, -length)][::-1]
        self.saved = self.tape + min(length, count) * self.size
        self.rows = self.saved + (len(self.stretches) - 1) * self.size

    def start(self, dtype: np.dtype) -> np.ndarray:
        """The environment beyond the chain's end: one value of each idle index, or their sum."""
        first = self.route.phases[0]
        env = np.full(first["tiles"] * first["rows"] * self.lanes, self.flipped, dtype)
        env[0] = 1
        return env

    def view(self, space: np.ndarray, row: int, rows: int) -> np.ndarray:
        return space[row * self.lanes : (row + rows) * self.lanes]

    def at_cut(self, space: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The environment at the cut and its adjoint, as [tile, channel, the rest]."""
        count, last = len(self.route.phases), self.route.phases[-1]
        rows, shape = last["tiles"] * last["final_rows"], (last["tiles"], width, -1)
        env, adjoint = (self.size * slot for slot in ((count - 1) % 2, 2 + count % 2))
        return self.view(space, env, rows).reshape(shape), self.view(space, adjoint, rows).reshape(
            shape
        )

    def _arguments(self, space: np.ndarray, record: bool, stretch: tuple[int, int]) -> tuple:
        places = (self.size, self.scratch, self.room, self.tape * record)
        return (space, *places, *stretch, self.flipped, *self.route)

    def _checkpoint(self, space: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """The input of stretch k, and the place where it is kept."""
        row = (self.stretches[k][0] - 1) % 2 * self.size
        return self.view(space, row, self.size), self.view(
            space, self.saved + k * self.size, self.size
        )

    def advance(self, space: np.ndarray, start: np.ndarray, record: bool, shared: tuple) -> None:
        space[: len(start)] = start
        for k, stretch in enumerate(self.stretches[:-1]):
            if record:
                env, kept = self._checkpoint(space, k)
                kept[:] = env
            kernels.advance(*self._arguments(space, False, stretch), *shared)
        kernels.advance(*self._arguments(space, record, self.stretches[-1]), *shared)

    def retreat(self, space: np.ndarray, slopes: tuple, shared: tuple) -> None:
        for k in reversed(range(len(self.stretches))):
            arguments = self._arguments(space, True, self.stretches[k])
            if k < len(self.stretches) - 1:
                env, kept = self._checkpoint(space, k)
                env[:] = kept
                kernels.advance(*arguments, *shared)
            kernels.retreat(*slopes, *arguments, *shared)


class Workspace(NamedTuple):
    """Everything that an evaluation writes to."""

    single: np.ndarray
    double: np.ndarray
    partial: np.ndarray
    trig: np.ndarray
    tables: np.ndarray
    blocks: np.ndarray
    #: The derivatives by `single`, `double`, `tables` and `blocks`, and the array that they fill.
    slopes: list[np.ndarray]
    all_slopes: np.ndarray
    spaces: list[np.ndarray]
    cuts: list[tuple[np.ndarray, np.ndarray]]


class FoldedSweep:
    """Constructing it only counts; `prepare` is called by the first evaluation.

    Args:
        circuit: One that `folds`.
        operator: An MPO whose last bond ends in one or more Hermitian operators.
        shrink: After each gate, noise multiplies the Bloch vector of each of its qubits by this.
        real: Whether real numbers may be used where the circuit and the operator are real.
    """

    def __init__(
        self, circuit: Circuit, operator: Sites, *, shrink: float = 1.0, real: bool = True
    ) -> None:
        if not folds(circuit):
            raise InputError(
                "The folded sweep takes one-qubit gates, and CZ, CNOT or rotations of neighbours."
            )
        self._circuit, self._operator, self._shrink = circuit, operator, shrink
        self._schedule = wires.schedule(circuit)
        self.depth = self._schedule.depth
        real = real and wires.is_real(circuit) and not any(map(np.iscomplexobj, operator))
        self.dtype = np.dtype(float if real else complex)
        widths = [len(site) for site in operator]
        pairs = sum(np.count_nonzero(site.any((2, 3))) for site in operator) / len(operator)
        unit, depth = self.dtype.itemsize // 8, min(self.depth, 40)
        self._split = layout.best_split(depth, unit, max(widths), pairs)
        sites = {w: self._split.work(w, pairs * w / max(widths)) for w in set(widths)}
        rate = unit * self._split.row_bytes / 256
        #: As in `Sweep`. The rates are set by the gradient, where this sweep has the smaller lead.
        self.work = 1e4 + sum(rate * sites[w] + 130 * unit * depth for w in widths)
        self.seconds = 4e-9 * self.work
        self._idle: list[Workspace] = []
        self._threads = available_threads()

    @functools.cached_property
    def _plan(self) -> tuple[list[_Half], channels.Halves]:
        n, rising = self._circuit.n, self._schedule.rising
        cut = max(1, n // 2 - (n > 3 and rising[n // 2] and rising[n // 2 - 2]))
        parts = channels.halves(self._operator, cut)
        self.wires = wires.wires(self._circuit, self._schedule, self._shrink)
        self.steps, self.passes = steps.steps(self.wires)
        products: list[tuple[int, int]] = []
        left, right = (
            steps.merged([step for site in some for step in site], products, len(self.passes))
            for some in (self.steps[:cut], self.steps[cut:])
        )
        self._products = np.array(products, np.int64).reshape(-1, 2)
        varies = steps.varying(self.wires, self.passes, products)
        routes = (
            layout.route(self._split, left, parts.left.signs, varies),
            layout.route(self._split, right[::-1], parts.right.signs, varies),
        )
        return [_Half(one, bool(k), self._split) for k, one in enumerate(routes)], parts

    @functools.cached_property
    def memory(self) -> int:
        """Bytes for one evaluation with its gradient."""
        least = 8 * self._split.row_bytes * self._split.size(True, 1)
        if self.depth > 14:  # too large to lay out, and for any machine
            return least
        halves, parts = self._plan
        tensors = sum(site.size for site in parts.left.sites + parts.right.sites)
        tables = self.dtype.itemsize * (160 * len(self.passes) + 6 * tensors)
        gates = _GATE_BYTES * (len(self._circuit.gates) + self._circuit.n)
        return (
            self._split.row_bytes * sum(half.rows for half in halves) + tables + gates + least // 2
        )

    def prepare(self) -> None:
        """Lay the circuit and the operator out for the kernels."""
        self._halves, parts = self._plan
        self.chains = self.wires.chains._replace(
            factors=self.wires.chains.factors.astype(self.dtype)
        )
        # Tr(ρ·W) pairs ρ[ket, bra] with W[bra, ket].
        tensors = [*parts.left.sites, *reversed(parts.right.sites)]
        tensors = [site.swapaxes(2, 3).reshape(*site.shape[:2], 4) for site in tensors]
        self._recipes, self._links = steps.linked(self.wires, self.passes, tensors, self.dtype)
        self._join = parts.join.astype(self.dtype)
        self._weights = np.tile(layout.late_weights(self._split), self._split.rows(True, 1))
        self._starts = [half.start(self.dtype) for half in self._halves]

    def workspace(self) -> Workspace:
        """A new one."""
        count, factors, dtype = len(self.chains.shrink), len(self.chains.factors), self.dtype
        passes = len(self.passes) + len(self._products)
        sizes = [8 * count, 32 * count, 64 * passes, 4 * len(self._recipes.closing)]
        single, double, tables, blocks = (zeros(size, dtype) for size in sizes)
        slopes = zeros(sum(sizes), dtype)
        spaces = [zeros(half.rows * half.lanes, dtype) for half in self._halves]
        parts = zip(self._halves, spaces, self._join.shape[1:], strict=True)
        return Workspace(
            single, double, np.zeros((factors, 4), dtype), np.zeros((factors, 2)), tables, blocks,
            np.split(slopes, np.cumsum(sizes[:-1])), slopes, spaces,
            [half.at_cut(space, width) for half, space, width in parts],
        )  # fmt: skip

    def _both(self, job: Callable[[int], None], threads: int) -> None:
        if threads < 2 or self.work < _PARALLEL_WORK:
            job(0)
            job(1)
            return
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(job, 1)
            job(0)
            other.result()

    def forward(
        self, theta: np.ndarray, work: Workspace, record: bool, signals: np.ndarray, threads: int
    ) -> np.ndarray:
        """The value of each operator. With `record`, `backward` may follow."""
        matrices.multiply(work.single, work.double, work.partial, work.trig, theta, self.chains)
        matrices.tabulate(work.tables, work.blocks, work.double, self._recipes, _FOUR)
        matrices.compose(work.tables, self._products, _FOUR)
        shared = (work.tables, work.blocks, self._links, signals)
        self._both(
            lambda k: self._halves[k].advance(work.spaces[k], self._starts[k], record, shared),
            threads,
        )
        values = np.empty(len(self._join))
        kernels.join(values, work.cuts[0][0], work.cuts[1][0], self._join, self._weights)
        if record:
            work.all_slopes.fill(0)
        return values

    def backward(
        self,
        gradient: np.ndarray,
        weights: np.ndarray,
        work: Workspace,
        signals: np.ndarray,
        threads: int,
    ) -> None:
        """Add the gradient of weights·values, and of whatever has been added to `slopes[0]`."""
        links = (weights @ self._join.reshape(len(weights), -1)).reshape(self._join.shape[1:])
        d_single, d_double, d_tables, d_blocks = work.slopes
        (left, d_left), (right, d_right) = work.cuts
        kernels.seed(d_left, right, links, self._weights)
        kernels.seed(d_right, left, links.T.copy(), self._weights)
        shared = (work.tables, work.blocks, self._links, signals)
        self._both(
            lambda k: self._halves[k].retreat(work.spaces[k], (d_tables, d_blocks), shared), threads
        )
        matrices.compose_back(d_tables, work.tables, self._products)
        matrices.tabulate_back(d_double, d_tables, d_blocks, work.double, self._recipes, _FOUR)
        matrices.multiply_back(
            gradient, d_single, d_double, work.single, work.partial, work.trig, self.chains
        )

    def _evaluate(
        self, theta: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        if not hasattr(self, "_starts"):
            require_memory(
                self.memory, f"A folded sweep of depth {self.depth}", "Use fewer layers."
            )
            self.prepare()
        record, gradient = weigh is not None, np.zeros(len(theta))
        signals = pacing.kernel_signals(
            self.seconds * (1 + 3 * record), self._circuit.n * (1 + record)
        )
        try:
            work = self._idle.pop()
        except IndexError:
            work = self.workspace()
        values = self.forward(theta, work, record, signals, self._threads)
        pacing.beat()
        if weigh is not None:
            self.backward(gradient, np.asarray(weigh(values), float), work, signals, self._threads)
            pacing.beat()
        self._idle.append(work)
        return values, gradient

    def values(self, theta: np.ndarray) -> np.ndarray:
        """Tr(ρ·O_k) for each operator, at checked angles."""
        return pacing.run_if_long("a cost", self.seconds, lambda: self._evaluate(theta, None))[0]

    def gradient(
        self, theta: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, and Σ_k weigh(values)[k]·(the gradient of value k)."""
        return pacing.run_if_long(
            "a gradient", 4 * self.seconds, lambda: self._evaluate(theta, weigh)
        )
