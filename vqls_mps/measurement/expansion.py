"""Plans that expand operators in Pauli strings and measure those on the ansatz's state alone."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.limits import require_qubits
from ..base.numbers import EPS
from ..operators.words import pauli_letters
from ..problems.problem import Problem
from . import paulis
from .paulis import MAX_PAULI_QUBITS, MAX_STRINGS, Explosion, Strings, product, string, total
from .plans import MAX_CIRCUITS, Parities, Plan, Setting, Term, planning
from .programs import Op, Preparation


def strings_plan(state: Preparation, operators: Sequence[Strings]) -> Plan:
    """The real parts of the operators' expectation values, all from one parametric program."""
    from scipy.sparse import csr_array

    x, z, rows = paulis.distinct(*(np.concatenate([o[k] for o in operators]) for k in (0, 1)))
    columns = np.repeat(np.arange(len(operators)), [len(o.c) for o in operators])
    values = np.concatenate([o.hermitian_weights() for o in operators])
    values = np.where(np.abs(values.real) > 1e-15 * np.abs(values), values.real, 0.0)
    table = csr_array((values, (rows, columns)), (len(x), len(operators)))
    table.eliminate_zeros()
    constants = table[np.flatnonzero(x | z == 0)].sum(0)
    kept = np.flatnonzero((x | z != 0) & (np.diff(table.indptr) > 0))
    x, z, table = x[kept], z[kept], table[kept]
    groups = paulis.shared_bases(x, z, abs(table).sum(1), MAX_CIRCUITS)
    if len(groups) > MAX_CIRCUITS:
        raise Explosion(f"more than {MAX_CIRCUITS:,} circuits")

    def qubits_of(masks: np.ndarray) -> list[int]:
        return [q for q in range(state.n) if int(np.bitwise_or.reduce(masks)) >> q & 1]

    measured = qubits_of(x | z)
    turns = [("RX", q) for q in qubits_of(x & z)] + [("RY", q) for q in qubits_of(x & ~z)]
    ops = [Op(name, (q,), f"setting[{k}]") for k, (name, q) in enumerate(turns)]
    listing = state.followed_by(ops, state.n, measured, len(ops))
    masks = np.zeros_like(x)
    for k, q in enumerate(measured):
        masks |= ((x | z) >> q & 1) << k
    settings = []
    for basis_x, basis_z, members in pacing.steps(groups):
        wanted = {"RX": (basis_x & basis_z, math.pi / 2), "RY": (basis_x & ~basis_z, -math.pi / 2)}
        angles = tuple(wanted[name][1] if wanted[name][0] >> q & 1 else 0.0 for name, q in turns)
        targets = np.unique((block := table[members]).indices)
        observable = Parities(masks[members], block[:, targets].toarray())
        settings.append(Setting(listing, angles, observable, targets))
    return Plan(constants, settings, np.array([o.error + 8 * EPS * o.size() for o in operators]))


@contextlib.contextmanager
def _refusing(what: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except Explosion as error:
        raise TooLargeError(f"The Pauli expansion of {what} needs {error}. {remedy}") from None


def _refusing_cost(local: bool) -> contextlib.AbstractContextManager[None]:
    remedy = "Use the hadamard method." if local else "Use the local cost."
    return _refusing(f"the {'local' if local else 'global'} cost", remedy)


class ProblemStrings:
    """A problem's operators as sums of Pauli strings."""

    @planning
    def __init__(self, problem: Problem) -> None:
        require_qubits(problem.n, MAX_PAULI_QUBITS, "The Pauli expansion")
        self._problem = problem
        self._sum = problem.operator.unitaries()
        self._unitary = functools.cache(self._strings)
        self._zero = functools.cache(self._projector)

    def _strings(self, index: int) -> Strings:
        """A_index. A word is one string, as Y = iXZ."""
        circuit = self._sum.circuits[index]
        if (letters := pauli_letters(circuit)) is None:
            return paulis.of_gates(circuit.gates)
        x, z = (sum(1 << q for q, p in letters.items() if p != other) for other in "ZX")
        return string(x, z, (1, 1j, -1, -1j)[(x & z).bit_count() % 4])

    def _projector(self, qubit: int) -> Strings:
        """U·|0⟩⟨0|_qubit·U†."""
        turned = paulis.conjugated(string(z=1 << qubit, c=0.5), self._problem.preparation.gates)
        return total([string(c=0.5), turned])

    @functools.cached_property
    def _b(self) -> Strings:
        """|b⟩⟨b|, which like every pure state has 2^n strings or more."""
        if 2**self._problem.n > MAX_STRINGS:
            raise Explosion(f"2^{self._problem.n} strings or more")
        return product(*map(self._zero, range(self._problem.n)))

    def _a(self) -> Strings:
        weights = pacing.steps(self._sum.coefficients)
        return total(self._unitary(k).scaled(c) for k, c in enumerate(weights))

    @planning
    def energy(self) -> list[Strings]:
        """−|b⟩⟨b| and A."""
        with _refusing("the energy", "Use the local cost."):
            return [self._b.scaled(-1), self._a()]

    @planning
    def cost(self, local: bool) -> list[Strings]:
        """H_L or H_G, and A†A."""
        n = self._problem.n
        with _refusing_cost(local):
            kept = total(self._zero(j).scaled(1 / n) for j in range(n)) if local else self._b
            a = self._a()
            lost = product(a.adjoint(), total([string(), kept.scaled(-1)]), a)
            return [lost, product(a.adjoint(), a)]

    def term(self, term: Term) -> Strings:
        """The operator whose expectation value the term is."""
        middle = self._b if term.name == "gamma" else string()
        middle = self._zero(term.qubit) if term.name == "delta" else middle
        return product(self._unitary(term.bra).adjoint(), middle, self._unitary(term.ket))


class PauliExpansion:
    """Makes the plans of the method "pauli"."""

    def __init__(self, problem: Problem, state: Preparation) -> None:
        self._strings, self._state = ProblemStrings(problem), state

    @planning
    def cost(self, local: bool) -> Plan:
        """Ĉ_L or Ĉ_G, and ⟨ψ|ψ⟩."""
        with _refusing_cost(local):
            return strings_plan(self._state, self._strings.cost(local))

    @planning
    def terms(self, terms: Sequence[Term]) -> Plan:
        """The real and the imaginary part of each term in turn."""
        with _refusing("these terms", "Use the hadamard method."):
            operators = [self._strings.term(term) for term in terms]
            return strings_plan(self._state, [o.scaled(w) for o in operators for w in (1, -1j)])
