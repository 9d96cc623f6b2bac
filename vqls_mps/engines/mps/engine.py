"""The MPS engine: plans an evaluation once, then runs the kernels on reused workspaces."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from ...base import pacing
from ...base.limits import available_threads, memory_limit, require_memory
from ...circuits.circuit import Circuit
from ...circuits.networks import cascade_of, circuit_state, state_bonds
from ...problems.problem import Problem
from .. import networks
from ..base import Engine, Evaluation, ResidualBound
from ..carriers import Carrier
from ..folded.carrier import WireCarrier
from ..folded.cost import FoldedCost
from ..folded.wires import folds
from ..sweeps import Contraction, Sweep
from . import terms
from .carrier import TensorCarrier
from .curvature import Curvature
from .sites import SiteSweep
from .stages import StageSweep

_NO_GRADIENT = np.zeros((0, 0))
_SMALL_BOND = 32
_PIECE = 32  # the most rows of a batch that a thread takes at once


def _require_room(size: int, bond: int) -> None:
    shown = f"{bond:,}" if bond < 10**9 else f"2^{bond.bit_length() - 1}"
    require_memory(size, f"An exact MPS of bond dimension {shown}", "Use fewer layers.")


def sweeps_of(shared: networks.Networks, ansatz: Circuit, kind: str) -> list[Sweep]:
    """The sweeps that can take this cost, from the least work to the most."""
    network = Contraction.of(shared, ansatz, kind)
    sweeps: list[Sweep] = [SiteSweep(network)]
    if cascade := cascade_of(network.ansatz):
        sweeps.append(StageSweep(network, cascade))
    if folds(network.ansatz):
        sweeps.append(FoldedCost(network))
    return sorted(sweeps, key=lambda sweep: sweep.work)


def best_sweep(shared: networks.Networks, ansatz: Circuit, kind: str) -> Sweep:
    """The sweep with the least work, of those that fit in memory if any does."""
    sweeps = sweeps_of(shared, ansatz, kind)
    fitting = next((sweep for sweep in sweeps if sweep.memory <= memory_limit()), None)
    return fitting or min(sweeps, key=lambda sweep: sweep.memory)


class MpsEngine(Engine):
    """Exact costs and gradients, linear in the number of qubits."""

    name = "mps"
    gives_energy = gives_curvature = True

    def __init__(
        self, problem: Problem, ansatz: Circuit, kind: str, shared: networks.Networks | None = None
    ) -> None:
        super().__init__(problem, ansatz, kind)
        pacing.run("the engine's set-up", lambda: self._set_up(shared))

    def _set_up(self, shared: networks.Networks | None) -> None:
        bond = max(state_bonds(self.ansatz))
        _require_room(8 * bond**2, bond)
        shared = self._shared = shared or networks.networks_of(self.problem, self.kind)
        self._method = best_sweep(shared, self.ansatz, self.kind)
        self.memory, self.seconds = self._method.memory, self._method.seconds
        _require_room(self.memory, bond)
        self._method.prepare()
        self._idle: list[object] = []
        self._threads = available_threads()
        self._sweep(np.zeros((0, self.ansatz.num_parameters)), False, False)  # loads the kernels

    def _signals(self, seconds: float, rows: int, gradient: bool) -> np.ndarray:
        return pacing.kernel_signals(seconds, rows * self.ansatz.n * (1 + gradient))

    def _sweep(
        self, thetas: np.ndarray, gradient: bool, residual: bool, signals: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The kernel's results and gradients. It counts its own steps, or into given `signals`."""
        threads = 1  # a piece of a batch has the other pieces beside it
        if signals is None:
            threads = self._threads
            signals = self._signals(self._seconds_for(gradient), len(thetas), gradient)
        results = np.empty((len(thetas), 3))
        gradients = np.zeros(thetas.shape) if gradient else _NO_GRADIENT
        # A workspace is idle only once its kernel has ended. `pop` and `append` are atomic.
        try:
            work = self._idle.pop()
        except IndexError:
            work = self._method.workspace()
        overlap = residual or not self.local
        self._method.run(thetas, results, gradients, work, overlap, signals, threads)
        pacing.beat()
        self._idle.append(work)
        return results, gradients

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        results, gradients = pacing.run_if_long(
            "a gradient" if gradient else "a cost",
            self._seconds_for(gradient),
            lambda: self._sweep(theta[None], gradient, residual),
        )
        cost, norm, left_over = results[0].tolist()
        return Evaluation(cost, norm, left_over, gradients[0] if gradient else None)

    def batch(self, thetas: np.ndarray, *, gradient: bool) -> tuple[np.ndarray, np.ndarray | None]:
        seconds = len(thetas) * self._seconds_for(gradient)
        return pacing.run_if_long("a batch", seconds, lambda: self._batch(thetas, gradient))

    def _batch(self, thetas: np.ndarray, gradient: bool) -> tuple[np.ndarray, np.ndarray | None]:
        costs, slopes = np.empty(len(thetas)), np.empty(thetas.shape) if gradient else _NO_GRADIENT
        threads = max(1, min(available_threads(), memory_limit() // self.memory))
        step = max(1, min(_PIECE, -(-len(thetas) // threads)))
        starts = range(0, len(thetas), step)
        # Long pieces count their sites. Short ones would crowd the counter, and are counted whole.
        signals = self._signals(step * self._seconds_for(gradient), len(thetas), gradient)
        total = 0 if signals[pacing.TOTAL] else len(starts)

        def piece(start: int) -> None:
            pacing.beat(start // step, total)
            rows = slice(start, start + step)
            results, slopes[rows] = self._sweep(thetas[rows], gradient, False, signals)
            costs[rows] = results[:, 0]

        if min(threads, len(starts)) <= 1:
            for start in starts:
                piece(start)
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(pacing.carried(piece), starts))
        return costs, slopes if gradient else None

    @cached_property
    def _curvature(self) -> Curvature:
        return Curvature(self._shared, self.ansatz, self.kind)

    def gauss_newton(self, theta: np.ndarray) -> np.ndarray:
        return self._curvature.gauss_newton(theta)

    def metric(self, theta: np.ndarray) -> np.ndarray:
        return self._curvature.metric(theta)

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        return networks.residual_bound(self.problem, self.ansatz, theta)

    def log_fidelity(self, theta: np.ndarray) -> float:
        norm = self.evaluate(theta, gradient=False, residual=False).norm
        return networks.log_overlap(self.problem, circuit_state(self.ansatz, theta)) - np.log(norm)

    def overlaps(self, theta: np.ndarray, indices: np.ndarray) -> np.ndarray:
        return terms.overlaps(self.problem, circuit_state(self.ansatz, theta), indices)

    def _carrier(self, theta: np.ndarray) -> Carrier:
        """The state by its tensors, unless these are large even at their numerical rank."""
        tensors = TensorCarrier(circuit_state(self.ansatz, theta))
        if max(tensors.bonds) <= _SMALL_BOND or not folds(self.ansatz):
            return tensors
        return min(tensors, WireCarrier(self.ansatz, theta), key=lambda one: one.work)

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return terms.sandwiches(self.problem, self._carrier(theta), None, kets, bras)[0]

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        return terms.sandwiches(self.problem, self._carrier(theta), qubits, kets, bras)
