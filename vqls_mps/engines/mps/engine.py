"""The MPS engine: plans an evaluation once, then runs the kernels on reused workspaces."""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...base import pacing
from ...base.limits import available_cpus, memory_limit, require_memory
from ...circuits.circuit import Circuit
from ...circuits.networks import circuit_state, gate_bonds
from ...networks import mpo, mps
from ...networks.mps import Sites
from ...problems.problem import Problem
from .. import networks
from ..base import Engine, Evaluation, ResidualBound
from . import kernels, layout, terms
from .program import compile_program

_NO_GRADIENT = np.zeros((0, 0))
_PIECE = 32  # the most rows of a batch that a thread takes at once
_GATE_BYTES = 1000  # while its program is compiled


def _require_room(size: int, bond: int) -> None:
    shown = f"{bond:,}" if bond < 10**9 else f"2^{bond.bit_length() - 1}"
    require_memory(size, f"An exact MPS of bond dimension {shown}", "Use fewer layers.")


def _threads() -> int:
    """As many as there are CPUs, unless NUMBA_NUM_THREADS allows fewer."""
    allowed, cpus = os.environ.get("NUMBA_NUM_THREADS", "").strip(), available_cpus()
    return min(int(allowed), cpus) if allowed.isdecimal() else cpus


class MpsEngine(Engine):
    """Exact costs and gradients, linear in the number of qubits."""

    name = "mps"

    def __init__(
        self, problem: Problem, ansatz: Circuit, kind: str, shared: networks.Networks | None = None
    ) -> None:
        super().__init__(problem, ansatz, kind)
        pacing.run("the engine's set-up", lambda: self._set_up(shared))

    def _set_up(self, shared: networks.Networks | None) -> None:
        bonds = layout.padded(gate_bonds(self.ansatz))
        _require_room(8 * sum(bond * bond for bond in bonds), max(bonds))
        shared = shared or networks.networks_of(self.problem)
        operator = shared.local_mpo if self.local else shared.norm_mpo
        ansatz, target = shared.framed(self.ansatz), shared.target
        real = ansatz.is_real and not any(map(np.iscomplexobj, [*operator, *target]))
        planes = 1 if real else 2
        self._count(len(ansatz.gates), bonds, operator, target, planes)
        _require_room(self.memory, max(bonds))

        self._program, self._grown = compile_program(ansatz, bonds, planes)
        mirrored = [site.swapaxes(0, 1) for site in reversed(mpo.adjoint(operator))]
        self._plan = (
            self._program,
            layout.sparse_mpo(operator, bonds, planes),
            layout.sparse_mpo(mirrored, bonds[::-1], planes),
            layout.fixed_state(target, planes),
            layout.fixed_state(mps.mirrored(target), planes),
        )
        self._idle: list[layout.Workspace] = []
        self._sweep(np.zeros((0, ansatz.num_parameters)), False, False)  # loads the kernels

    def _count(
        self, gates: int, bonds: list[int], operator: Sites, target: Sites, planes: int
    ) -> None:
        """Find the sizes of a workspace, the `memory` and the `seconds`."""
        widths = [*map(len, operator), 2]
        rows = layout.padded([*map(len, target), 1])
        largest = max(*bonds, *rows) * max(bonds) * planes
        self._sizes = {
            "scratch": 4 * largest * max(*widths, 2 * planes),
            "blocks": 4 * largest * max(widths),
            "tape": planes * sum(w * b * b for w, b in zip(widths, bonds, strict=True)),
            "overlap_tape": planes * sum(r * b for r, b in zip(rows, bonds, strict=True)),
        }
        entries = [int(np.count_nonzero(site)) * planes**2 for site in operator]
        tables = (  # the paths, the target and the MPO, each with its mirror and a passing copy
            2 * sum(left * right for left, right in itertools.pairwise(bonds))
            + 6 * planes**2 * sum(left * right for left, right in itertools.pairwise(rows))
            + 6 * sum(entries)
            + planes * sum(site.size for site in operator)
        )
        self.memory = 8 * (sum(self._sizes.values()) + 12 * largest + tables)
        self.memory += _GATE_BYTES * (gates + len(bonds))
        self.seconds = 3e-8 * gates
        for i, (left, right) in enumerate(itertools.pairwise(bonds)):
            self.seconds += layout.site_seconds(left, right, widths[i], planes)
            self.seconds += layout.site_seconds(
                max(left, rows[i]), max(right, rows[i + 1]), 1, planes
            )
            self.seconds += 5e-10 * entries[i] * left * right

    def _workspace(self) -> layout.Workspace:
        program, dtype = self._program, self._program.factors.dtype
        # The extra last row, which index −1 finds, makes a constant factor its cosine part.
        trig = np.tile([1.0, 0.0], (len(program.parameter) + 1, 1))
        return layout.Workspace(
            trig=trig,
            products=np.zeros((len(program.factors), 4), dtype),
            grown=np.zeros((2, self._grown), dtype),
            adjoint=np.zeros((2, self._grown), dtype),
            scratch=layout.aligned(self._sizes["scratch"]).reshape(4, -1),
            blocks=layout.aligned(self._sizes["blocks"]).reshape(2, -1),
            tape=layout.aligned(self._sizes["tape"]),
            overlap_tape=layout.aligned(self._sizes["overlap_tape"]),
            rescale=np.ones(self.ansatz.n),
        )

    def _signals(self, seconds: float, rows: int, gradient: bool) -> np.ndarray:
        return pacing.kernel_signals(seconds, rows * self.ansatz.n * (1 + gradient))

    def _sweep(
        self, thetas: np.ndarray, gradient: bool, residual: bool, signals: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The kernel's results and gradients. It counts its own steps, or into given `signals`."""
        if signals is None:
            signals = self._signals(self._seconds_for(gradient), len(thetas), gradient)
        results = np.empty((len(thetas), 3))
        gradients = np.zeros(thetas.shape) if gradient else _NO_GRADIENT
        # A workspace is idle only once its kernel has ended. `pop` and `append` are atomic.
        try:
            work = self._idle.pop()
        except IndexError:
            work = self._workspace()
        overlap = residual or not self.local
        kernels.evaluate(
            thetas, results, gradients, *self._plan, work, self.normalized, overlap, signals
        )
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
        threads = max(1, min(_threads(), memory_limit() // self.memory))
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

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        return networks.residual_bound(self.problem, self.ansatz, theta)

    def log_fidelity(self, theta: np.ndarray) -> float:
        norm = self.evaluate(theta, gradient=False, residual=False).norm
        return networks.log_overlap(self.problem, circuit_state(self.ansatz, theta)) - np.log(norm)

    def overlaps(self, theta: np.ndarray, indices: np.ndarray) -> np.ndarray:
        return terms.overlaps(self.problem, circuit_state(self.ansatz, theta), indices)

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        state = circuit_state(self.ansatz, theta)
        return terms.sandwiches(self.problem, state, None, kets, bras)[0]

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        return terms.sandwiches(self.problem, circuit_state(self.ansatz, theta), qubits, kets, bras)
