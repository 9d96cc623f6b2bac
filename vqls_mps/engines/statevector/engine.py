"""The state-vector engine. Its costs are sums of squares, so small ones keep their digits."""

import math
from collections.abc import Callable

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...base.limits import MAX_VECTOR_QUBITS, require_memory, require_qubits
from ...base.numbers import EPS
from ...circuits.circuit import Circuit
from ...problems.problem import Problem
from ...proofs.residual import vector_residual
from .. import curvature
from ..base import Engine, Evaluation, ResidualBound
from . import maps

_VECTORS = 7  # the most that an evaluation holds at once


def _products(kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
    """⟨bra|ket⟩ at [ket, bra]."""
    return maps.times(bras.conj(), kets)


def _zero_half(rows: np.ndarray, qubit: int) -> np.ndarray:
    """The amplitudes of each row at which that qubit is 0."""
    return rows.reshape(len(rows), 2**qubit, 2, -1)[:, :, 0].reshape(len(rows), -1)


class StatevectorEngine(Engine):
    """Exact costs, adjoint gradients and Jacobians on all 2^n amplitudes."""

    name = "statevector"
    gives_energy = gives_curvature = True

    def __init__(self, problem: Problem, ansatz: Circuit, kind: str) -> None:
        super().__init__(problem, ansatz, kind)
        self.gives_least_squares = not self.energy
        n = problem.n
        require_qubits(n, MAX_VECTOR_QUBITS, "The statevector engine")
        self._size = 2**n
        self._slip = 2 * EPS * math.sqrt(8 + len(ansatz.gates)) * problem.operator.weight
        dtype = self._dtype = float if ansatz.is_real and problem.is_real else complex
        self._vectors = _VECTORS * self._size * np.dtype(dtype).itemsize
        what = f"A state vector of {n} qubits"
        require_memory(self._vectors, what, "Use engine='mps'.")
        a = maps.operator_form(problem.operator, dtype)
        u = maps.preparation_form(problem.preparation, dtype)
        self.memory = self._vectors + maps.circuit_bytes(ansatz) + a.memory + u.memory
        require_memory(self.memory, f"{what}, with its operators,", "Use engine='mps'.")
        self._v, self._a, self._u = maps.CircuitMap(ansatz, dtype), a.build(), u.build()
        if self.energy:
            self._b = self._u(self._zero())
        else:
            ones = np.bitwise_count(np.arange(self._size, dtype=np.uint32))
            self._weights = ones / n if self.local else (ones > 0).astype(float)
        self.seconds = maps.RATE * self._size * (self._v.work + self._a.work + self._u.work + 10)
        self.seconds += 3e-5 + 3e-8 * len(ansatz.gates)
        # Compile or load the kernels before the clock of a run starts.
        empty, none = maps.CircuitMap(Circuit(1), dtype), np.zeros(0)
        v = empty(empty.tangents(none)[0])
        empty.gradient(v, v, none)

    def rounding(self, square: float) -> float:
        return self._slip * (2 * math.sqrt(max(square, 0.0)) + self._slip)

    def _zero(self) -> np.ndarray:
        x = np.zeros(self._size, self._dtype)
        x[0] = 1
        return x

    def _state(self, theta: np.ndarray) -> np.ndarray:
        return self._v(self._zero(), theta=theta)

    def _in_frame(self, rows: np.ndarray) -> np.ndarray:
        """U†·A applied to each row, which is left as it is."""
        return self._u(self._a(rows), adjoint=True)

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        name, seconds = "a gradient" if gradient else "a cost", self._seconds_for(gradient)
        compute = self._energy if self.energy else self._evaluation
        return pacing.run_if_long(name, seconds, lambda: compute(theta, gradient))

    def _energy(self, theta: np.ndarray, gradient: bool) -> Evaluation:
        x = self._state(theta)
        psi = self._a(x)
        along, norm = np.vdot(self._b, x), float(np.vdot(x, psi).real)
        cost = -(float(abs(along)) ** 2) / norm if norm else math.nan
        if not gradient:
            return Evaluation(cost, norm)
        psi *= -cost
        psi -= along * self._b
        psi /= norm
        return Evaluation(cost, norm, gradient=self._v.gradient(x, psi, theta))

    def _evaluation(self, theta: np.ndarray, gradient: bool) -> Evaluation:
        x = self._state(theta)
        psi = self._in_frame(x)
        weighted = self._weights * psi
        left_over, top = float(np.vdot(psi[1:], psi[1:]).real), float(np.vdot(psi, weighted).real)
        along = float(abs(psi[0])) ** 2
        norm = left_over + along
        cost = (top / norm if norm else math.nan) if self.normalized else top
        if not gradient:
            return Evaluation(cost, norm, left_over)
        if self.normalized:
            pacing.beat()
            weighted -= cost * psi
            weighted /= norm
        del psi
        pull = self._a(self._u(weighted), adjoint=True)
        return Evaluation(cost, norm, left_over, self._v.gradient(x, pull, theta))

    def least_squares(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.energy:
            raise InputError("The energy is no sum of squares. Use optimizer='bfgs'.")
        size = self.memory + len(theta) * (self._vectors + 32 * (len(theta) + 1))
        require_memory(size, "The Jacobian", "Use optimizer='lbfgs'.")
        seconds = (len(theta) + 1) * self.seconds
        return pacing.run_if_long("the Jacobian", seconds, lambda: self._least_squares(theta))

    def _least_squares(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = self._in_frame(self._v.tangents(theta))
        if self.normalized:
            rows /= np.linalg.norm(rows[0])
            pacing.beat()
            rows[1:] -= np.outer((rows[1:] @ rows[0].conj()).real, rows[0])
        pacing.beat()
        rows *= np.sqrt(self._weights)
        return rows[0].view(float), rows[1:].view(float)

    def _of_tangents(
        self, name: str, theta: np.ndarray, matrix: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        curvature.require_room(len(theta), self.memory + len(theta) * self._vectors)
        seconds = (len(theta) + 1) * (self.seconds + 4e-10 * len(theta) * self._size)
        return pacing.run_if_long(name, seconds, lambda: matrix(self._v.tangents(theta)))

    def gauss_newton(self, theta: np.ndarray) -> np.ndarray:
        return self._of_tangents("the Gauss-Newton matrix", theta, self._gauss_newton)

    def _gauss_newton(self, rows: np.ndarray) -> np.ndarray:
        if self.energy:
            images, towards = self._a(rows), rows @ self._b.conj()
        else:
            rows = images = self._in_frame(rows)
            towards = rows[:, 0]
        along = images @ rows[0].conj()
        if self.local:
            products = curvature.real_products(rows, self._weights * rows)
            return curvature.of_local(products, along, self.normalized)
        products = curvature.real_products(rows, images)
        return curvature.of_global(products, along, towards, self.normalized)

    def metric(self, theta: np.ndarray) -> np.ndarray:
        def matrix(rows: np.ndarray) -> np.ndarray:
            return curvature.across(curvature.real_products(rows, rows), rows @ rows[0].conj())

        return self._of_tangents("the metric", theta, matrix)

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        return ResidualBound(vector_residual(self.problem, self.ansatz, theta))

    def log_fidelity(self, theta: np.ndarray) -> float:
        def value() -> float:
            psi = self._in_frame(self._state(theta))
            return 2 * math.log(abs(psi[0]) / np.linalg.norm(psi)) if psi[0] else -math.inf

        return pacing.run_if_long("the fidelity", self.seconds, value)

    def _terms(
        self,
        theta: np.ndarray,
        lists: list[np.ndarray],
        count: int,
        join: Callable[..., np.ndarray],
    ) -> np.ndarray:
        """`count` terms, which `join` makes of the rows U†·A_l·x for each of the `lists` of l."""
        rows = sum(map(len, lists))
        size = self.memory + 48 * rows * self._size + 32 * count
        require_memory(size, "This many terms", "Ask for fewer at a time.")
        circuits, u = self.problem.operator.unitaries().circuits, self.problem.preparation
        work = sum(maps.circuit_work(circuits[k]) for indices in lists for k in indices)
        work += rows * (5 + maps.circuit_work(u))
        seconds = self.seconds + 4 * maps.RATE * self._size * (work + count) + 1e-5 * work

        def values() -> np.ndarray:
            x, undo = self._state(theta).astype(complex), maps.CircuitMap(u, complex)
            found = [np.empty((len(indices), self._size), complex) for indices in lists]
            for indices, part in zip(lists, found, strict=True):
                for k, row in zip(pacing.steps(indices), part, strict=True):
                    row[:] = x
                    maps.CircuitMap(circuits[k], complex)(row)
            return join(*(undo(part, adjoint=True) for part in found))

        return pacing.run_if_long("the terms", seconds, values)

    def overlaps(self, theta: np.ndarray, indices: np.ndarray) -> np.ndarray:
        return self._terms(theta, [indices], len(indices), lambda rows: rows[:, 0].copy())

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return self._terms(theta, [kets, bras], len(kets) * len(bras), _products)

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        def join(*both: np.ndarray) -> np.ndarray:
            return np.array(
                [_products(*(_zero_half(r, j) for r in both)) for j in pacing.steps(qubits)]
            )

        return self._terms(theta, [kets, bras], len(qubits) * len(kets) * len(bras), join)
