"""Local observables of a wide state, measured on their light cones alone."""

from ..base.errors import InputError
from ..base.limits import require_qubits
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..operators.words import parse_word, pauli_letters
from .expansion import strings_plan
from .paulis import MAX_PAULI_QUBITS, of_gates
from .plans import Plan, planning
from .programs import Preparation


def light_cone(ansatz: Circuit, qubits: set[int]) -> tuple[Circuit, dict[int, int]]:
    """The gates that can affect `qubits`, on renumbered qubits, and each qubit's new number."""
    reached, kept = set(qubits), []
    for gate in reversed(ansatz.gates):
        if reached.intersection(gate.qubits):
            reached.update(gate.qubits)
            kept.append(gate)
    places = {q: k for k, q in enumerate(sorted(reached))}
    gates = [
        Gate(
            gate.name,
            *(places[q] for q in gate.qubits),
            angle=gate.angle,
            parameter=gate.parameter,
            scale=gate.scale,
            matrix=gate.matrix,
        )
        for gate in reversed(kept)
    ]
    return Circuit(len(places), gates), places


@planning
def word_plan(ansatz: Circuit, word: str) -> tuple[Preparation, Plan]:
    """The plan for the expectation value of a Pauli word, and the cone that it runs on."""
    letters = pauli_letters(parse_word(word, ansatz.n))
    if letters is None:
        raise InputError(f"{word!r} is not a Pauli word.")
    cone, places = light_cone(ansatz, set(letters) or {0})
    require_qubits(cone.n, MAX_PAULI_QUBITS, "A light cone")
    state = Preparation(cone)
    operator = of_gates([Gate(letter, places[q]) for q, letter in letters.items()])
    return state, strings_plan(state, [operator])
