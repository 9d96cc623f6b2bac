"""Plans made of Hadamard tests and Hadamard-Overlap tests.

The ansatz is on qubits 0 to n − 1 and the ancilla is the last qubit. The angle setting[0] turns
the ancilla's phase: 0 measures a real part, and −π/2 an imaginary part.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.limits import require_qubits
from ..base.numbers import EPS
from ..problems.problem import Problem
from .plans import MAX_CIRCUITS, Interference, Observable, Parities, Plan, Setting, Term, planning
from .programs import Listing, Op, Preparation, controlled, moved, plain


class Test(NamedTuple):
    """A circuit that measures one complex number. Tests with equal `flips` start alike."""

    name: str
    flips: int
    ket: int
    bra: int
    qubit: int = 0


#: Quantity k is the sum of Re(weight·term) over the parts (k, weight, term).
Parts = Iterable[tuple[int, complex, Term]]
#: For each test, and whether it is of the imaginary part, its weight in each quantity.
Weights = dict[tuple[Test, bool], dict[int, float]]


def term_parts(terms: Sequence[Term]) -> Parts:
    """The real and the imaginary part of each term in turn."""
    return [(2 * k + p, w, t) for k, t in enumerate(terms) for p, w in enumerate((1 + 0j, -1j))]


class InterferenceTests:
    """Makes the plans of the method "hadamard" or, with `overlap`, of the method "overlap"."""

    @planning
    def __init__(self, problem: Problem, state: Preparation, *, overlap: bool) -> None:
        self._n, self._state, self._overlap = problem.n, state, overlap
        self._sum = problem.operator.unitaries()
        self._u = plain(problem.preparation.gates)
        self._undo = plain(problem.preparation.inverse().gates)
        self._listing = functools.cache(self._make_listing)

    def _where_set(self, index: int, *, inverse: bool = False) -> list[Op]:
        """A_index, controlled by qubit n. The index −1 is the identity."""
        if index < 0:
            return []
        circuit = self._sum.circuits[index]
        return controlled((circuit.inverse() if inverse else circuit).gates, self._n)

    def _make_listing(self, name: str, ket: int, bra: int, qubit: int) -> Listing:
        n = self._n
        ancilla = (2 * n,) if name == "overlap" else (n,)
        start, end = [Op("H", ancilla)], [Op("RZ", ancilla, "setting[0]"), Op("H", ancilla)]
        forth, back = self._where_set(ket), self._where_set(bra, inverse=True)
        if name in ("beta", "z"):
            middle = [*self._undo, Op("CZ", (n, qubit)), *self._u] if name == "z" else []
            return self._state.followed_by(
                [*start, *forth, *middle, *back, *end], n + 1, ancilla, 1
            )
        require_qubits(ancilla[0] + 1, 64, "A circuit that measures every qubit")
        if name == "zeros":  # A_l where the ancilla is 1, and A_l' where it is 0
            other = [Op("X", ancilla), *self._where_set(bra), Op("X", ancilla)]
            ops = [*start, *forth, *other, *self._undo, *end]
            return self._state.followed_by(ops, n + 1, range(n + 1), 1)
        first, second = [*range(n), 2 * n], [*range(n, 2 * n), 2 * n]
        b = moved([*(Op("RX", (q,), f"setting[{q + 1}]") for q in range(n)), *self._u], second)
        bell = [op for q in range(n) for op in (Op("CNOT", (q, n + q)), Op("H", (q,)))]
        ops = [*b, *start, *moved(forth, first), *moved(back, second), *end, *bell]
        return self._state.followed_by(ops, 2 * n + 1, range(2 * n + 1), n + 1, len(b))

    def _tests(self, term: Term) -> Iterator[tuple[Test, float]]:
        """The tests that add up to a term, with their weights."""
        name, ket, bra, qubit = term
        # β_ll is 1, but is measured: noise must shrink it like the rest for the ratio to stand.
        beta = Test("beta", 0, ket, bra) if ket != bra else Test("beta", 0, -1, -1)
        if name == "beta":
            yield beta, 1.0
        elif name == "gamma":
            yield Test("overlap" if self._overlap else "zeros", 0, ket, bra), 1.0
        elif self._overlap:
            # |0⟩⟨0|_j is the sum over the other bits. Taking each in turn beats drawing them.
            for flips in range(2**self._n):
                if not flips >> qubit & 1:
                    yield Test("overlap", flips, ket, bra), 1.0
        else:
            yield from ((beta, 0.5), (Test("z", 0, ket, bra, qubit), 0.5))

    def _setting(self, test: Test, imaginary: bool, weights: dict[int, float]) -> Setting:
        coefficients = np.array(list(weights.values()))
        angles = [-math.pi / 2 if imaginary else 0.0]
        observable: Observable = Parities(np.ones(1, np.uint64), coefficients[None])
        if test.name in ("zeros", "overlap"):
            observable = Interference(coefficients, swap=test.name == "overlap")
        if test.name == "overlap":
            angles += [math.pi * (test.flips >> q & 1) for q in range(self._n)]
        listing = self._listing(test.name, test.ket, test.bra, test.qubit)
        return Setting(listing, tuple(angles), observable, np.array(list(weights)))

    def weights(self, size: int, parts: Parts, limit: int) -> tuple[Weights, np.ndarray]:
        """Up to `limit` tests that add up to `size` quantities, and the rounding error of each."""
        found: Weights = defaultdict(lambda: defaultdict(float))
        counts, sizes = np.zeros(size), np.zeros(size)
        for k, weight, term in parts:
            counts[k], sizes[k] = counts[k] + 1, sizes[k] + abs(weight)
            if term.ket > term.bra:  # each term is a Hermitian matrix in l and l'
                term, weight = term._replace(ket=term.bra, bra=term.ket), weight.conjugate()
            for test, share in pacing.steps(self._tests(term)):
                if weight.real:
                    found[test, False][k] += share * weight.real
                if weight.imag and term.ket != term.bra:
                    found[test, True][k] -= share * weight.imag
                if len(found) > limit:
                    remedy = "the hadamard or the pauli" if self._overlap else "the pauli"
                    raise TooLargeError(
                        f"These tests need more than {limit:,} circuits. "
                        f"Use {remedy} method, or fewer terms."
                    )
        return found, EPS * (counts + 4) * sizes

    def cost_parts(self, local: bool) -> Parts:
        """Those of Ĉ_L or Ĉ_G, and of ⟨ψ|ψ⟩."""
        c, n = self._sum.coefficients.astype(complex).tolist(), self._n
        for bra in range(len(c)):
            for ket in range(bra + 1):
                weight = c[ket] * c[bra].conjugate() * (1 + (ket != bra))
                yield from ((k, weight, Term("beta", ket, bra)) for k in (0, 1))
                if local:
                    yield from ((0, -weight / n, Term("delta", ket, bra, j)) for j in range(n))
                else:
                    yield 0, -weight, Term("gamma", ket, bra)

    def _plan(self, size: int, parts: Parts) -> Plan:
        found, errors = self.weights(size, parts, MAX_CIRCUITS)
        settings = [self._setting(*key, found[key]) for key in pacing.steps(sorted(found))]
        return Plan(np.zeros(size), settings, errors)

    @planning
    def cost(self, local: bool) -> Plan:
        """Ĉ_L or Ĉ_G, and ⟨ψ|ψ⟩."""
        return self._plan(2, self.cost_parts(local))

    @planning
    def terms(self, terms: Sequence[Term]) -> Plan:
        """The real and the imaginary part of each term in turn."""
        return self._plan(2 * len(terms), term_parts(terms))
