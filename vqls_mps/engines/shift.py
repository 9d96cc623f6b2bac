"""Gradients by the parameter-shift rule, from an engine's costs alone."""

from collections.abc import Callable

import numpy as np

from ..base import pacing
from ..base.errors import InputError
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..problems.problem import Problem
from .base import Engine, EngineFactory, Evaluation, ResidualBound


class ParameterShift(Engine):
    """Wraps the engine that `factory` makes.

    The rule is exact for one Pauli rotation and one expectation value. So the inner engine gets
    an angle of its own for each gate, and a normalised cost goes through the quotient rule.
    """

    gives_energy = True  # if the inner engine does

    def __init__(
        self, factory: EngineFactory, problem: Problem, ansatz: Circuit, kind: str
    ) -> None:
        super().__init__(problem, ansatz, kind)
        self._turning: list[Gate] = []
        gates = []
        for gate in ansatz.gates:
            if gate.parameter is not None:
                if not gate.is_rotation:
                    raise InputError(f"The parameter-shift rule does not hold for {gate!r}.")
                self._turning.append(gate)
                gate = Gate(gate.name, *gate.qubits, parameter=len(self._turning) - 1)
            gates.append(gate)
        inner = self.inner = factory(problem, Circuit(ansatz.n, gates, name=ansatz.name), kind)
        self.name, self.memory, self.seconds = inner.name, inner.memory, inner.seconds
        self.sampled, self.noise, self.max_bond = inner.sampled, inner.noise, inner.max_bond
        self.prefers_gradients, self.paid = inner.prefers_gradients, inner.paid
        self.shots, self.certificate_shots = inner.shots, inner.certificate_shots

    def _turns(self, theta: np.ndarray) -> np.ndarray:
        return np.array([gate.turn(theta) for gate in self._turning])

    def _seconds_for(self, gradient: bool) -> float:
        return self.seconds * (1 + 2 * len(self._turning) * gradient)

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        turns = self._turns(theta)
        centre = self.inner.evaluate(turns, gradient=False, residual=residual)
        if not gradient:
            return centre
        seconds = self._seconds_for(True)
        slopes = pacing.run_if_long(
            "a gradient", seconds, lambda: self._slopes(theta, turns, centre)
        )
        return centre._replace(gradient=slopes, shots=centre.shots * (1 + 2 * len(turns)))

    def _slopes(self, theta: np.ndarray, turns: np.ndarray, centre: Evaluation) -> np.ndarray:
        slopes = np.zeros(len(theta))
        for k, gate in enumerate(pacing.steps(self._turning)):
            for sign in (1, -1):
                moved = turns + np.eye(1, len(turns), k)[0] * (sign * np.pi / 2)
                found = self.inner.evaluate(moved, gradient=False, residual=False)
                weight = found.norm / centre.norm if self.normalized else 1.0
                slopes[gate.parameter] += (
                    sign * gate.scale / 2 * weight * (found.cost - centre.cost)
                )
        return slopes

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        return self.inner.residual_bound(self._turns(theta))

    def join(self, rng: np.random.Generator, attempt: Callable[[], int]) -> None:
        self.inner.join(rng, attempt)

    def set_shots(self, shots: int, certificate_shots: int) -> None:
        super().set_shots(shots, certificate_shots)
        self.inner.set_shots(shots, certificate_shots)

    def price(self, shots: int) -> int:
        return self.inner.price(shots)

    def rounding(self, square: float) -> float:
        return self.inner.rounding(square)

    def discarded_weight(self, theta: np.ndarray) -> float:
        return self.inner.discarded_weight(self._turns(theta))

    def advice(self, epsilon: float) -> str:
        return self.inner.advice(epsilon)

    def log_fidelity(self, theta: np.ndarray) -> float:
        return self.inner.log_fidelity(self._turns(theta))

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return self.inner.beta(self._turns(theta), kets, bras)

    def gamma(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return self.inner.gamma(self._turns(theta), kets, bras)

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        return self.inner.delta(self._turns(theta), qubits, kets, bras)
