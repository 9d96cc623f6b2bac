"""The certificate that shots can give: a confidence bound."""

import math
from dataclasses import dataclass, field

from ..base.errors import number
from ..base.estimate import Estimate
from ..problems.problem import Problem
from ..proofs.certificate import error_bound


def margin_parts(stderr: float, step: float, risk: float) -> tuple[float, float]:
    """Two numbers whose sum the truth exceeds an estimate by with probability `risk` at most.

    This is the empirical Bernstein bound of Maurer and Pontil (COLT 2009). Unlike a multiple of
    the standard error it holds at any number of shots, also if all of them happen to agree. The
    first part falls as 1/√shots, and the second as 1/shots.
    """
    log = math.log(2 / risk)
    return stderr * math.sqrt(2 * log), 7 / 3 * step * log


@dataclass(frozen=True, kw_only=True)
class ShotBound:
    """A bound on the error that comes from measurements. It is never a proof.

    Attributes:
        square: An estimate of Ĉ_G or, for a local cost, of n·Ĉ_L, which is no smaller.
        confidence: The chance that the bound holds; 0 if noise that is not undone may have biased
            it.
        shots: Those that it took.
        overhead: γ², the factor in shots that error cancellation costs; 1 without it.
        normal: Whether the emulator has put a normal draw in the place of the shots.
    """

    square: Estimate
    confidence: float
    shots: int
    overhead: float
    normal: bool = False
    _margins: tuple[float, float] = field(repr=False)
    _problem: Problem = field(repr=False)

    @property
    def residual(self) -> float:
        """The upper bound on √Ĉ_G."""
        return math.sqrt(max(self.square, 0.0) + sum(self._margins))

    @property
    def epsilon_bound(self) -> float:
        """The upper bound on the trace distance to the solution."""
        return error_bound(self._problem, self.residual)

    def shots_needed(self, epsilon: float) -> float:
        """About how many shots would bound the error by `epsilon`, if the cost were 0.

        Args:
            epsilon: A trace distance.
        """
        room = (number("epsilon", epsilon, 0, 1) * self._problem.sigma) ** 2
        slow, fast = self._margins
        if not room:
            return math.inf
        root = (slow + math.sqrt(slow**2 + 4 * fast * room)) / (2 * room)
        return self.shots * root * root
