"""Finds an ansatz by its name."""

from ..base.errors import InputError, choice
from ..circuits.circuit import Circuit
from ..problems.problem import Problem
from .growth import Growth, growing_ansatz, variable_ansatz
from .layered import (
    complex_layered_ansatz,
    layered_ansatz,
    product_ansatz,
    three_qubit_ansatz,
    tied_ansatz,
)
from .qaoa import qaoa_ansatz

ANSATZE = (
    "layered",
    "complex-layered",
    "tied",
    "product",
    "three-qubit",
    "growing",
    "variable",
    "qaoa",
)
DEFAULT_LAYERS = {"layered": 4, "complex-layered": 4, "tied": 4, "qaoa": 1}


def check_layers(name: str, layers: int | None) -> None:
    """Refuse a depth for an ansatz that has none."""
    if layers is not None and name not in (*DEFAULT_LAYERS, "growing"):
        raise InputError(f"The {name} ansatz has no layers to set. Choose the layered one.")


def named_ansatz(name: str, problem: Problem, layers: int | None = None) -> Circuit | Growth:
    """The ansatz of that name, at the problem's width."""
    check_layers(choice("ansatz", name, ANSATZE), layers)
    if name == "growing":
        return growing_ansatz(layers=layers)
    if name == "variable":
        return variable_ansatz()
    if name == "three-qubit":
        return three_qubit_ansatz()
    if name == "product":
        return product_ansatz(problem.n)
    depth = DEFAULT_LAYERS[name] if layers is None else layers
    if name == "qaoa":
        return qaoa_ansatz(problem, depth)
    family = {"layered": layered_ansatz, "complex-layered": complex_layered_ansatz}
    return family.get(name, tied_ansatz)(problem.n, depth)
