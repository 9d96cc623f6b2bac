"""Problems as trees of arrays."""

import itertools

import numpy as np

from ..base.errors import integer
from ..circuits.circuit import Circuit
from ..operators.base import Operator
from ..operators.chain import MpoOperator
from ..operators.entries import square_matrix
from ..operators.matrix import MatrixOperator
from ..operators.stencils import LaplaceOperator
from ..operators.sums import PauliSum, UnitarySum
from ..problems.problem import Problem
from ..problems.scaling import Scaling
from ..problems.spectrum import Spectrum
from .arrays import Tree
from .circuits import circuit_tree, tree_circuit

#: What a problem may have beyond A, U and σ. It is stored where it differs from the default.
_OPTIONAL = ("size", "scale", "input_error", "default_cost", "dimensions")


def _operator_tree(operator: Operator) -> Tree:
    if isinstance(operator, MatrixOperator):
        entries = operator.sparse().tocoo()
        places = {"rows": entries.row.astype(np.int32), "columns": entries.col.astype(np.int32)}
        return {"type": "matrix", "n": operator.n, "values": entries.data, **places}
    if isinstance(operator, MpoOperator):
        sites = operator.mpo()
        return {
            "type": "mpo",
            "bonds": np.array([*map(len, sites), 1], np.int32),
            "values": np.concatenate([site.ravel() for site in sites]),
            "weight": operator.weight,
        } | ({"laplace_axes": operator.axes} if isinstance(operator, LaplaceOperator) else {})
    terms = operator.unitaries()
    gates = [gate for circuit in terms.circuits for gate in circuit.gates]
    return {
        "type": "pauli-sum" if isinstance(terms, PauliSum) else "unitary-sum",
        "coefficients": terms.coefficients,
        "starts": np.cumsum([0, *(len(circuit.gates) for circuit in terms.circuits)]),
        "gates": circuit_tree(Circuit(terms.n, gates)),
    }


def _tree_operator(tree: Tree) -> Operator:
    if tree["type"] == "matrix":
        from scipy.sparse import coo_array

        shape = (2 ** integer("n", tree["n"], 1, 62),) * 2
        entries = coo_array((tree["values"], (tree["rows"], tree["columns"])), shape)
        return MatrixOperator(square_matrix(entries))
    if "laplace_axes" in tree:
        return LaplaceOperator(len(tree["bonds"]) - 1, integer("axes", tree["laplace_axes"], 1, 3))
    if tree["type"] == "mpo":
        shapes = [(*bonds, 2, 2) for bonds in itertools.pairwise(tree["bonds"].tolist())]
        pieces = np.split(tree["values"], np.cumsum(np.prod(shapes, axis=1))[:-1])
        sites = [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
        return MpoOperator(sites, weight=tree["weight"])
    kind = {"pauli-sum": PauliSum, "unitary-sum": UnitarySum}[tree["type"]]
    joined = tree_circuit(tree["gates"])
    parts = [Circuit(joined.n, joined.gates[a:b]) for a, b in itertools.pairwise(tree["starts"])]
    return kind(joined.n, zip(tree["coefficients"].tolist(), parts, strict=True))


def _spectrum_tree(spectrum: Spectrum) -> Tree:
    return {key: getattr(spectrum, key) for key in ("sigma", "norm", "source", "proven")}


def identity_tree(problem: Problem) -> Tree:
    """What a checkpoint knows its problem by. Learning more of the spectrum does not change it."""
    tree, spectrum = problem_tree(problem), problem.spectrum
    del tree["least_kappa"]
    for key in ("positive_definite", "dimensions"):
        tree.pop(key, None)
    return tree | {"spectrum": _spectrum_tree(spectrum.superseded or spectrum)}


def problem_tree(problem: Problem) -> Tree:
    """All that defines the problem."""
    tree = {
        "name": problem.name,
        "default_ansatz": problem.default_ansatz,
        "operator": _operator_tree(problem.operator),
        "preparation": circuit_tree(problem.preparation),
        "spectrum": _spectrum_tree(problem.spectrum),
        "least_kappa": problem.spectrum.least_kappa,
    }
    for key in _OPTIONAL:
        if getattr(problem, key) != getattr(Problem, key):
            tree[key] = getattr(problem, key)
    if problem.scaling is not None:
        tree["scaling"] = dict(vars(problem.scaling))
    if vars(problem).get("positive_definite"):  # if it is known by now: a proof can take long
        tree["positive_definite"] = True
    return tree | ({"notes": "\n".join(problem.notes)} if problem.notes else {})


def tree_problem(tree: Tree) -> Problem:
    """The problem in such a tree."""
    return Problem(
        _tree_operator(tree["operator"]),
        tree_circuit(tree["preparation"]),
        name=tree["name"],
        default_ansatz=tree["default_ansatz"],
        notes=tree.get("notes", "").splitlines(),
        spectrum=Spectrum(**tree["spectrum"], least_kappa=tree.get("least_kappa", 1.0)),
        scaling=Scaling(**tree["scaling"]) if "scaling" in tree else None,
        positive_definite=tree.get("positive_definite"),
        **{key: tree[key] for key in _OPTIONAL if key in tree},
    )
