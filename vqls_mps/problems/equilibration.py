"""Scaling the rows and columns of a matrix by powers of two, which rounds nothing."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.numbers import EPS
from ..operators import entries
from ..operators.matrix import MatrixOperator, paced_map
from ..operators.sparse_solver import sparse_solution
from .problem import Problem
from .scaling import Scaling
from .spectrum import IllConditionedError, Spectrum, find_spectrum

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: A matrix is badly scaled if equilibration divides its condition number by this much.
_WORTH_IT = 10
#: Scaled columns leave x out of the state, so they must do this much better than rows alone.
_WORTH_COLUMNS = 100
#: Lengths within 2 to this power of each other leave little to gain.
_EVEN = 3
_SWEEPS, _FIT_STEPS = 30, 200


class Equilibrated(NamedTuple):
    """R·A·C, padded, and R·b as `b`·2^`exponent`."""

    operator: MatrixOperator
    spectrum: Spectrum
    b: np.ndarray
    exponent: int
    scaling: Scaling

    @property
    def hardness(self) -> float:
        """What takes the place of κ: the error of x for each unit of the relative residual."""
        least = self.spectrum.sigma * self.scaling.gain
        return self.spectrum.norm / least if least else math.inf


def _logarithms(values: np.ndarray) -> np.ndarray:
    """log₂ of the sizes of nonzero values, to half a bit. The modulus itself could overflow."""
    return np.log2(np.maximum(np.abs(values.real), np.abs(values.imag)))


class _Sizes:
    """The entries by their logarithms, in which no scaling can overflow."""

    def __init__(self, matrix: "csr_array") -> None:
        stored = matrix.tocoo()
        self.size, self.places = matrix.shape[0], (stored.row, stored.col)
        self.logs = _logarithms(stored.data)

    def lengths(self, axis: int, exponents: np.ndarray | None = None) -> np.ndarray:
        """log₂ of the norm of each row (axis 0) or column (axis 1), once scaled."""
        logs, lines = self.logs, self.places[axis]
        if exponents is not None:
            logs = logs + exponents[0, self.places[0]] + exponents[1, self.places[1]]
        largest = np.full(self.size, -np.inf)
        np.maximum.at(largest, lines, logs)
        return largest + np.log2(np.bincount(lines, np.exp2(2 * (logs - largest[lines])))) / 2

    def is_even(self) -> bool:
        """Whether all rows have about one length, and all columns too."""
        return max(np.ptp(self.lengths(axis)) for axis in (0, 1)) < _EVEN

    def balanced(self, exponents: np.ndarray) -> np.ndarray:
        """Ruiz's iteration: divide each row and column by the root of its length, and repeat."""
        for _ in pacing.steps(range(_SWEEPS)):
            lengths = np.array([self.lengths(axis, exponents) for axis in (0, 1)])
            exponents = exponents - lengths / 2
            if np.abs(lengths).max() < 0.02:
                break
        return exponents

    def fitted(self) -> np.ndarray:
        """Curtis and Reid's exponents, which bring the logarithms closest to 0 by least squares.

        They undo any scaling of a sparse matrix, which Ruiz's iteration does only slowly.
        """
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import lsqr

        count, lines = len(self.logs), np.column_stack(self.places) + np.array([0, self.size])
        sums = csr_array((np.ones(2 * count), lines.ravel(), 2 * np.arange(count + 1)))
        return lsqr(paced_map(sums), -self.logs, iter_lim=_FIT_STEPS)[0].reshape(2, -1)

    def candidates(self, columns: bool) -> Iterator[np.ndarray]:
        """Exponents [2, size] of the rows and the columns. The first leaves the columns alone."""
        none = np.zeros((2, self.size))
        yield (rows := none - [[1], [0]] * self.lengths(0))
        if columns and np.ptp(self.lengths(1, rows)) >= _EVEN:
            yield self.balanced(none)
            yield self.balanced(self.fitted())  # which a few tiny entries can mislead


def _gain(operator: MatrixOperator, sigma: float, b: np.ndarray, columns: np.ndarray) -> float:
    """A lower bound on ‖C·y‖/‖y‖ at the solution y, from a classical y and its residual."""
    b = np.pad(b, (0, 2**operator.n - len(b)))
    y = sparse_solution(operator.sparse(), b, operator.weight / sigma, 1e-7)
    vectors = operator.apply(y) - b, y, entries.times_power_of_two(y[: len(columns)], columns)
    residual, length, image = (float(np.linalg.norm(vector)) for vector in vectors)
    slack = 1 + EPS * (len(b) + 8)
    off = slack * (slack * residual + slack * length * operator.product_error) / sigma
    return max(math.ldexp(1, int(columns.min())), (image / slack - off) / (slack * length + off))


def _scaled(matrix: "csr_array", b: np.ndarray, exponents: np.ndarray) -> Equilibrated:
    rows, columns = np.rint(exponents).astype(np.int32)
    rows, columns = rows + columns.max(), columns - columns.max()
    # What underflows here is under 2^−1022 of the largest entry, and within every allowance.
    scaled = matrix.copy()
    shifts = np.repeat(rows, np.diff(matrix.indptr)) + columns[matrix.indices]
    scaled.data = entries.times_power_of_two(matrix.data, shifts)
    scaled.eliminate_zeros()
    exponent = math.ceil((_logarithms(b[b != 0]) + rows[b != 0]).max())
    b = entries.times_power_of_two(b, rows - exponent)
    operator = MatrixOperator(entries.padded(scaled, entries.typical_gain(scaled)))
    spectrum, gain = find_spectrum(operator), math.ldexp(1, int(columns.min()))
    if columns.any() and spectrum.proven:
        gain = _gain(operator, spectrum.sigma, b, columns)
    scaling = Scaling(rows=rows, columns=columns, gain=gain)
    return Equilibrated(operator, spectrum, b, exponent, scaling)


def equilibrated(matrix: "csr_array", b: np.ndarray, *, columns: bool = True) -> Equilibrated:
    """The scaling under which x is the easiest to certify. No row or column may be empty."""
    found: list[Equilibrated] = []
    for exponents in _Sizes(matrix).candidates(columns):
        try:
            found.append(_scaled(matrix, b, exponents))
        except IllConditionedError as error:
            refusal = error
        if found and found[0].spectrum.proven and found[0].hardness <= _WORTH_COLUMNS:
            break
    if not found:
        raise refusal

    def rank(one: Equilibrated) -> tuple[bool, float]:
        handicap = 1 if one.scaling.keeps_x else _WORTH_COLUMNS
        return not one.spectrum.proven, handicap * one.hardness

    return min(found, key=rank)


def is_even(matrix: "csr_array") -> bool:
    """Whether the rows, and the columns, are too alike in length for equilibration to matter."""
    return _Sizes(matrix).is_even()


@pacing.task("the scaling of A")
def equilibrated_kappa(problem: Problem) -> float | None:
    """What equilibration would make of the condition number, if A is a badly scaled matrix."""
    if problem.scaling is not None or not problem.operator.explicit:
        return None
    if problem.kappa < _WORTH_IT**2:
        return None
    matrix = problem.operator.sparse()[: problem.size, : problem.size]
    if is_even(matrix):
        return None
    try:
        hardness = equilibrated(matrix, problem.preparation.vector()[: problem.size]).hardness
    except (IllConditionedError, TooLargeError):
        return None
    return hardness if _WORTH_IT * hardness < problem.kappa else None


def remarks(found: Equilibrated) -> list[str]:
    """What a user must know of a system that was equilibrated."""
    scaled = "were scaled by powers of two; σ, κ and the costs refer to that matrix."
    if found.scaling.keeps_x:
        return [f"Equilibrated: the rows of A {scaled} The state still encodes x."]
    return [
        f"Equilibrated: the rows and columns of A {scaled}",
        "The state encodes y, not x: x[i] = 2^c[i]·y[i], with c in problem.scaling.columns "
        "(column_exponents in JSON). The circuit, expectation values, samples and the true error "
        "are those of y.",
        "The bound holds for both x and y. It uses ‖x‖/‖y‖ ≥ "
        f"{0.95 * found.scaling.gain:.2g}, proved by a classical solve that training does not see.",
    ]
