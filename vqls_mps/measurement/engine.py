"""The engine whose costs and terms are measured, on a machine or in emulation."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..base.errors import TooLargeError
from ..base.estimate import Estimate
from ..circuits.circuit import Circuit
from ..engines.base import Engine, Evaluation, ResidualBound
from ..problems.problem import Problem
from .bounds import ShotBound, margin_parts
from .plans import MAX_CIRCUITS, Demand, Term, planning
from .programs import Preparation
from .sampling import Moments

if TYPE_CHECKING:
    from .factory import Measuring

_TERMS_A_PLAN = 128


class MeasuringEngine(Engine):
    """Measures Ĉ and ⟨ψ|ψ⟩ together. Its gradient is that of the parameter-shift rule."""

    def __init__(self, problem: Problem, ansatz: Circuit, kind: str, options: "Measuring") -> None:
        super().__init__(problem, ansatz, kind)
        self.name, self._options, self._sampler = options._name, options, options._sampler()
        self.sampled = options.shots is not None
        self.paid, self.shots = self._sampler.machine.real, options.shots or 0
        self.certificate_shots = options.certificate_shots or self.shots
        self._state = planning(Preparation)(ansatz)
        self.meter = options._meter(problem, self._state, self.local, self._sampler)
        self.noise *= 8 + len(self._state.ops)
        self._attempt: Callable[[], int] | None = None
        self._last_bound: ShotBound | None = None

    def join(self, rng: np.random.Generator, attempt: Callable[[], int]) -> None:
        cancel = self._options.cancel_errors  # a run ends in a certificate, so check that first
        self.meter.check(self.certificate_shots, cancel)
        self._attempt = attempt
        if self._options.seed is None:
            self._sampler.rng = rng

    def set_shots(self, shots: int, certificate_shots: int) -> None:
        if self.sampled:
            super().set_shots(shots, certificate_shots)

    def price(self, shots: int) -> int:
        return self.meter.workload(shots).shots if self.sampled else 0

    def demands(self) -> tuple[Demand, Demand]:
        """What one cost and one bound ask of a machine."""
        plan, cancel = self.meter.plan_of(), self._options.cancel_errors
        return Demand(plan, self.shots), Demand(plan, self.certificate_shots, cancel=cancel)

    def _margins(self, found: Moments, share: float, spread: int = 1) -> tuple[float, float]:
        """The parts of the margin of spread·Ĉ, at that share of the risk."""
        risk = (1 - self._options.confidence) * share
        slow, fast = margin_parts(spread * found.stderr([1, 0]), spread * found.step[0], risk)
        return slow, fast + spread * (self.noise + self._expansion_error)

    def _evaluation(self, found: Moments) -> Evaluation:
        square, norm = found.mean.tolist()
        residual = math.nan if self.local else square
        if not self.normalized:
            return Evaluation(square, norm, residual, stderr=found.stderr([1, 0]))
        # An estimate of ⟨ψ|ψ⟩ that is lost in its own error must not flip the ratio's sign.
        norm = max(norm, found.stderr([0, 1]), self.noise)
        cost = square / norm
        return Evaluation(cost, norm, residual, stderr=found.stderr([1, -cost]) / norm)

    def _weights(self, centre: Moments) -> np.ndarray:
        """The derivatives of the cost by Ĉ and by ⟨ψ|ψ⟩."""
        cost, norm, *_ = self._evaluation(centre)
        return np.array([1, -cost]) / norm if self.normalized else np.array([1.0, 0.0])

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        state, turns, size = self._state, self._state.turns(theta), len(theta)
        if gradient:
            centre, slopes, variances = self.meter.slopes(turns, self.shots, self._weights)
            found = self._evaluation(centre)._replace(
                gradient=np.bincount(state.parameters, state.scales * slopes, size)
            )
            if self.sampled:
                variances = np.bincount(state.parameters, state.scales**2 * variances, size)
                found = found._replace(gradient_stderr=np.sqrt(variances))
        else:
            (centre,) = self.meter.measure([turns], self.shots)
            found = self._evaluation(centre)
        if not self.sampled:
            return found
        return found._replace(
            shots=self.price(self.shots) * (1 + 2 * len(turns) * gradient),
            margin=lambda share: sum(self._margins(centre, share)),
        )

    def batch(self, thetas: np.ndarray, *, gradient: bool) -> tuple[np.ndarray, np.ndarray | None]:
        if gradient:
            return super().batch(thetas, gradient=True)
        found = self.meter.measure([self._state.turns(theta) for theta in thetas], self.shots)
        return np.array([self._evaluation(moments).cost for moments in found]), None

    @property
    def unbiased(self) -> bool:
        """Whether all the noise there is is known and undone."""
        options, machine = self._options, self._sampler.machine
        noise = machine.noise
        misread = any(noise.misreads) and not options.correct_readout
        left = noise.gate or noise.depolarizing or misread
        return not machine.real and (options.cancel_errors or not left)

    @functools.cached_property
    def _expansion_error(self) -> float:
        """How far the Ĉ that the plan measures may be from that of the problem's own A and U."""
        operator = self.problem.operator
        turned = self.problem.preparation.rounding() * operator.weight
        apart = operator.unitaries_error + turned
        return self.meter.error + apart * (2 * operator.weight + apart)

    def shot_bound(self, theta: np.ndarray) -> ShotBound:
        """The certificate, from fresh shots."""
        options, spread = self._options, self.problem.n if self.local else 1
        shots = self.certificate_shots
        found = self.meter.for_bound(self._state.turns(theta), shots, options.cancel_errors)
        share = 1.0
        if self._attempt is not None:  # a run tries until one passes, and Σ 1/(k(k+1)) = 1
            attempt = self._attempt()
            share /= attempt * (attempt + 1)
        self._last_bound = ShotBound(
            square=Estimate(spread * found.mean[0], spread * found.stderr([1, 0])),
            confidence=options.confidence if self.sampled and self.unbiased else 0.0,
            shots=self.price(shots),
            overhead=found.overhead,
            normal=found.normal,
            _margins=self._margins(found, share, spread),
            _problem=self.problem,
        )
        return self._last_bound

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        bound = self.shot_bound(theta)
        return ResidualBound(bound.residual, bound.confidence, bound.shots)

    def advice(self, epsilon: float) -> str:
        bound, parts = self._last_bound, []
        allowed = self._options.certificate_shots or self._options.shots or 0
        if not self.sampled:
            parts.append("For a proof, give these parameters to an exact engine's epsilon_bound.")
        elif (
            bound is not None
            and bound.epsilon_bound > epsilon
            and allowed < (needed := bound.shots_needed(epsilon)) < math.inf
        ):
            parts.append(
                f"A bound of {epsilon:g} would need about {needed:.1e} shots "
                f"or more (certificate_shots); this one had {bound.shots:,}."
            )
        if self._sampler.machine.real:
            parts.append("It allows for shot noise, but the device's own errors may bias it.")
        elif not self.unbiased:
            parts.append("Noise biases the estimate; cancel_errors undoes it.")
        if bound is not None and self._options.cancel_errors:
            parts.append(f"Error cancellation has a sampling overhead of {bound.overhead:.3g}.")
        if bound is not None and bound.normal:
            parts.append("A normal draw with the variance of the bound's shots stood in for them.")
        return " ".join(parts)

    def _terms(self, name: str, theta: np.ndarray, *axes: Sequence[int] | np.ndarray) -> np.ndarray:
        """The terms at [qubit, ket, bra]. Each brings its own `shots` to a shared plan."""
        shape = tuple(map(len, axes))
        if math.prod(shape) > MAX_CIRCUITS:
            raise TooLargeError(
                f"At most {MAX_CIRCUITS:,} terms are measured at once. Pick some by l and l_prime."
            )
        terms = [Term(name, int(k), int(b), int(j)) for j, k, b in itertools.product(*axes)]
        groups = [terms[k : k + _TERMS_A_PLAN] for k in range(0, len(terms), _TERMS_A_PLAN)]
        if self.paid:
            demands = [Demand(self.meter.plan_of(some), self.shots * len(some)) for some in groups]
            self._options._announce(name, demands)
        turns = self._state.turns(theta)
        values = [self.meter.terms(some, turns, self.shots * len(some)) for some in groups]
        return np.concatenate(values).view(complex).reshape(shape)

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return self._terms("beta", theta, [0], kets, bras)[0]

    def gamma(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return self._terms("gamma", theta, [0], kets, bras)[0]

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        return self._terms("delta", theta, qubits, kets, bras)
