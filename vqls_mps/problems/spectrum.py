"""Bounds on the singular values of A, and where they came from."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base import pacing
from ..base.errors import InputError, TooLargeError, number
from ..base.limits import require_memory
from ..base.numbers import EPS
from ..operators.base import Operator
from ..operators.matrix import absolute_norm, paced_map
from .banded import banded_sigma
from .blocks import block_ends

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DENSE_QUBITS = 11
#: Past this size a sum or an MPO is not written out as a sparse matrix.
_SPARSE_QUBITS = 16
#: A quick bound that puts κ below this is not worth improving.
_GOOD_KAPPA = 10
SINGULAR = "A is singular, so A·x = b has no unique solution"
#: The part of a refusal to leave out where A is known to be invertible.
DOUBT = ", if not singular"


class IllConditionedError(InputError):
    """No positive lower bound on the singular values could be told from rounding."""


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """`sigma` ≤ every singular value of A ≤ `norm`. Only a `proven` sigma can certify."""

    sigma: float
    norm: float
    source: str
    proven: bool = True
    #: What the condition number is proved to be at least.
    least_kappa: float = 1.0
    #: What release 0.1 found where it had no proof. The hashes of checkpoints are made of that.
    superseded: "Spectrum | None" = None


def known_spectrum(sigma: float, norm: float, error: float, source: str = "structure") -> Spectrum:
    """Bounds that are within 2·`error` of the extreme singular values. σ may have none left."""
    least = max((norm - 2 * error) / (sigma + 2 * error), 1.0)
    return Spectrum(
        sigma=max(sigma, 0.0), norm=norm, source=source, proven=sigma > 0, least_kappa=least
    )


def given_spectrum(operator: Operator, sigma: float, norm: float | None = None) -> Spectrum:
    """The bounds that a user vouches for."""
    sigma = number("sigma", sigma, above=0)
    norm = operator.weight if norm is None else number("norm", norm, above=0)
    if sigma > min(norm, operator.weight):
        raise InputError(f"sigma = {sigma:g} exceeds the norm of A, so it is no bound.")
    return Spectrum(sigma=sigma, norm=norm, source="user")


def _dominance_bound(matrix: "csr_array") -> float:
    """Johnson's bound: a diagonal entry, less half the others in its row and its column."""
    sizes = abs(matrix)
    sums = (sizes.sum(0) + sizes.sum(1)) / 2
    counts = np.diff(matrix.indptr) + np.bincount(matrix.indices, minlength=len(sums))
    return float((2 * sizes.diagonal() - sums * (1 + EPS * (counts + 4))).min())


def require_full_structure(matrix: "csr_array") -> None:
    """Refuse a matrix that an empty row or column makes singular."""
    for what, counts in (
        ("row", np.diff(matrix.indptr)),
        ("column", np.bincount(matrix.indices, minlength=matrix.shape[0])),
    ):
        if not counts.all():
            raise InputError(f"{SINGULAR}: {what} {counts.argmin()}, counted from 0, is zero.")


def dense_range(operator: Operator) -> tuple[float, float, float]:
    """The smallest and the largest singular value, and a bound on the error of each."""
    require_memory(64 * 4**operator.n, "The singular values of A", "Give sigma.")
    values = np.linalg.svd(operator.dense(), compute_uv=False)
    error = 4 * len(values) * EPS * operator.weight + operator.entry_error
    if values[-1] <= error:
        raise IllConditionedError(
            f"A is too ill-conditioned for double precision{DOUBT}: its condition number "
            f"is above {values[0] / (4 * error):.0e}."
        )
    return float(values[-1]), float(values[0]), error


def _dense_spectrum(operator: Operator) -> Spectrum:
    low, high, error = dense_range(operator)
    return known_spectrum(low - error, high + error, error, "dense")


def _estimate(matrix: "csr_array", weight: float) -> float:
    """σ by Lanczos iteration, which may miss a smaller one; 0 if it does not converge."""
    from scipy.sparse.linalg import ArpackError, eigsh

    size, scaled = matrix.shape[0], paced_map(matrix / weight)
    start = np.random.default_rng(0).normal(size=size)
    restarts = max(2, min(100, 10**8 // (matrix.nnz + 20 * size)))
    try:
        values, _ = eigsh(scaled.H @ scaled, 1, which="SA", v0=start, tol=1e-2, maxiter=restarts)
    except ArpackError:
        return 0.0
    return weight * math.sqrt(values[0]) if values[0] > 1e-14 else 0.0


def _written_out(operator: Operator) -> "csr_array | None":
    if operator.n > _SPARSE_QUBITS and not operator.explicit:
        return None
    try:
        return operator.sparse()
    except TooLargeError:
        return None


def _sparse_bound(operator: Operator, matrix: "csr_array", known: float) -> float:
    """A proven bound from the entries, where `known` is one that is at hand already."""
    require_full_structure(matrix)
    sigma, weight = _dominance_bound(matrix), operator.weight
    sizes = max(weight, absolute_norm(matrix))
    if _GOOD_KAPPA * sigma < weight and (proved := banded_sigma(matrix, sizes)) is not None:
        if max(sigma, proved, known) <= 0:
            raise IllConditionedError(
                f"A is too ill-conditioned for a proof at this size{DOUBT}. If it is "
                "invertible, give a lower bound on its singular values as sigma."
            )
        sigma = max(sigma, proved)
    return sigma - 64 * operator.entry_error


def _definite_bound(operator: Operator) -> float:
    """‖Av‖ ≥ |Re⟨v|A|v⟩| for a unit v, which blocks bound if A's Hermitian part is definite."""
    words = operator.pauli_terms() or {}
    mean = words.pop((), 0.0).real
    terms = [(word, c.real) for word, c in words.items() if c.real]
    if abs(mean) <= math.hypot(*(c for _, c in terms)):  # the eigenvalues' standard deviation
        return 0.0
    low, high = block_ends(terms) if terms else (0.0, 0.0)
    return max(mean + low, -mean - high) - 4 * EPS * operator.weight


@pacing.task("a bound on the singular values of A")
def find_spectrum(operator: Operator) -> Spectrum:
    """The best bounds within reach. Where there is none, sigma is 0 and not proven."""
    if operator.n <= DENSE_QUBITS:
        return _dense_spectrum(operator)
    weight, source = operator.weight, "coefficients"
    sigma = operator.dominance()
    matrix = _written_out(operator) if _GOOD_KAPPA * sigma < weight else None
    if matrix is not None and (better := _sparse_bound(operator, matrix, sigma)) > sigma:
        sigma, source = better, "sparse"
    if sigma > 0:
        return Spectrum(sigma=sigma, norm=weight, source=source)
    if operator.n == DENSE_QUBITS + 1:  # slow, but the last proof within reach
        return _dense_spectrum(operator)
    sigma = 0.0 if matrix is None else _estimate(matrix, weight)
    source = "estimate" if sigma else "unknown"
    guess = Spectrum(sigma=sigma, norm=weight, source=source, proven=False)
    if (sigma := _definite_bound(operator)) > 0:
        return Spectrum(sigma=sigma, norm=weight, source="blocks", superseded=guess)
    return guess
