"""Other libraries' objects: knowing one without an import, and saying how to convert it."""

_ADVICE = {
    ("qiskit", "SparseObservable"): "Convert it with SparsePauliOp.from_sparse_observable.",
    ("qiskit", "PauliList"): "Give the words their coefficients with SparsePauliOp.",
    ("qiskit", "Clifford"): "Convert it with its to_circuit().",
    ("qiskit", "StabilizerState"): "Convert it with its clifford.to_circuit().",
    ("openfermion", "FermionOperator"): "Convert it with openfermion.jordan_wigner.",
    ("openfermion", "MajoranaOperator"): "Convert it with openfermion.jordan_wigner.",
    ("openfermion", "PolynomialTensor"): "Convert it with openfermion.jordan_wigner.",
    ("pennylane", "FermiSentence"): "Convert it with qml.jordan_wigner.",
    ("pennylane", "FermiWord"): "Convert it with qml.jordan_wigner.",
    ("pyquil", "Program"): "Convert it with vqls_mps.rigetti.from_quil, and a pyQuil sum that "
    "goes with it with from_pauli_sum.",
    ("cirq", "AbstractCircuit"): "Convert it with vqls_mps.from_qasm(circuit.to_qasm()).",
    ("cirq", "PauliSum"): "Convert it with its matrix(), or list its terms in a PauliSum.",
    ("qutip", "Qobj"): "Convert it with its full().",
}
_IN_GENERAL = {
    "circuit": "Give a Circuit, one of Qiskit or PennyLane, or OpenQASM through from_qasm.",
    "sum": "List its terms in a PauliSum. pauli_decomposition makes one of a matrix.",
    "array": "Convert it to a NumPy array or a SciPy sparse matrix. A may also be a PauliSum, "
    "and b a Circuit.",
    "text": "read_problem reads a file of A or b, and load_qasm the file of a circuit.",
}


def is_instance(value: object, package: str, *names: str) -> bool:
    """Whether `value` is of a class that has one of those names in that package."""
    return any(
        kind.__name__ in names and str(kind.__module__).partition(".")[0] == package
        for kind in type(value).__mro__
    )


def advice_for(value: object) -> str | None:
    """How to convert an object of a kind that users are known to hold."""
    return next((text for kind, text in _ADVICE.items() if is_instance(value, *kind)), None)


def described(value: object, wanted: str) -> str:
    """The end of a refusal: the value's type, and how to make it a "circuit", "sum" or "array"."""
    named = isinstance(value, str) or hasattr(value, "__fspath__")
    return (
        f"a {type(value).__name__}. {advice_for(value) or _IN_GENERAL['text' if named else wanted]}"
    )
