"""A user's own system, from arrays, sums or tensor networks."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import InputError, choice, number
from ..base.limits import MAX_VECTOR_QUBITS, require_qubits
from ..base.numbers import EPS
from ..base.options import Option
from ..circuits.circuit import Circuit, uniform_preparation
from ..circuits.preparation import Prepared, prepare_state, prepare_vector
from ..networks.interchange import is_quimb, operator_from_quimb, state_from_quimb
from ..operators import entries
from ..operators.base import Operator
from ..operators.chain import MpoOperator
from ..operators.decomposition import pauli_sum
from ..operators.foreign import converted_system
from ..operators.matrix import MatrixOperator
from ..operators.sums import PauliSum, UnitarySum
from ..operators.walk import MAX_WALK_QUBITS, reflection, walk_sum
from .equilibration import equilibrated, is_even, remarks
from .problem import Problem, require_operator, require_preparation, require_range
from .scaling import Scaling
from .singularity import is_singular
from .spectrum import (
    DOUBT,
    SINGULAR,
    IllConditionedError,
    Spectrum,
    dense_range,
    find_spectrum,
    given_spectrum,
    require_full_structure,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DECOMPOSITIONS = ("pauli", "walk")
#: Up to this size a given sigma is checked, which takes a fraction of a second.
_CHECKED_QUBITS = 9
#: Entries beyond 2 to this power, or its inverse, are scaled: the costs hold their fourth powers.
_RANGE = 100
_HARD_KAPPA = 1e7
#: The local cost has saddles at multiples of 1/n, which hold an ill-conditioned system for long.
#: The global cost has none below 1, and at these sizes its plateau is no obstacle.
_GLOBAL_COST_QUBITS = 12


def _is_state(b: Any) -> bool:
    return isinstance(b, Circuit) or is_quimb(b, "MatrixProductState")


def _vector(b: Any, size: int) -> np.ndarray:
    return np.ones(size) if b is None else entries.right_hand_side(b, size)


def prepared(b: Any, n: int, size: int) -> Prepared:
    """b in any of its forms, for an A on `n` qubits of which `size` rows are the user's."""
    if b is None and size == 2**n:
        return Prepared(uniform_preparation(n), math.sqrt(2.0 ** min(n, 1000)), 0.0)
    if _is_state(b):
        if size != 2**n:
            raise InputError(f"A has {size:,} rows, not a power of two, so b must be a vector.")
        return (
            Prepared(b, 1.0, 0.0) if isinstance(b, Circuit) else prepare_state(state_from_quimb(b))
        )
    return prepare_vector(np.pad(_vector(b, size), (0, 2**n - size)))


def _check_sigma(operator: Operator, sigma: float) -> None:
    """Refuse a sigma that can be seen to be no lower bound."""
    most = math.inf
    if operator.n <= _CHECKED_QUBITS:
        low, _, error = dense_range(operator)
        most = low + error
    elif operator.explicit:
        squares = abs(operator.sparse()).power(2)
        most = math.sqrt(min(squares.sum(0).min(), squares.sum(1).min())) * (1 + 1e-9)
    if sigma > most:
        raise InputError(
            f"sigma = {sigma:.16g} is no lower bound: A has a singular value of at most "
            f"{most:.16g}. Give a smaller sigma, or leave it out."
        )


class _System(NamedTuple):
    """A and b as they are trained on. The user's x is their solution times 2^−`exponent`."""

    operator: Operator
    spectrum: Spectrum
    b: Prepared
    exponent: int = 0
    notes: Sequence[str] = ()
    scaling: Scaling | None = None


def _of_operator(operator: Operator, b: Any, size: int, sigma: float | None) -> _System:
    side = prepared(b, operator.n, size)
    require_operator(operator)
    if isinstance(b, Circuit):
        require_preparation(b, operator.n)
    if sigma is None:
        return _System(operator, find_spectrum(operator), side)
    spectrum = given_spectrum(operator, sigma)
    _check_sigma(operator, sigma)
    return _System(operator, spectrum, side)


def _as_given(matrix: "csr_array", b: Any, sigma: float | None) -> _System:
    exponent, notes = math.frexp(np.abs(matrix.data.view(float)).max())[1], []
    if exponent := exponent * (abs(exponent) > _RANGE):
        matrix = matrix.copy()
        matrix.data = entries.times_power_of_two(matrix.data, -exponent)
        sigma = sigma and math.ldexp(sigma, min(-exponent, 1000 - math.frexp(sigma)[1]))
        notes.append(f"A was scaled by 2^{-exponent}; σ and the costs refer to that matrix.")
    operator = MatrixOperator(entries.padded(matrix, entries.typical_gain(matrix)))
    return _of_operator(operator, b, matrix.shape[0], sigma)._replace(
        exponent=exponent, notes=notes
    )


def _equilibrated(matrix: "csr_array", b: Any, columns: bool, *notes: str) -> _System:
    size = matrix.shape[0]
    found = equilibrated(matrix, _vector(b, size), columns=columns)
    side, notes = prepared(found.b, found.operator.n, size), (*notes, *remarks(found))
    return _System(found.operator, found.spectrum, side, -found.exponent, notes, found.scaling)


def _of_matrix(
    matrix: "csr_array", b: Any, sigma: float | None, equilibrate: bool | None, columns: bool
) -> _System:
    """The system as given or equilibrated. A refusal says whether A is singular."""
    obstacle = "a sigma, which is that of A as given" * (sigma is not None)
    obstacle = obstacle or "b as a circuit or an MPS: give its entries" * _is_state(b)
    if equilibrate and obstacle:
        raise InputError(f"equilibrate does not go with {obstacle}.")
    remedy = "Equilibration does not mend that."
    try:
        if equilibrate:
            return _equilibrated(matrix, b, columns)
        try:
            return _as_given(matrix, b, sigma)
        except IllConditionedError:
            if is_even(matrix):
                raise
            if equilibrate is False or obstacle:
                remedy = "It is badly scaled, which equilibrate may mend"
                remedy += f", but not with {obstacle}." if obstacle else "."
                raise
            return _equilibrated(matrix, b, columns, "As given, A is too ill-conditioned to solve.")
    except IllConditionedError as error:
        if singular := is_singular(matrix):
            raise InputError(f"{SINGULAR}.") from None
        cause = str(error) if singular is None else str(error).replace(DOUBT, "")
        raise InputError(f"{cause} {remedy if columns else 'Try scaling columns too.'}") from None


def _as_walk(matrix: "csr_array", preparation: Circuit) -> tuple[Operator, Circuit, float]:
    """A and U on the walk's qubits, and that A's error.

    Two more terms pad A where the ancillas are not 0.
    """
    walk, own = walk_sum(matrix), preparation.n
    n, half = walk.n, entries.typical_gain(matrix) / 2
    wide = walk + UnitarySum(n, [(half, "I"), (half, Circuit(n, [reflection(own)]))])
    moved = [gate.moved(range(own + 2, n)) for gate in preparation.gates]
    return wide, Circuit(n, moved), 64 * 2**own * EPS * wide.weight


def checked_scale(scale: complex, exponent: int, spectrum: Spectrum, n: int) -> complex:
    """scale·2^−exponent, unless x, whose norm is that over a singular value, is out of range."""
    with np.errstate(over="ignore"):
        scale = entries.times_power_of_two(np.array([scale]), -exponent).item()
    size = math.hypot(scale.real, scale.imag)
    require_range(size)
    if n <= MAX_VECTOR_QUBITS:  # the largest entry of x lies between these two
        require_range(max(size / (spectrum.norm * 2 ** (n / 2)), 1.0))
        require_range(min(size / spectrum.sigma, 1.0) if spectrum.proven else 1.0)
    return scale


@pacing.task("the system")
def from_matrix(
    A: Any,
    b: Any = None,
    *,
    sigma: float | None = None,
    decomposition: str = "pauli",
    name: str = "custom",
    notes: Iterable[str] = (),
    equilibrate: bool | None = None,
    scale_columns: bool = True,
) -> Problem:
    """The problem A·x = b, for any invertible square A.

    Sums and networks are never written out in full, so they can have many qubits. Qubit 0 is site 0
    of a quimb network. A vector or an MPS becomes a circuit U, on which the local cost depends: Ry
    and Rz gates for a product state, and otherwise a staircase of unitaries on 1 + log₂(bond
    dimension) qubits each.

    Padding makes A ⊕ s·1 and b ⊕ 0, with s the root mean square of A's singular values. `vector()`
    drops it, which cannot raise the error; `state()`, `expectation` and `sample` keep it. A matrix
    whose largest entry lies beyond 2^±100 is scaled by a power of two, which `vector()` undoes.

    A matrix whose σ is lost in rounding is refused. Up to 512 rows, its determinant modulo two
    primes tells whether it is singular or ill-conditioned.

    Args:
        A: A NumPy array, a SciPy sparse matrix, a `PauliSum` or `UnitarySum`, or a quimb MPO.
            A size that is no power of two is padded, which leaves the condition number as it is.
            Or a torch tensor, a `LinearOperator`, or an operator of Qiskit, PennyLane, OpenFermion
            or pyQuil, which stands for the matrix that it has there.
        b: A vector, a quimb MPS, or a circuit that prepares it, also one of Qiskit or PennyLane.
            By default (1, …, 1).
        sigma: A lower bound on the singular values of A. By default one is worked out.
        decomposition: The unitaries that a matrix becomes where they are needed: "pauli", or
            "walk" for the paper's construction on 2n + 2 qubits.
        name: What the problem is called in results.
        notes: Remarks to keep with the problem, before its own.
        equilibrate: Scale the rows of a matrix by powers of two, and its columns if that is far
            better. By default that is done only where A as given would be refused.
        scale_columns: Whether it may scale columns, after which the state is no longer x itself.

    Examples:
        >>> import vqls_mps as vq
        >>> problem = vq.from_matrix([[2, -1, 0], [-1, 2, -1], [0, -1, 2]], [1, 0, 0])
        >>> vq.solve(problem, epsilon=1e-4).vector().round(2).tolist()
        [0.75, 0.5, 0.25]
    """
    walk = choice("decomposition", decomposition, DECOMPOSITIONS) == "walk"
    sigma = None if sigma is None else number("sigma", sigma, above=0)
    Option(bool, None).check("equilibrate", equilibrate)
    Option(bool).check("scale_columns", scale_columns)
    notes = [notes] if isinstance(notes, str) else list(notes)
    read, b = converted_system(A, b)
    A, notes = read.operator, [*notes, *read.notes]
    if is_quimb(A, "MatrixProductOperator"):
        A = MpoOperator(operator_from_quimb(A))
    if not isinstance(A, Operator):
        A = entries.square_matrix(A)
        require_full_structure(A)
    size = 2**A.n if isinstance(A, Operator) else A.shape[0]
    if walk:
        require_qubits(
            entries.qubits_for(size), MAX_WALK_QUBITS, "The matrix of the walk construction"
        )
    if isinstance(A, Operator):
        if equilibrate:
            raise InputError("equilibrate goes with a matrix, and this A is a sum or an MPO.")
        system = _of_operator(A, b, size, sigma)
    else:
        system = _of_matrix(A, b, sigma, equilibrate, scale_columns)
    operator, spectrum, (circuit, scale, error), exponent, own, scaling = system
    notes += own
    error *= 2 * operator.weight  # turning b by δ turns the projector off it by δ too
    if size < 2**operator.n:
        notes.append(f"A was padded from {size:,} to {2**operator.n:,} rows, with the same κ.")
    if b is None:
        notes.append("No right-hand side was given, so b is uniform: (1, …, 1).")
    if spectrum.source == "dense" and (kappa := spectrum.norm / spectrum.sigma) > _HARD_KAPPA:
        notes.append(f"The condition number is {kappa:.2g}: double precision can certify little.")
    if walk:
        operator, circuit, slip = _as_walk(operator.sparse(), circuit)
        if spectrum.sigma <= slip:
            raise InputError("A is too ill-conditioned for the walk construction.")
        error += slip
    return Problem(
        operator,
        circuit,
        name=name,
        default_cost="global" if operator.n <= _GLOBAL_COST_QUBITS else "local",
        notes=notes,
        spectrum=spectrum,
        size=size if size < 2**operator.n else None,
        scale=checked_scale(scale, exponent, spectrum, operator.n),
        input_error=error + read.input_error,
        scaling=scaling,
    )


def pauli_decomposition(A: Any) -> PauliSum:
    """A dense or sparse 2^n × 2^n matrix as a `PauliSum`, in O(n·4^n) steps.

    Only terms at rounding level are left out.

    Args:
        A: The matrix.

    Examples:
        >>> import vqls_mps as vq
        >>> vq.pauli_decomposition([[1, 2], [0, 3]]).coefficients.tolist()  # of I, X, Y and Z
        [(2+0j), (1+0j), 1j, (-1+0j)]
    """
    matrix = entries.square_matrix(A)
    if matrix.shape[0] != 2 ** entries.qubits_for(matrix.shape[0]):
        raise InputError(
            f"A has {matrix.shape[0]:,} rows, but a Pauli sum needs 2, 4, 8, … "
            "from_matrix(A).operator.unitaries() pads it first."
        )
    return pauli_sum(matrix)
