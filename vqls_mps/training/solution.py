"""The result of a solve, and what can be read off its state."""

import cmath
import functools
import logging
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import pacing
from ..base.errors import InputError, integer
from ..base.estimate import Estimate
from ..base.limits import MAX_VECTOR_QUBITS, require_memory, require_qubits
from ..circuits.circuit import Circuit
from ..engines.base import ENERGY
from ..networks import mps
from ..networks.interchange import to_quimb
from ..networks.rounding import Bounded
from ..operators.foreign import converted
from ..operators.sums import PauliSum
from ..operators.words import parse_word, pauli_letters
from ..problems.problem import Problem
from ..proofs.reference import reference_of, state_of
from ..proofs.second import reference_for, rescaled
from .plots import draw
from .records import Crossing, History
from .solution_file import read_fields, write_fields
from .summary import ENCODES_Y, encodes_y, summary_html, with_caveats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """The best state that a solve found, and what is known about its error.

    Attributes:
        problem: The system.
        ansatz: The circuit of the best state, after any growth.
        parameters: Its angles.
        status: "certified", "stalled", "budget" or "interrupted"; or "reached", if the stop rule
            was met without a proof.
        message: What happened and, without a certificate, what to try.
        epsilon: The ε that was asked for.
        epsilon_bound: A bound on the trace distance to the solution.
        confidence: 1 if that bound is proved, its level if it comes from shots, and 0 otherwise.
        rule_epsilon: The smallest ε that the stop rule granted.
        cost: The cost of the best state. NaN if a budget ended the run before its first evaluation.
        evaluations: In the paper's unit: what a quantum computer would pay.
        calls: Calls of the engine.
        iterations: Steps of the optimiser.
        seconds: Of training, without compilation.
        kind: The name of that cost.
        engine: The name of the engine.
        optimizer: The name of the optimiser.
        stop: The stop rule.
        seed: The seed of the run.
        history: The improvements of the cost.
        crossings: One for each milestone, and for ε.
        shots: All that were drawn, those of bounds included.
        max_bond: The bond dimension that the state was truncated to, if it was.
        discarded_weight: The share of the squared norm that this cut away.
        classical_start: Whether the state stems from a classical solution, so that the counts are
            no VQLS result.
        bound_source: The proof behind the bound: the "residual", or the distance to the classical
            "reference" plus its margin.
        versions: Those of the libraries that computed it.

    Examples:
        >>> import vqls_mps as vq
        >>> solution = vq.solve(vq.hardware_problem("5q-xz"), epsilon=1e-6)
        >>> z = solution.expectation("Z1")
        >>> abs(z - 1) <= z.error < 3e-6
        True
        >>> solution.sample(10, seed=0).shape
        (10, 5)
    """

    problem: Problem
    ansatz: Circuit
    parameters: np.ndarray
    status: str
    message: str
    epsilon: float
    epsilon_bound: float
    confidence: float
    rule_epsilon: float
    cost: float
    evaluations: int
    calls: int
    iterations: int
    seconds: float
    kind: str
    engine: str
    optimizer: str
    stop: str
    seed: int | None
    history: History
    crossings: tuple[Crossing, ...]
    shots: int = 0
    max_bond: int | None = None
    discarded_weight: float = 0.0
    classical_start: bool = False
    bound_source: str = "residual"
    versions: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", with_caveats(self))

    def __repr__(self) -> str:
        return f"<Solution of {self.problem!r}: {self.message}>"

    def _repr_html_(self) -> str:
        return summary_html(self)

    @property
    def certified(self) -> bool:
        """Whether the stop rule was met and the error is proved to be at most `epsilon`."""
        return self.status == "certified"

    @property
    def sigma_source(self) -> str:
        """Where the smallest singular value in the certificate came from."""
        return self.problem.sigma_source

    @functools.cached_property
    def _state(self) -> Bounded:
        return state_of(self.ansatz, self.parameters, self.max_bond)

    @functools.cached_property
    @pacing.task("the state of a circuit")
    def _sites(self) -> mps.Sites:
        return mps.right_canonical(self._state.sites)

    def true_error(self) -> Estimate:
        """The trace distance to the solution, from a classical solver; `.error` is its margin.

        Where columns were scaled, that solution is the y that the state encodes.
        """
        return reference_of(self.problem).distance(self._state)

    @pacing.task("an expectation value")
    def expectation(self, observable: str | PauliSum) -> Estimate:
        """⟨x|M|x⟩ for a Pauli word such as "Z0 Z1", or a real `PauliSum`, also a framework's.

        The true solution's value lies within `.error` = 2·epsilon_bound·‖M‖ of it, with
        rounding added. Where columns were scaled, that solution is y, and a warning is logged.

        Args:
            observable: M. It may be a sum of Qiskit, PennyLane, OpenFermion or pyQuil.
        """
        n = self.problem.n
        observable, slip, _ = converted(observable, n=n)
        if not isinstance(observable, PauliSum):
            if pauli_letters(parse_word(observable, n)) is None:
                raise InputError(f"{observable!r} is not a Pauli word.")
            observable = PauliSum(n, [(1.0, observable)])
        if observable.n != n or np.iscomplexobj(observable.coefficients):
            raise InputError(f"The observable must act on {n} qubits and have real coefficients.")
        if encodes_y(self):
            logging.getLogger("vqls_mps").warning("%s This expectation value is y's.", ENCODES_Y)
        value, rounding = observable.expectation(self._state)
        return Estimate(value, 2 * self.epsilon_bound * observable.weight + rounding + 2 * slip)

    def amplitude(self, bits: str | int | Sequence[int], *, log: bool = False) -> complex:
        """One amplitude of the state.

        Args:
            bits: Its index, or its bits with qubit 0 first.
            log: Give its logarithm, which cannot underflow.
        """
        n = self.problem.n
        if isinstance(bits, int | np.integer):
            digits = list(f"{integer('The index', bits, 0, 2**n - 1):0{n}b}")
        else:
            digits = [str(int(bit)) if isinstance(bit, bool) else str(bit) for bit in bits]
        if len(digits) != n or not set(digits) <= {"0", "1"}:
            raise InputError(f"An amplitude needs {n} bits, each 0 or 1, not {bits!r}.")
        basis = [np.eye(2)[int(digit)].reshape(1, 2, 1) for digit in digits]
        mantissa, exponent = mps.scaled_overlap(basis, self._sites)
        if log:
            return cmath.log(mantissa) + exponent * math.log(2) if mantissa else complex(-math.inf)
        return complex(mantissa * math.ldexp(1.0, exponent))

    @pacing.task("the samples")
    def sample(self, shots: int, *, seed: int | None = None) -> np.ndarray:
        """Measurements of all qubits, as bits of shape [shots, n].

        Args:
            shots: How many.
            seed: Decides them.
        """
        shots, sites = integer("shots", shots, 1), self._sites
        size = shots * (len(sites) + 96 * max(map(len, sites)))
        require_memory(size, f"{shots:,} samples", "Draw them in several calls.")
        rng = np.random.default_rng(None if seed is None else integer("seed", seed))
        bits, heads = np.empty((shots, len(sites)), np.uint8), np.ones((shots, 1))
        for q, site in enumerate(pacing.steps(sites)):
            branches = mps.absorb(heads, site).reshape(shots, 2, -1)
            chances = np.sum(np.abs(branches) ** 2, axis=2)
            bits[:, q] = rng.random(shots) * chances.sum(1) >= chances[:, 0]
            chosen = np.arange(shots), bits[:, q]
            heads = branches[chosen] / np.sqrt(chances[chosen])[:, None]
        return bits

    def state(self) -> np.ndarray:
        """The unit vector x, with all 2^n amplitudes."""
        require_qubits(self.problem.n, MAX_VECTOR_QUBITS, "A dense vector")
        return self.ansatz.vector(self.parameters)

    @pacing.task("the vector x")
    def vector(self) -> np.ndarray:
        """The x with A·x ≈ b, at the length, scale and phase of the system as it was given."""
        problem = self.problem
        require_qubits(problem.n, MAX_VECTOR_QUBITS, "A dense vector")
        # The scale is right only for the state whose residual is small: the truncated one.
        state = self.state() if self.max_bond is None else mps.to_vector(self._state.sites)
        if self.bound_source == "reference":
            return rescaled(problem, reference_for(problem, self.epsilon), state)
        return problem.restore(state, energy=self.kind == ENERGY)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """The cost history and x, as `vqls show --plot` draws them.

        Args:
            figure: The matplotlib figure to draw in. By default a new one.
        """
        if figure is None:
            from matplotlib import pyplot

            figure = pyplot.figure()
        return draw(self, figure)

    def to_quimb(self) -> Any:
        """The state as a `quimb.tensor.MatrixProductState`."""
        return to_quimb(self._sites)

    def _circuit(self) -> Circuit:
        if self.discarded_weight:
            logging.getLogger("vqls_mps").warning(
                "The bound is for the truncated state. The circuit prepares the whole one, of "
                "which max_bond cut a weight of %.1e.",
                self.discarded_weight,
            )
        return self.ansatz.bound(self.parameters)

    def to_qiskit(self) -> Any:
        """The trained circuit as a `QuantumCircuit`, whose `Statevector` is `state()`."""
        return self._circuit().to_qiskit()

    def to_pennylane(self) -> Callable[..., None]:
        """The trained circuit as a quantum function, in which qubit q is wire q."""
        return self._circuit().to_pennylane()

    def to_qasm(self, *, version: int = 2) -> str:
        """The trained circuit in OpenQASM, in which q[i] is qubit i.

        Args:
            version: 2 or 3.
        """
        return self._circuit().to_qasm(version=version)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file, atomically, that `vqls_mps.load` reads back.

        Args:
            path: The file.
        """
        write_fields({entry.name: getattr(self, entry.name) for entry in fields(self)}, path)


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a solution that `Solution.save` wrote.

    Args:
        path: The file.

    Examples:
        >>> import vqls_mps as vq
        >>> vq.solve(vq.ising(4, 5), epsilon=0.1).save("run.h5")
        >>> vq.load("run.h5").certified
        True
    """
    with read_fields(path) as stored:
        return Solution(**stored)
