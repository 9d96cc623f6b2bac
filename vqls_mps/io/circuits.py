"""Circuits as columns, with one row a gate."""

import numpy as np

from ..circuits.circuit import Circuit
from ..circuits.gates import Allowance, Gate
from .arrays import Tree


def circuit_tree(circuit: Circuit) -> Tree:
    """The columns. `qubits` and `matrices` run on from one gate to the next."""
    gates = circuit.gates
    matrices = [gate.matrix.ravel() for gate in gates if gate.matrix is not None]
    errors = np.array([gate.error for gate in gates])
    return ({"error": errors} if errors.any() else {}) | {
        "n": circuit.n,
        "name": circuit.name,
        "gate": np.array([gate.name for gate in gates], "S12"),
        "width": np.array([len(gate.qubits) for gate in gates], np.int32),
        "qubits": np.array([q for gate in gates for q in gate.qubits], np.int32),
        "angle": np.array([gate.angle for gate in gates]),
        "scale": np.array([gate.scale for gate in gates]),
        "parameter": np.array(
            [-1 if g.parameter is None else g.parameter for g in gates], np.int32
        ),
        "matrices": np.concatenate([np.zeros(0, complex), *matrices]),
    }


def tree_circuit(tree: Tree) -> Circuit:
    """The circuit in such columns."""
    columns = [tree[key].tolist() for key in ("gate", "width", "angle", "scale", "parameter")]
    qubits, gates, qubit_at, matrix_at = tree["qubits"].tolist(), [], 0, 0
    for name, width, angle, scale, parameter in zip(*columns, strict=True):
        places, matrix = qubits[qubit_at : qubit_at + width], None
        qubit_at += width
        if name in (b"UNITARY", b"EVOLVE"):
            side = 2 ** len(places)
            matrix = tree["matrices"][matrix_at : matrix_at + side * side].reshape(side, side)
            matrix_at += matrix.size
        slot = None if parameter < 0 else parameter
        gates.append(
            Gate(name.decode(), *places, angle=angle, scale=scale, parameter=slot, matrix=matrix)
        )
    for k in np.flatnonzero(tree.get("error", ())):
        gates[k] = Allowance(gates[k].qubits[0], float(tree["error"][k]))
    return Circuit(tree["n"], gates, name=tree["name"])
