"""Problems as trees of arrays."""

import dataclasses
import itertools

import numpy as np

from ..circuits.circuit import Circuit
from ..operators.base import Operator
from ..operators.sums import PauliSum, UnitarySum
from ..problems.problem import Problem
from ..problems.spectrum import Spectrum
from .arrays import Tree
from .circuits import circuit_tree, tree_circuit


def _operator_tree(operator: Operator) -> Tree:
    terms = operator.unitaries()
    gates = [gate for circuit in terms.circuits for gate in circuit.gates]
    return {
        "type": "pauli-sum" if isinstance(terms, PauliSum) else "unitary-sum",
        "coefficients": terms.coefficients,
        "starts": np.cumsum([0, *(len(circuit.gates) for circuit in terms.circuits)]),
        "gates": circuit_tree(Circuit(terms.n, gates)),
    }


def _tree_operator(tree: Tree) -> Operator:
    kind = {"pauli-sum": PauliSum, "unitary-sum": UnitarySum}[tree["type"]]
    joined = tree_circuit(tree["gates"])
    parts = [Circuit(joined.n, joined.gates[a:b]) for a, b in itertools.pairwise(tree["starts"])]
    return kind(joined.n, zip(tree["coefficients"].tolist(), parts, strict=True))


def problem_tree(problem: Problem) -> Tree:
    """All that defines the problem."""
    return {
        "name": problem.name,
        "default_ansatz": problem.default_ansatz,
        "operator": _operator_tree(problem.operator),
        "preparation": circuit_tree(problem.preparation),
        "spectrum": dataclasses.asdict(problem.spectrum),
    }


def tree_problem(tree: Tree) -> Problem:
    """The problem in such a tree."""
    preparation = tree_circuit(tree["preparation"])
    problem = Problem(_tree_operator(tree["operator"]), preparation, name=tree["name"])
    problem.spectrum = Spectrum(**tree["spectrum"])
    problem.default_ansatz = tree["default_ansatz"]
    return problem
