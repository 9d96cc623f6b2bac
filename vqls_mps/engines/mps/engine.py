"""The MPS engine: plans an evaluation once, then runs the kernels on reused workspaces."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import config

from ...base.limits import available_cpus, memory_limit, require_memory
from ...circuits.circuit import Circuit
from ...circuits.networks import circuit_state, gate_bonds
from ...networks import mpo, mps
from ...problems.problem import Problem
from .. import networks
from ..base import Engine, Evaluation, ResidualBound
from . import kernels, layout, terms
from .program import compile_program

_NO_GRADIENT = np.zeros((0, 0))
_PIECE = 32  # rows of a batch between two chances for Ctrl-C


def _require_room(size: int, bond: int) -> None:
    shown = f"{bond:,}" if bond < 10**9 else f"2^{bond.bit_length() - 1}"
    require_memory(size, f"An exact MPS of bond dimension {shown}", "Use fewer layers.")


class MpsEngine(Engine):
    """Exact costs and gradients, linear in the number of qubits."""

    name = "mps"

    def __init__(
        self, problem: Problem, ansatz: Circuit, kind: str, shared: networks.Networks | None = None
    ) -> None:
        super().__init__(problem, ansatz, kind)
        bonds = layout.padded(gate_bonds(ansatz))
        _require_room(8 * sum(bond * bond for bond in bonds), max(bonds))
        shared = shared or networks.networks_of(problem)
        operator = shared.local_mpo if self.local else shared.norm_mpo
        ansatz, target = shared.framed(ansatz), shared.target
        real = ansatz.is_real and not any(map(np.iscomplexobj, [*operator, *target]))
        planes = self._planes = 1 if real else 2

        widths = [*map(len, operator), 2]
        rows = layout.padded([*map(len, target), 1])
        largest = max(*bonds, *rows) * max(bonds) * planes
        self._sizes = {
            "scratch": 4 * largest * max(*widths, 2 * planes),
            "blocks": 4 * largest * max(widths),
            "tape": planes * sum(w * b * b for w, b in zip(widths, bonds, strict=True)),
            "overlap_tape": planes * sum(r * b for r, b in zip(rows, bonds, strict=True)),
        }
        self.memory = 8 * (sum(self._sizes.values()) + 12 * largest)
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
        self._run(np.zeros((0, ansatz.num_parameters)), np.zeros((0, 3)), _NO_GRADIENT, False)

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

    def _run(
        self, thetas: np.ndarray, results: np.ndarray, gradients: np.ndarray, residual: bool
    ) -> None:
        try:  # each thread takes a workspace of its own; `pop` and `append` are atomic
            work = self._idle.pop()
        except IndexError:
            work = self._workspace()
        overlap = residual or not self.local
        kernels.evaluate(thetas, results, gradients, *self._plan, work, self.normalized, overlap)
        self._idle.append(work)

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        results = np.empty((1, 3))
        gradients = np.zeros((1, len(theta))) if gradient else _NO_GRADIENT
        self._run(theta[None], results, gradients, residual)
        cost, norm, left_over = results[0].tolist()
        return Evaluation(cost, norm, left_over, gradients[0] if gradient else None)

    def batch(self, thetas: np.ndarray, *, gradient: bool) -> tuple[np.ndarray, np.ndarray | None]:
        results = np.empty((len(thetas), 3))
        gradients = np.zeros(thetas.shape) if gradient else _NO_GRADIENT
        allowed = config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        threads = max(1, min(allowed, available_cpus(), memory_limit() // self.memory))
        step = max(1, min(_PIECE, -(-len(thetas) // threads)))

        def piece(start: int) -> None:
            rows = slice(start, start + step)
            self._run(thetas[rows], results[rows], gradients[rows], False)

        starts = range(0, len(thetas), step)
        if min(threads, len(starts)) <= 1:
            for start in starts:
                piece(start)
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(piece, starts))
        return results[:, 0].copy(), gradients if gradient else None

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
