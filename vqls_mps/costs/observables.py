"""A cost as the ratio of two observables, for another framework to measure."""

from typing import Any, NamedTuple

from ..base import pacing
from ..circuits.exports import framework
from ..engines.base import ENERGY
from ..measurement.expansion import ProblemStrings
from ..measurement.paulis import Strings, string
from ..problems.problem import Problem


class Observables(NamedTuple):
    """The cost of a state is ⟨numerator⟩ / ⟨denominator⟩."""

    numerator: Any
    denominator: Any


def _operators(problem: Problem, kind: str) -> list[Strings]:
    strings = ProblemStrings(problem)
    if kind == ENERGY:
        return strings.energy()
    numerator, norm = strings.cost(kind.startswith("local"))
    return [numerator, string() if kind.endswith("unnormalized") else norm]


def _terms(operator: Strings, n: int) -> list[tuple[str, float]]:
    """The Hermitian part as words of n letters, qubit 0 first, with their coefficients."""
    rows = zip(operator.x.tolist(), operator.z.tolist(), operator.hermitian_weights(), strict=True)
    terms = [
        ("".join("IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in range(n)), float(c.real))
        for x, z, c in pacing.steps(list(rows))
    ]
    return [term for term in terms if term[1]] or [("I" * n, 0.0)]


@pacing.task("the observables for Qiskit")
def qiskit_observables(problem: Problem, kind: str) -> Observables:
    """Two `SparsePauliOp`s. The first letter of a label is Qiskit's last qubit, and our first."""
    listed = framework("qiskit").quantum_info.SparsePauliOp.from_list
    return Observables(*(listed(_terms(part, problem.n)) for part in _operators(problem, kind)))


def pennylane_observables(problem: Problem, kind: str) -> Observables:
    """Two sums of Pauli words, in which qubit q is wire q."""
    qml = framework("pennylane")

    def observable(operator: Strings) -> Any:
        terms = pacing.steps(_terms(operator, problem.n))
        words = {qml.pauli.PauliWord(dict(enumerate(word))): c for word, c in terms}
        return qml.pauli.PauliSentence(words).operation(wire_order=[0])

    with qml.QueuingManager.stop_recording():
        return pacing.run(
            "the observables for PennyLane",
            lambda: Observables(*map(observable, _operators(problem, kind))),
        )
