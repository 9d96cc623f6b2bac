"""The state-vector engine. Its costs are sums of squares, so small ones keep their digits."""

import math

import numpy as np

from ...base.limits import MAX_VECTOR_QUBITS, require_memory, require_qubits
from ...base.numbers import EPS
from ...circuits.circuit import Circuit
from ...problems.problem import Problem
from ...proofs.residual import rounding_steps, vector_residual
from ..base import Engine, Evaluation, ResidualBound
from . import kernels, maps


class StatevectorEngine(Engine):
    """Exact costs, adjoint gradients and Jacobians on all 2^n amplitudes."""

    name = "statevector"

    def __init__(self, problem: Problem, ansatz: Circuit, kind: str) -> None:
        super().__init__(problem, ansatz, kind)
        n = problem.n
        require_qubits(n, MAX_VECTOR_QUBITS, "The statevector engine")
        self._dtype = float if ansatz.is_real and problem.is_real else complex
        self._size = 2**n
        self.memory = 6 * self._size * np.dtype(self._dtype).itemsize
        require_memory(self.memory, f"A state vector of {n} qubits", "Use engine='mps'.")
        self._v = maps.CircuitMap(ansatz, self._dtype)
        self._a = maps.operator_map(problem.operator, self._dtype)
        self._u = maps.preparation_map(problem.preparation, self._dtype)
        ones = np.bitwise_count(np.arange(self._size, dtype=np.uint32))
        self._weights = ones / n if self.local else (ones > 0).astype(float)
        self._slip = 2 * EPS * math.sqrt(8 + len(ansatz.gates)) * problem.operator.weight
        self._warm_up()

    def _warm_up(self) -> None:
        """Compile or load the kernels before the clock of a run starts."""
        empty, v = maps.CircuitMap(Circuit(1), self._dtype), np.zeros(2, self._dtype)
        kernels.adjoint_gradient(np.zeros(0), empty(v), v, empty.steps, np.zeros(0), v)
        kernels.tangents(v, 2, empty.steps, np.zeros(0), v)

    def rounding(self, square: float) -> float:
        return self._slip * (2 * math.sqrt(max(square, 0.0)) + self._slip)

    def _state(self, theta: np.ndarray) -> np.ndarray:
        x = np.zeros(self._size, self._dtype)
        x[0] = 1
        return self._v(x, theta=theta)

    def _in_frame(self, rows: np.ndarray) -> np.ndarray:
        """U†·A applied to each row, which is left as it is."""
        return self._u(self._a(rows), adjoint=True)

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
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
            weighted -= cost * psi
            weighted /= norm
        slopes, pull = np.zeros(len(theta)), self._a(self._u(weighted), adjoint=True)
        kernels.adjoint_gradient(slopes, x, pull, self._v.steps, theta, self._v.spare())
        return Evaluation(cost, norm, left_over, slopes)

    def least_squares(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = (len(theta) + 1) * (self.memory + 32 * len(theta))
        require_memory(size, "The Jacobian", "Use optimizer='lbfgs'.")
        rows = np.zeros((len(theta) + 1, self._size), self._dtype)
        rows[0, 0] = 1
        kernels.tangents(rows.reshape(-1), self._size, self._v.steps, theta, self._v.spare())
        rows = self._in_frame(rows)
        if self.normalized:
            rows /= np.linalg.norm(rows[0])
            rows[1:] -= np.outer((rows[1:] @ rows[0].conj()).real, rows[0])
        rows = (rows * np.sqrt(self._weights)).view(float)
        return rows[0], rows[1:]

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        steps = rounding_steps(self.ansatz, theta)
        return ResidualBound(vector_residual(self.problem, self.ansatz.vector(theta), steps))

    def log_fidelity(self, theta: np.ndarray) -> float:
        psi = self._in_frame(self._state(theta))
        return 2 * math.log(abs(psi[0]) / np.linalg.norm(psi)) if psi[0] else -math.inf

    def _rows(self, theta: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """U†·A_l·x for each l."""
        require_memory(
            64 * len(indices) * self._size, "This many terms", "Ask for fewer at a time."
        )
        x, circuits = self._state(theta).astype(complex), self.problem.operator.unitaries().circuits
        rows = np.array([maps.CircuitMap(circuits[k], complex)(x.copy()) for k in indices])
        return maps.CircuitMap(self.problem.preparation, complex)(rows, adjoint=True)

    def overlaps(self, theta: np.ndarray, indices: np.ndarray) -> np.ndarray:
        return self._rows(theta, indices)[:, 0]

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return self._rows(theta, kets) @ self._rows(theta, bras).conj().T

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        left, right = self._rows(theta, kets), self._rows(theta, bras).conj()
        zeros = ((np.arange(self._size) >> (self.problem.n - 1 - j)) & 1 == 0 for j in qubits)
        return np.array([left[:, where] @ right[:, where].T for where in zeros])
