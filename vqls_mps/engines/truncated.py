"""The approximate engine for circuits whose exact bond dimension is too large."""

import numpy as np

from ..base import pacing
from ..base.limits import require_memory
from ..circuits.circuit import Circuit
from ..circuits.truncation import Tape, Truncated, tape_length, truncated_state, truncation_rounding
from ..networks import mps
from ..networks.rounding import normalised
from ..problems.problem import Problem
from ..proofs.residual import state_residual
from . import networks
from .base import Engine, Evaluation, ResidualBound
from .mps import terms
from .mps.carrier import TensorCarrier


class TruncatedEngine(Engine):
    """The costs of the truncated state. Its certificate holds for the circuit's own state too."""

    name = "truncated"
    gives_energy = True
    max_bond: int

    def __init__(self, problem: Problem, ansatz: Circuit, kind: str, max_bond: int) -> None:
        super().__init__(problem, ansatz, kind)
        import quimb.tensor  # noqa: F401 (it takes seconds, which are no part of an evaluation)

        self.max_bond = max_bond
        shared = networks.networks_of(problem, kind)
        self._mpo = shared.local_mpo if self.local else shared.norm_mpo
        self._target, self._circuit = shared.target, shared.framed(ansatz)
        self.memory = 64 * max_bond**2 * (problem.n + 4 * max(map(len, self._mpo)))
        require_memory(self.memory, f"An MPS of bond dimension {max_bond:,}", "Lower max_bond.")
        turned = max_bond * max(map(len, self._mpo))
        self._tape_memory = 32 * problem.n * (4 * turned**2 + tape_length(ansatz) * max_bond**2)

    def _state(self, theta: np.ndarray) -> Truncated:
        return truncated_state(self.ansatz, theta, self.max_bond)

    def discarded_weight(self, theta: np.ndarray) -> float:
        return self._state(theta).discarded_weight

    @pacing.task("a truncated evaluation")
    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        if not gradient:
            return self._costs(truncated_state(self._circuit, theta, self.max_bond).sites)
        require_memory(self._tape_memory, "A truncated gradient", "Lower max_bond.")
        tape = Tape(self._circuit, theta, self.max_bond)
        found = self._costs(x := tape.states[-1])
        return found._replace(gradient=tape.gradient(self._pull(x, found)))

    def _costs(self, x: mps.Sites) -> Evaluation:
        env = np.ones((1, 1))
        for site, operator in zip(pacing.steps(x), self._mpo, strict=True):
            env = mps.transfer(env, site, mps.apply_site(operator, site))
        norm = float(env[0, 0].real)
        along = abs(mps.overlap(self._target, x)) ** 2
        left_over = max(norm - along, 0.0)
        top = max(float(env[0, 1].real), 0.0) if self.local else left_over
        top = -along if self.energy else top
        return Evaluation(top / norm if self.normalized else top, norm, left_over)

    def _pull(self, x: mps.Sites, found: Evaluation) -> mps.Sites:
        """The derivative of the cost by ⟨x|, less its part along x, which no angle can change."""
        shift, scale = (found.cost, 1 / found.norm) if self.normalized else (0.0, 1.0)
        own = 0.0 if self.energy else 1.0  # the norm's share in the numerator
        weights = scale * np.array([-shift, 1] if self.local else [own - shift])
        pull = mps.apply(self._mpo, x)
        pull[-1] = pull[-1] @ weights[:, None]
        if not self.local:
            pull = mps.add(pull, self._target, -scale * mps.overlap(self._target, x))
        return pull if self.normalized else mps.add(pull, x, -found.cost)

    @pacing.task("the certificate")
    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        state = self._state(theta)
        own = state_residual(self.problem, normalised(state.sites))
        apart = state.distance + truncation_rounding(self.ansatz, theta, self.max_bond)
        # The trace distance obeys the triangle inequality, so the distance adds to ε as it is.
        return ResidualBound(own + apart * self.problem.sigma)

    def advice(self, epsilon: float) -> str:
        return f"The bound counts the truncation to bond dimension {self.max_bond}."

    def overlaps(self, theta: np.ndarray, indices: np.ndarray) -> np.ndarray:
        return terms.overlaps(self.problem, self._state(theta).sites, indices)

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        return terms.sandwiches(
            self.problem, TensorCarrier(self._state(theta).sites), None, kets, bras
        )[0]

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        return terms.sandwiches(
            self.problem, TensorCarrier(self._state(theta).sites), qubits, kets, bras
        )
