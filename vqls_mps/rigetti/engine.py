"""The engine whose costs and terms come from Quil programs."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..base.errors import TooLargeError
from ..base.estimate import Estimate
from ..circuits.circuit import Circuit
from ..engines.base import Engine, Evaluation, ResidualBound
from ..measurement.bounds import ShotBound, margin_parts
from ..measurement.plans import MAX_CIRCUITS, Term, planning
from ..measurement.programs import Preparation
from ..measurement.sampling import Moments, Sampler
from ..problems.problem import Problem

if TYPE_CHECKING:
    from .factory import PyQuil

_TERMS_A_PLAN = 128


class PyQuilEngine(Engine):
    """Measures Ĉ and ⟨ψ|ψ⟩ together. Its gradient is by parameter shift."""

    name = "pyquil"

    def __init__(
        self, problem: Problem, ansatz: Circuit, kind: str, options: "PyQuil", sampler: Sampler
    ) -> None:
        super().__init__(problem, ansatz, kind)
        self._options, self._sampler = options, sampler
        self.sampled = options.shots is not None
        sampler.machine.check(options._width(problem.n))
        self._state = planning(Preparation)(ansatz)
        self._planner = options._planner(problem, self._state)
        self.plan = sampler.check(self._planner.cost(self.local))
        self.noise *= 8 + len(self._state.ops)
        self._attempt: Callable[[], int] | None = None
        self._certificate_shots = options.certificate_shots or options.shots
        self._last_bound: ShotBound | None = None

    def join(self, rng: np.random.Generator, attempt: Callable[[], int]) -> None:
        cancel = self._options.cancel_errors  # a run ends in a certificate, so check that first
        self._sampler.check_measurement(self.plan, self._certificate_shots, cancel=cancel)
        self._attempt = attempt
        if self._options.seed is None:
            self._sampler.rng = rng

    def _evaluation(self, found: Moments) -> Evaluation:
        square, norm = found.mean.tolist()
        residual = math.nan if self.local else square
        if not self.normalized:
            return Evaluation(square, norm, residual, stderr=found.stderr([1, 0]))
        # An estimate of ⟨ψ|ψ⟩ that is lost in its own error must not flip the ratio's sign.
        norm = max(norm, found.stderr([0, 1]), self.noise)
        cost = square / norm
        return Evaluation(cost, norm, residual, stderr=found.stderr([1, -cost]) / norm)

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        state, turns = self._state, self._state.turns(theta)
        shifts = np.eye(len(turns) * gradient, len(turns)) * (np.pi / 2)
        points = [turns, *(turns + shifts), *(turns - shifts)]
        centre, *others = self._sampler.measure(self.plan, points, self._options.shots)
        found = self._evaluation(centre)
        if not gradient:
            return found
        ahead, behind = np.reshape([other.mean for other in others], (2, len(turns), 2))
        weights = np.array([1, -found.cost]) / found.norm if self.normalized else np.array([1, 0])
        slopes = state.scales * ((ahead - behind) @ weights) / 2
        return found._replace(gradient=np.bincount(state.parameters, slopes, len(theta)))

    def batch(self, thetas: np.ndarray, *, gradient: bool) -> tuple[np.ndarray, np.ndarray | None]:
        if gradient:
            return super().batch(thetas, gradient=True)
        turns = [self._state.turns(theta) for theta in thetas]
        found = self._sampler.measure(self.plan, turns, self._options.shots)
        return np.array([self._evaluation(moments).cost for moments in found]), None

    def _unbiased(self) -> bool:
        """Whether all the noise there is is known and undone."""
        options, machine = self._options, self._sampler.machine
        noise = machine.noise
        misread = any(noise.misreads) and not options.correct_readout
        left = noise.gate or noise.depolarizing or misread
        return not machine.real and (options.cancel_errors or not left)

    def _expansion_error(self) -> float:
        """How far the Ĉ that the plan measures may be from that of the problem's own A and U."""
        operator = self.problem.operator
        turned = self.problem.preparation.rounding() * operator.weight
        apart = operator.unitaries_error + turned
        return self.plan.errors[0] + apart * (2 * operator.weight + apart)

    def shot_bound(self, theta: np.ndarray) -> ShotBound:
        """The certificate, from fresh shots."""
        options, spread = self._options, self.problem.n if self.local else 1
        shots, turns = self._certificate_shots, [self._state.turns(theta)]
        (found,) = self._sampler.measure(self.plan, turns, shots, cancel=options.cancel_errors)
        risk = 1 - options.confidence
        if self._attempt is not None:  # a run tries until one passes, and Σ 1/(k(k+1)) = 1
            attempt = self._attempt()
            risk /= attempt * (attempt + 1)
        stderr = spread * found.stderr([1, 0])
        slow, fast = margin_parts(stderr, spread * found.step[0], risk)
        self._last_bound = ShotBound(
            square=Estimate(spread * found.mean[0], stderr),
            confidence=options.confidence if self.sampled and self._unbiased() else 0.0,
            shots=self.plan.workload(shots).shots,
            overhead=found.overhead,
            _margins=(slow, fast + spread * (self.noise + self._expansion_error())),
            _problem=self.problem,
        )
        return self._last_bound

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        bound = self.shot_bound(theta)
        return ResidualBound(bound.residual, bound.confidence)

    def advice(self, epsilon: float) -> str:
        bound, parts = self._last_bound, []
        if not self.sampled:
            parts.append("For a proof, give these parameters to an exact engine's epsilon_bound.")
        elif bound is not None and bound.epsilon_bound > epsilon and self.problem.sigma:
            parts.append(
                f"A bound of {epsilon:g} would need about {bound.shots_needed(epsilon):.1e} shots "
                f"or more (certificate_shots); this one had {bound.shots:,}."
            )
        if self._sampler.machine.real:
            parts.append("It allows for shot noise, but the device's own errors may bias it.")
        elif not self._unbiased():
            parts.append("Noise biases the estimate; cancel_errors undoes it.")
        if bound is not None and self._options.cancel_errors:
            parts.append(f"Error cancellation has a sampling overhead of {bound.overhead:.3g}.")
        return " ".join(parts)

    def _terms(self, name: str, theta: np.ndarray, *axes: Sequence[int] | np.ndarray) -> np.ndarray:
        """The terms at [qubit, ket, bra]. Each brings its own `shots` to a shared plan."""
        shape, shots = tuple(map(len, axes)), self._options.shots
        if math.prod(shape) > MAX_CIRCUITS:
            raise TooLargeError(
                f"At most {MAX_CIRCUITS:,} terms are measured at once. Pick some by l and l_prime."
            )
        terms = [Term(name, int(k), int(b), int(j)) for j, k, b in itertools.product(*axes)]
        values, turns = [], [self._state.turns(theta)]
        for start in range(0, len(terms), _TERMS_A_PLAN):
            some = terms[start : start + _TERMS_A_PLAN]
            plan = self._sampler.check(self._planner.terms(some))
            values.append(self._sampler.measure(plan, turns, shots and shots * len(some))[0].mean)
        return np.concatenate(values).view(complex).reshape(shape)

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return self._terms("beta", theta, [0], kets, bras)[0]

    def gamma(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return self._terms("gamma", theta, [0], kets, bras)[0]

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        return self._terms("delta", theta, qubits, kets, bras)
