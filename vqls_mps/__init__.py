"""A tensor-network engine for the Variational Quantum Linear Solver.

The names below are the public interface. Each is imported on first use, so that importing the
package costs nothing.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "ansatze.layered": [
        "complex_layered_ansatz",
        "layered_ansatz",
        "product_ansatz",
        "three_qubit_ansatz",
        "tied_ansatz",
    ],
    "ansatze.growth": ["growing_ansatz", "variable_ansatz"],
    "circuits.circuit": ["Circuit"],
    "circuits.gates": ["Gate"],
    "costs.cost": ["Cost"],
    "base.errors": ["InputError", "TooLargeError", "VQLSError"],
    "base.estimate": ["Estimate"],
    "base.atomic": ["atomic_write", "make_folder"],
    "training.checkpoint": ["FileCheckpoint"],
    "io.readers.system": ["read_problem"],
    "base.versions": ["library_versions"],
    "base.limits": ["available_cpus"],
    "operators.sums": ["PauliSum", "UnitarySum"],
    "operators.walk": ["walk_unitaries"],
    "problems.diagonal": ["diagonal_problem"],
    "problems.hardware": ["hardware_problem"],
    "problems.ising": ["ising"],
    "problems.poisson": ["poisson"],
    "problems.problem": ["Problem"],
    "problems.system": ["from_matrix", "pauli_decomposition"],
    "problems.two_body": ["random_problem"],
    "ansatze.qaoa": ["qaoa_ansatz"],
    "options.solve": ["Settings"],
    "training.solution": ["Solution", "load"],
    "training.solver": ["solve"],
    "training.records": ["Crossing", "History", "Progress"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
