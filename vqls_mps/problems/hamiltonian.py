"""A Hamiltonian, shifted and scaled into a system with a proven condition number."""

import functools
import math
from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.limits import one_blas_thread
from ..base.numbers import EPS
from ..base.options import Range, checked
from ..operators.base import Operator
from ..operators.foreign import converted_system
from ..operators.sums import PauliSum, UnitarySum
from ..operators.words import Word, word_text
from .blocks import block_ends, dense_ends
from .fermions import fermion_ends
from .problem import Problem, require_preparation
from .spectrum import DENSE_QUBITS, Spectrum
from .system import checked_scale, prepared
from .variational import reached_ends

#: The share of the outer bounds' distance that the spectrum must be proved to fill.
_USEFUL = 0.75
_MAX_BOND = 128
#: An imaginary part below this share of the largest coefficient is another program's rounding.
_HERMITIAN = 1e-13
_FAR = "H is too far from local for a useful bound"
_REMEDY = "Scale it yourself, and give from_matrix a sigma."


class Ends(NamedTuple):
    """below ≤ the lowest eigenvalue ≤ lowest, and highest ≤ the highest eigenvalue ≤ above."""

    below: float
    lowest: float
    highest: float
    above: float
    source: str


def _sum_of(n: int, terms: Iterable[tuple[Word, float]]) -> PauliSum:
    return PauliSum(n, ((c, word_text(word)) for word, c in pacing.steps(terms)))


def bracketed(outer: tuple[float, float], operator: Operator) -> Ends:
    """The ends of a spectrum, of which blocks have given the `outer` bounds."""
    try:
        narrow = max(map(len, operator.mpo())) <= _MAX_BOND
    except TooLargeError:
        narrow = False
    if not narrow:
        raise InputError(f"{_FAR}: as an MPO its bond dimension exceeds {_MAX_BOND}. {_REMEDY}")
    lowest, highest = reached_ends(operator)
    if not (share := (highest - lowest) / (outer[1] - outer[0])) >= _USEFUL:
        raise InputError(
            f"{_FAR}: its spectrum may fill only {max(share, 0):.0%} of the interval that blocks "
            f"of ten qubits prove. {_REMEDY}"
        )
    return Ends(outer[0], lowest, highest, outer[1], "blocks")


@functools.lru_cache(maxsize=16)
def ends_of(n: int, terms: tuple[tuple[Word, float], ...]) -> Ends:
    """They are the same at every κ and in every run, so a sweep's worker finds them once."""
    found, source = fermion_ends(n, terms), "structure"
    if found is None and n <= DENSE_QUBITS:
        with one_blas_thread():
            found, source = dense_ends(n, terms), "dense"
    if found is None:
        return bracketed(block_ends(terms), _sum_of(n, terms))
    low, high, error = found
    return Ends(low - error, low + error, high - error, high + error, source)


class Scaling(NamedTuple):
    """A = stretch·H + shift, and what is known of that A."""

    stretch: float
    shift: float
    spectrum: Spectrum

    @classmethod
    def of(cls, ends: Ends, weight: float, kappa: float) -> "Scaling":
        """The scaling into [1/κ, 1], with room for the rounding of A's coefficients."""
        below, above = ends.below - 8 * EPS * weight, ends.above + 8 * EPS * weight
        bottom, top = (1 + 4 * EPS) / kappa, 1 - 8 * EPS
        if not bottom < top:
            raise InputError(f"kappa = {kappa!r} is 1 to working precision.")
        stretch = (top - bottom) / (above - below)
        shift = bottom - stretch * below
        error = 8 * EPS * (1 / kappa + stretch * weight)
        least = (stretch * ends.highest + shift - error) / (stretch * ends.lowest + shift + error)
        spectrum = Spectrum(
            sigma=1 / kappa, norm=1.0, source=ends.source, least_kappa=max(least, 1.0)
        )
        return cls(stretch, shift, spectrum)

    def notes(self) -> list[str]:
        """What a user should know who plots against κ."""
        least, nominal = self.spectrum.least_kappa, 1 / self.spectrum.sigma
        text = f"The true condition number is between {least:.3g} and {nominal:.3g}."
        return [text] if least < 0.8 * nominal else []


@pacing.task("the scaling of H")
def scaled_sum(
    n: int, terms: Iterable[tuple[Word, float]], kappa: float
) -> tuple[PauliSum, Scaling]:
    """The A of distinct words without the identity. They keep their order, and it comes last."""
    terms = list(terms)
    exponent = math.frexp(max(abs(c) for _, c in terms))[1]
    terms = [(word, math.ldexp(c, -exponent)) for word, c in terms]
    ends = ends_of(n, tuple((word, c) for word, c in terms if c))
    scaling = Scaling.of(ends, math.fsum(abs(c) for _, c in terms), kappa)
    scaled = [(word, scaling.stretch * c) for word, c in terms]
    return _sum_of(n, [*scaled, ((), scaling.shift)]), scaling


def _hermitian_terms(hamiltonian: Any) -> list[tuple[Word, float]]:
    if not isinstance(hamiltonian, UnitarySum):
        raise InputError(
            "H must be a PauliSum, such as PauliSum(2, [(1.0, 'X0'), (0.5, 'Z0 Z1')]), "
            f"not {type(hamiltonian).__name__}. pauli_decomposition makes one of a matrix."
        )
    if (words := hamiltonian.pauli_terms()) is None:
        raise InputError("H must be a sum of Pauli words, but has a term that is none.")
    largest = max(map(abs, words.values()))
    if not largest < math.inf:
        raise InputError("The coefficients of H add up to infinity.")
    identity = words.pop((), 0.0)
    varying = max(map(abs, words.values()), default=0.0)
    for word, c, scale in [((), identity, largest), *((w, c, varying) for w, c in words.items())]:
        if abs(c.imag) > _HERMITIAN * scale:
            raise InputError(
                f"H is not Hermitian: the coefficient of {word_text(word) or 'the identity'} is "
                f"{c:.6g}. For a system that is not, use from_matrix."
            )
    if not varying:
        raise InputError("H is a multiple of the identity, so it has no spectrum to stretch.")
    return [(word, c.real) for word, c in words.items()]


@checked
def from_hamiltonian(
    H: PauliSum,
    kappa: Annotated[float, Range(above=1)],
    b: Any = None,
    *,
    name: str = "hamiltonian",
    notes: Iterable[str] = (),
) -> Problem:
    """The system A = s·H + t, whose spectrum is proved to lie in [1/κ, 1].

    `kappa_range` of the result brackets the true condition number.

    Like words are joined and keep their order; the identity comes last. H is refused if it is a
    multiple of the identity, if a coefficient has an imaginary part above 1e-13 of the largest
    (smaller ones are dropped), or if it is too far from local: its spectrum is not proved to fill
    three quarters of the outer bounds, or its MPO has a bond dimension above 128. The local cost's
    MPO grows with the square of that; where it is too large, the global cost still works. A process
    keeps the ends of its last 16 Hamiltonians, which serve every κ.

    Args:
        H: A Hermitian sum of Pauli words, most of whose weight is in terms on a few qubits.
            It may be one of Qiskit, PennyLane, OpenFermion or pyQuil, as in `from_matrix`.
        kappa: The bound on the condition number.
        b: A vector, a `Circuit` that prepares it, or a quimb MPS. By default (1, …, 1).
        name: What the problem is called in results.
        notes: Remarks to keep with the problem, before its own.

    Examples:
        >>> import vqls_mps as vq
        >>> H = vq.PauliSum(3, [(1.0, "X0"), (1.0, "X1"), (1.0, "X2"), (0.3, "Z0 Y1 Y2")])
        >>> vq.solve(vq.from_hamiltonian(H, kappa=10), epsilon=0.1).status
        'certified'
    """
    read, b = converted_system(H, b)
    terms = _hermitian_terms(H := read.operator)
    circuit, scale, error = prepared(b, H.n, 2**H.n)
    require_preparation(circuit, H.n)
    operator, scaling = scaled_sum(H.n, terms, kappa)
    return Problem(
        operator,
        circuit,
        name=name,
        notes=[*([notes] if isinstance(notes, str) else notes), *read.notes, *scaling.notes()],
        spectrum=scaling.spectrum,
        scale=checked_scale(scale, 0, scaling.spectrum, H.n),
        # The spectrum of H is wider than any coefficient, and is scaled to a width below 1.
        input_error=2 * error + read.input_error / max(abs(c) for _, c in terms),
        positive_definite=True,
    )
