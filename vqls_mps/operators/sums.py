"""Linear combinations of unitaries, and Pauli sums."""

import cmath
import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import pacing
from ..base.errors import InputError, integer
from ..base.limits import MAX_QUBITS, MAX_VECTOR_QUBITS, require_memory, require_qubits
from ..base.numbers import EPS, real_if_possible
from ..circuits.circuit import Circuit
from ..circuits.foreign.conversion import as_circuit
from ..circuits.unitaries import circuit_mpo
from ..networks import mpo
from ..networks.local_sums import from_terms
from ..networks.mps import Sites
from ..networks.rounding import Bounded
from .base import Operator
from .images import SumImage
from .words import Word, added, parse_word, pauli_letters, pauli_masks

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def _checked_term(term: Any, n: int) -> tuple[complex, Circuit]:
    if not isinstance(term, tuple | list) or len(term) != 2 or not isinstance(term[0], Number):
        raise InputError(f"A term is a pair such as (0.5, 'X0 Z1'), not {term!r}.")
    coefficient, unitary = term
    if not cmath.isfinite(coefficient):
        raise InputError(f"The coefficient of {unitary!r} must be finite, not {coefficient}.")
    circuit = (
        parse_word(unitary, n) if isinstance(unitary, str) else as_circuit(unitary, "term", n=n)
    )
    if circuit.n != n or circuit.num_parameters:
        raise InputError(f"A term must act on {n} qubits and have no parameters: {circuit!r}.")
    return complex(coefficient), circuit


class UnitarySum(Operator):
    """A = Σ_l c_l·A_l, for any unitaries A_l.

    Args:
        n: Number of qubits.
        terms: The pairs of a coefficient and a unitary: a word like "X0 H1", or a circuit, also one
            of Qiskit or PennyLane. They keep their order, which is the index l of β, γ and δ.
    """

    def __init__(self, n: int, terms: Iterable[tuple[complex, Any]]) -> None:
        self.n = integer("n", n, 1, MAX_QUBITS)
        checked = [_checked_term(term, self.n) for term in terms]
        if not checked:
            raise InputError("A sum needs at least one term.")
        self.coefficients = real_if_possible(np.array([c for c, _ in checked]))
        self.coefficients.flags.writeable = False
        self.circuits = tuple(circuit for _, circuit in checked)
        self.weight = float(np.abs(self.coefficients).sum())

    def __len__(self) -> int:
        return len(self.circuits)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.n} qubits, {len(self)} terms>"

    @property
    def terms(self) -> list[tuple[complex, Circuit]]:
        """The pairs (c_l, A_l)."""
        return list(zip(self.coefficients.tolist(), self.circuits, strict=True))

    def __add__(self, other: "UnitarySum") -> "UnitarySum":
        if not isinstance(other, UnitarySum):
            return NotImplemented
        kind = type(self) if type(self) is type(other) else UnitarySum
        return kind(self.n, self.terms + other.terms)

    def __mul__(self, factor: complex) -> "UnitarySum":
        if not isinstance(factor, Number):
            return NotImplemented
        return type(self)(self.n, [(factor * c, circuit) for c, circuit in self.terms])

    __rmul__ = __mul__

    def __sub__(self, other: "UnitarySum") -> "UnitarySum":
        return self + -1 * other

    def __truediv__(self, divisor: complex) -> "UnitarySum":
        return self * (1 / divisor)

    @functools.cached_property
    def is_real(self) -> bool:
        for c, circuit in self.terms:
            imaginary = sum(gate.name == "Y" for gate in circuit.gates)
            others_real = all(gate.is_real or gate.name == "Y" for gate in circuit.gates)
            if not others_real or (c.real if imaginary % 2 else c.imag):
                return False
        return True

    @functools.cached_property
    @pacing.task("the terms of A")
    def local_forms(self) -> list[tuple[complex, mpo.Local]]:
        """Each A_l as a phase and an MPO on the qubits that it spans."""
        return [circuit_mpo(circuit) for circuit in pacing.steps(self.circuits)]

    @functools.cached_property
    @pacing.task("the MPO of A")
    def _mpo(self) -> Sites:
        pairs = zip(self.coefficients.tolist(), self.local_forms, strict=True)
        return from_terms(self.n, [(c * phase, form) for c, (phase, form) in pairs])

    def mpo(self) -> Sites:
        """A as an MPO, with a tensor for each qubit."""
        return list(self._mpo)

    def unitaries(self) -> "UnitarySum":
        """The sum itself, whose terms are those of β, γ and δ."""
        return self

    @functools.cached_property
    def _others(self) -> list[tuple[complex, Circuit]]:
        """The terms that are no Pauli words."""
        return [(c, circuit) for c, circuit in self.terms if pauli_letters(circuit) is None]

    @functools.cached_property
    def _gate_error(self) -> float:
        return sum(abs(c) * circuit.rounding() for c, circuit in self._others)

    @property
    def entry_error(self) -> float:
        """An entry is a sum of at most 2^n distinct words, and of all the other terms."""
        summands = min(len(self), 2**self.n) * self.weight
        if self._others:  # an error of each column is one of √(2^n) times that in the matrix
            spread = 2 ** (self.n / 2)
            return EPS * spread * (summands + len(self) * self.weight) + spread * self._gate_error
        return EPS * summands

    @property
    def product_error(self) -> float:
        return EPS * (len(self) + 4) * self.weight + self._gate_error

    @property
    def unitaries_error(self) -> float:
        return self._gate_error

    @functools.cached_property
    def _image(self) -> SumImage:
        return SumImage(self.n, self.terms)

    def image(self, x: Bounded) -> Bounded:
        return self._image(x)

    def _merged(self) -> dict[Word, complex]:
        """The distinct Pauli words among the terms, with each sum rounded once."""
        letters = ((pauli_letters(circuit), c) for c, circuit in pacing.steps(self.terms))
        return added((tuple(sorted(own.items())), c) for own, c in letters if own is not None)

    def pauli_terms(self) -> dict[Word, complex] | None:
        return None if self._others else self._merged()

    def dominance(self) -> float:
        """‖Av‖ ≥ |c_k| − Σ_{l≠k} |c_l| for a unit v, since every A_l keeps its length."""
        merged: dict[tuple, complex] = defaultdict(complex)
        for c, circuit in self.terms:
            merged[tuple((g.name, g.qubits, g.angle, id(g.matrix)) for g in circuit.gates)] += c
        sizes = [abs(c) for c in merged.values()]
        error = 4 * len(self) * EPS * self.weight + self._gate_error
        return 2 * max(sizes) - math.fsum(sizes) - error

    def _words(self) -> dict[int, list[tuple[complex, int]]]:
        """The distinct Pauli words, as (coefficient, signs), by the bits that they flip."""
        require_qubits(self.n, MAX_VECTOR_QUBITS, "An explicit matrix or vector")
        words: dict[int, list[tuple[complex, int]]] = {}
        for word, c in self._merged().items():
            x, z, phase = pauli_masks(dict(word), self.n)
            value = c * phase
            words.setdefault(x, []).append((value if value.imag else value.real, z))
        return words

    @staticmethod
    def _band(words: list[tuple[complex, int]], columns: np.ndarray) -> np.ndarray:
        signs = ((c, np.bitwise_count(columns & z) & 1) for c, z in pacing.steps(words))
        return np.asarray(sum(c * (1.0 - 2.0 * odd) for c, odd in signs))

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        words, others = self._words(), self._others
        index = np.arange(2**self.n)
        total = np.zeros_like(vectors)
        for x, group in words.items():
            total = total + (self._band(group, index) * vectors.T).T[index ^ x]
        for c, circuit in others:
            total = total + c * circuit.apply(vectors)
        return real_if_possible(total)

    @pacing.task("the matrix of A")
    def sparse(self) -> "csr_array":
        """A as a SciPy sparse matrix."""
        from scipy.sparse import csr_array

        words, others = self._words(), self._others
        size = 2**self.n
        entries = size * (len(words) + size * bool(others))
        require_memory(64 * entries, "The sparse matrix of this sum", "Use fewer qubits.")
        total = csr_array((size, size))
        if words:
            columns = np.arange(size)[:, None] ^ np.array(list(words))
            bands = [self._band(group, columns[:, k]) for k, group in enumerate(words.values())]
            starts = np.arange(size + 1) * len(words)
            total = csr_array((np.stack(bands, 1).ravel(), columns.ravel(), starts), (size, size))
        for c, circuit in others:
            total = total + csr_array(c * circuit.dense())
        total.eliminate_zeros()
        total.sort_indices()
        return total if total.data.imag.any() else csr_array(total.real)


class PauliSum(UnitarySum):
    """A sum of Pauli words. Sums can be added and scaled.

    Args:
        n: Number of qubits.
        terms: The pairs of a coefficient and a word, such as "X0 Z1" or "XZ". They keep their
            order, which is the index l of β, γ and δ.

    Examples:
        >>> import vqls_mps as vq
        >>> vq.PauliSum(1, [(1.0, "I"), (0.25, "Z0")]).dense().real.tolist()
        [[1.25, 0.0], [0.0, 0.75]]
    """

    def __init__(self, n: int, terms: Iterable[tuple[complex, str | Circuit]]) -> None:
        super().__init__(n, terms)
        for index, circuit in enumerate(self.circuits):
            if pauli_letters(circuit) is None:
                raise InputError(f"Term {index} is not a Pauli word. Use a UnitarySum for it.")

    @property
    def words(self) -> list[str]:
        """The terms' words, such as "X0 Z1"; the identity is "I"."""
        return [
            " ".join(f"{gate.name}{gate.qubits[0]}" for gate in circuit.gates) or "I"
            for circuit in self.circuits
        ]
