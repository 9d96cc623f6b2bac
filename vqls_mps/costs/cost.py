"""The cost functions of VQLS, and the terms that they are sums of."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import InputError, choice
from ..base.estimate import Estimate
from ..circuits.circuit import Circuit
from ..circuits.foreign.conversion import adopted
from ..engines.base import ENERGY, KINDS, EngineFactory
from ..problems.problem import Problem, require_problem
from ..proofs.certificate import error_bound
from ..proofs.reference import reference_of, state_of
from .engines import make_engine
from .observables import Observables, pennylane_observables, qiskit_observables

COSTS = ("auto", *KINDS, ENERGY)
Index = int | slice | Sequence[int] | np.ndarray | None


def _selected(name: str, index: Index, size: int) -> np.ndarray:
    """The positions that an index picks; without a dimension if it is one number."""
    try:
        picked = np.arange(size)[slice(None) if index is None else index]
    except (IndexError, TypeError):
        picked = np.zeros(0, int)
    if picked.ndim > 1 or picked.size == 0 or isinstance(index, bool):
        raise InputError(f"{name} must pick from 0 to {size - 1}, but is {index!r}.")
    return picked


def cost_kind(problem: Problem, kind: str) -> str:
    """The name of the cost, with "auto" standing for the one that suits the problem."""
    require_problem(problem)
    return problem.default_cost if choice("cost", kind, COSTS) == "auto" else kind


class Cost:
    """One of the costs of a problem, as a function of the ansatz's angles.

    It releases the GIL, and may be called from several threads at once. An evaluation that takes
    seconds shows its progress, and Ctrl-C ends it.

    Args:
        problem: The system.
        ansatz: The circuit.
        kind: "local" (C_L), "global" (C_G), "local-unnormalized", "global-unnormalized" or, for a
            positive-definite A, "energy", which is −|⟨b|x⟩|²/⟨x|A|x⟩.
        engine: "mps" for shallow circuits at any n; "statevector" for deep ones and dense matrices;
            "auto" for whichever of these has less work; "autoray", which computes in the library of
            its float64 angles (NumPy, JAX or torch) and gives no terms; or "emulator" or "pyquil"
            for shots and noise. An `Emulator` or a `PyQuil` brings options, and any function
            `(problem, ansatz, kind) -> Engine` serves.
        gradient: "adjoint", or "parameter-shift" to take gradients from costs alone.
        max_bond: Truncate a state whose bond dimension is larger. That goes through quimb and is
            far slower; the gradient is as approximate as the state, and the certificate counts the
            truncation.

    Examples:
        >>> import vqls_mps as vq
        >>> import numpy as np
        >>> cost = vq.Cost(vq.ising(50, kappa=20), vq.layered_ansatz(50, layers=4))
        >>> theta = np.pi * np.sin(np.arange(1, 443))
        >>> value, gradient = cost.value_and_grad(theta)
        >>> print(f"{value:.9f} {gradient[0]:.6f}")
        0.496459727 -0.003673
        >>> cost.delta(theta, j=7, l=[3, 4]).shape
        (2, 100)
    """

    def __init__(
        self,
        problem: Problem,
        ansatz: Circuit,
        kind: str = "local",
        *,
        engine: str | EngineFactory = "auto",
        gradient: str = "adjoint",
        max_bond: int | None = None,
    ) -> None:
        self.problem = problem
        self.kind = cost_kind(problem, kind)
        self.ansatz = ansatz = adopted(ansatz, "ansatz", problem.n)
        self._engine = make_engine(
            engine, problem, ansatz, self.kind, gradient=gradient, max_bond=max_bond
        )
        #: The name of the engine in use.
        self.engine = self._engine.name
        #: Bytes of workspace that one evaluation uses.
        self.memory = self._engine.memory

    def __repr__(self) -> str:
        return f"<Cost {self.kind!r} of {self.problem!r} on the {self.engine} engine>"

    def __call__(self, theta: ArrayLike) -> Any:
        """The cost at angles [P], or an array of costs at angles [B, P].

        The autoray engine answers a JAX or torch array with a scalar of the same library.

        Args:
            theta: Of shape [P], or [B, P] for a batch, which the MPS engine spreads over threads.
        """
        if hasattr(self._engine, "moments") and not isinstance(theta, np.ndarray | list | tuple):
            self.ansatz.angles(np.zeros(getattr(theta, "shape", ())))
            return self._engine.moments(theta)[0]
        angles = self.ansatz.angles(theta, batch=True)
        if angles.ndim == 2:
            return self._engine.batch(angles, gradient=False)[0]
        return self._engine.evaluate(angles, gradient=False, residual=False).cost

    def value_and_grad(self, theta: ArrayLike) -> tuple[Any, Any]:
        """The cost and its gradient.

        Args:
            theta: Of shape [P], or [B, P] for a batch, which the MPS engine spreads over threads.
        """
        angles = self.ansatz.angles(theta, batch=True)
        if angles.ndim == 2:
            return self._engine.batch(angles, gradient=True)
        found = self._engine.evaluate(angles, gradient=True, residual=False)
        return found.cost, found.gradient

    def estimate(self, theta: ArrayLike) -> Estimate:
        """The cost, with its standard error as `.error`, which is 0 unless shots are drawn.

        Args:
            theta: The angles, one for each parameter.
        """
        found = self._engine.evaluate(self.ansatz.angles(theta), gradient=False, residual=False)
        return Estimate(found.cost, found.stderr)

    def discarded_weight(self, theta: ArrayLike) -> float:
        """The share of the state's squared norm that `max_bond` cuts away.

        Args:
            theta: The angles, one for each parameter.
        """
        return self._engine.discarded_weight(self.ansatz.angles(theta))

    def norm(self, theta: ArrayLike) -> float:
        """The denominator of the cost: ⟨ψ|ψ⟩, with ψ = A·x, or ⟨x|A|x⟩ for the energy.

        Args:
            theta: The angles, one for each parameter.
        """
        return self._engine.evaluate(self.ansatz.angles(theta), gradient=False, residual=False).norm

    def log_fidelity(self, theta: ArrayLike) -> float:
        """log(1 − C_G), which stays accurate on the plateau where C_G rounds to 1.

        Args:
            theta: The angles, one for each parameter.
        """
        if self._engine.energy:
            raise InputError("The log-fidelity belongs to the paper's costs. Use kind='global'.")
        return float(self._engine.log_fidelity(self.ansatz.angles(theta)))

    def epsilon_bound(self, theta: ArrayLike) -> float:
        """The certificate: a bound on the trace distance from x(θ) to the solution.

        Args:
            theta: The angles, one for each parameter.
        """
        residual = self._engine.residual_bound(self.ansatz.angles(theta))
        return error_bound(self.problem, residual.value)

    def true_error(self, theta: ArrayLike) -> Estimate:
        """The trace distance from x(θ) to a classical solution; `.error` is its margin.

        Args:
            theta: The angles, one for each parameter.
        """
        state = state_of(self.ansatz, self.ansatz.angles(theta), self._engine.max_bond)
        return reference_of(self.problem).distance(state)

    def to_qiskit(self) -> Observables:
        """Two `SparsePauliOp`s: on `ansatz.to_qiskit()` the cost is ⟨numerator⟩/⟨denominator⟩."""
        return qiskit_observables(self.problem, self.kind)

    def to_pennylane(self) -> Observables:
        """The same two observables for PennyLane, to go with `ansatz.to_pennylane()`."""
        return pennylane_observables(self.problem, self.kind)

    def _terms(self, method: Any, theta: ArrayLike, **indices: Index) -> Any:
        count = len(self.problem.operator.unitaries())
        picked = [
            _selected(name, index, self.problem.n if name == "j" else count)
            for name, index in indices.items()
        ]
        values = method(self.ansatz.angles(theta), *map(np.atleast_1d, picked))
        return values.reshape([size for index in picked for size in index.shape])[()]

    def beta(self, theta: ArrayLike, *, l: Index = None, l_prime: Index = None) -> Any:  # noqa: E741
        """β[l, l'] = ⟨x|A_l'† A_l|x⟩. An index that is one number drops its axis.

        Args:
            theta: The angles, one for each parameter.
            l: The terms of A in the ket: a number, a slice or a list. By default all.
            l_prime: The same in the bra.
        """
        return self._terms(self._engine.beta, theta, l=l, l_prime=l_prime)

    def gamma(self, theta: ArrayLike, *, l: Index = None, l_prime: Index = None) -> Any:  # noqa: E741
        """γ[l, l'] = ⟨b|A_l|x⟩⟨x|A_l'†|b⟩. An index that is one number drops its axis.

        Args:
            theta: The angles, one for each parameter.
            l: The terms of A in the ket: a number, a slice or a list. By default all.
            l_prime: The same in the bra.
        """
        return self._terms(self._engine.gamma, theta, l=l, l_prime=l_prime)

    def delta(
        self,
        theta: ArrayLike,
        *,
        j: Index = None,
        l: Index = None,  # noqa: E741
        l_prime: Index = None,
    ) -> Any:
        """δ[j, l, l'] = ⟨x|A_l'† U (|0⟩⟨0|)_j U† A_l|x⟩. One number as an index drops its axis.

        Args:
            theta: The angles, one for each parameter.
            j: The qubits, likewise.
            l: The terms of A in the ket: a number, a slice or a list. By default all.
            l_prime: The same in the bra.
        """
        return self._terms(self._engine.delta, theta, j=j, l=l, l_prime=l_prime)
