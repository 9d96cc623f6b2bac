"""`Emulator`: its options, and the choice of what serves them."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from ...base.errors import TooLargeError, choice
from ...circuits.circuit import Circuit
from ...engines.base import paper_kind
from ...problems.problem import Problem
from ..factory import Measuring
from ..machine import Machine
from ..meters import Meter
from ..noise import Noise
from ..plans import Workload
from ..programs import Preparation
from ..sampling import Sampler
from ..simulator import Simulator

Draws = Literal["auto", "exact", "normal"]
#: Nanoseconds of a sweep, past which a state vector that fits is the faster.
_DEAR_SWEEP = 3e8


@dataclass(frozen=True, kw_only=True, eq=False)
class Emulator(Measuring):
    """An engine for `Cost` and `solve` that gives what `PyQuil` would measure, on many qubits.

    Without shots, the noise joins the folded sweep and no Pauli string is formed. With them:

    - "pauli" draws from the whole state, or shot by shot with each one's own gate errors. Where
      that would be slow, it takes the exact mean plus a normal draw, whose variance is estimated
      without bias from at least 1,024 real shots.
    - "hadamard" draws exactly, from the binomial law that β, γ and δ give each test. A slow
      gradient is the exact one plus normal draws, which share the mean variance of a few shifts.
    - "overlap" draws from the whole state.

    Attributes:
        method: How to measure: by Pauli words, by Hadamard tests or by overlap tests.
        shots: For one cost, shared among its circuits. None gives the exact noisy cost.
        seed: Of the shots. Without one, `solve` uses its own seed and `Cost` a random one.
        noise: The errors of the emulated machine.
        correct_readout: Undo misread bits, in every estimate.
        cancel_errors: Undo all the noise, in the certificate, by probabilistic error cancellation.
        confidence: The level of a certificate from shots.
        certificate_shots: Shots for the certificate, if not as many as for a cost.
        draws: Draw every shot, or let a normal draw stand in; by default, as the work allows.

    Examples:
        >>> import vqls_mps as vq
        >>> engine = vq.Emulator(shots=10**6, noise=vq.Noise(gate=1e-3), seed=0)
        >>> cost = vq.Cost(vq.ising(6, 5), vq.product_ansatz(6), engine=engine)
        >>> 0 < cost.estimate([1.0] * 6).error < 1e-3
        True
    """

    _name = "emulator"

    draws: Annotated[str, Draws] = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        choice("draws", self.draws, get_args(Draws))

    @functools.cached_property
    def _machine(self) -> Machine:
        return Simulator(self.noise or Noise())

    def workload(self, problem: Problem, ansatz: Circuit, kind: str = "local") -> Workload:
        """The programs, circuits and shots of one evaluation of the cost. Nothing is run.

        Args:
            problem: The system.
            ansatz: The circuit.
            kind: The name of the cost, as for `Cost`.
        """
        if self.method != "hadamard":
            return super().workload(problem, ansatz, kind)
        from .hadamard import cost_table

        return cost_table(problem, paper_kind(kind).startswith("local")).workload(self.shots or 0)

    def _meter(self, problem: Problem, state: Preparation, local: bool, sampler: Sampler) -> Meter:
        noise = sampler.machine.noise
        if self.method == "pauli":
            if meter := self._pauli_meter(problem, state, local, sampler):
                return meter
            remedy = "Past that, the emulator takes shallow circuits of one- and two-qubit gates."
        elif self.method == "hadamard" and not noise.gate and (local or not any(noise.misreads)):
            from .hadamard import HadamardMeter

            return HadamardMeter(problem, state, local, sampler, self.draws)
        else:
            remedy = (
                "Past that, use the pauli method; or the hadamard method without gate noise and, "
                "for a global cost, without readout noise."
            )
        try:
            sampler.machine.check(self._width(problem.n))
        except TooLargeError as error:
            raise TooLargeError(f"{error} {remedy}") from None
        return super()._meter(problem, state, local, sampler)

    def _pauli_meter(
        self, problem: Problem, state: Preparation, local: bool, sampler: Sampler
    ) -> Meter | None:
        """None if the circuits are better run one by one."""
        from . import blocks
        from .groups import groups_of
        from .means import Means, cost_operator
        from .pauli import ExactPauli, SampledPauli

        noise, small = sampler.machine.noise, problem.n <= 20
        if self.correct_readout:
            noise = dataclasses.replace(noise, readout=0.0)
        if self.shots and not groups_of(problem, local).plan.settings:
            return None
        if self.shots and not blocks.fits(state.circuit(spelled_out=True)):
            return None
        try:
            operator = cost_operator(problem, local)
        except TooLargeError:
            if small:
                return None
            raise
        means = [Means(operator, state, noise)]
        sweep = means[0].sweep
        if sweep is None or (small and not noise.gate and sweep.work > _DEAR_SWEEP):
            return None
        if self.cancel_errors:
            means.append(Means(operator, state, Noise()))
        if not self.shots:
            return ExactPauli(problem, state, sampler, means)
        return SampledPauli(problem, state, sampler, means, groups_of(problem, local), self.draws)
