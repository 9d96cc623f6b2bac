"""A tensor-network engine for the Variational Quantum Linear Solver.

The names below are the public interface. Each is imported on first use, so that importing the
package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.4.0"

_MODULES = {
    "ansatze.growth": ["growing_ansatz", "variable_ansatz"],
    "ansatze.layered": [
        "complex_layered_ansatz",
        "layered_ansatz",
        "product_ansatz",
        "three_qubit_ansatz",
        "tied_ansatz",
    ],
    "ansatze.qaoa": ["qaoa_ansatz"],
    "ansatze.staircase": ["staircase_ansatz"],
    "base.atomic": ["atomic_write", "make_folder"],
    "base.errors": [
        "InputError",
        "MissingPluginError",
        "TooLargeError",
        "VQLSError",
        "choice",
        "integer",
    ],
    "base.estimate": ["Estimate"],
    "base.families": ["Family"],
    "base.limits": ["available_cpus"],
    "base.options": ["Range"],
    "base.text": ["decode_text"],
    "base.versions": ["install_command", "library_versions"],
    "circuits.circuit": ["Circuit"],
    "circuits.foreign.conversion": ["as_circuit"],
    "circuits.gates": ["Gate"],
    "cli.plugins": ["plugin_option"],
    "costs.cost": ["Cost"],
    "engines.base": ["Engine", "Evaluation", "ResidualBound"],
    "io.progress": ["progress_bar"],
    "io.readers.qasm": ["from_qasm", "load_qasm"],
    "io.readers.system": ["read_problem", "self_contained"],
    "measurement.emulator.factory": ["Emulator"],
    "measurement.noise": ["Noise"],
    "operators.sums": ["PauliSum", "UnitarySum"],
    "operators.walk": ["walk_unitaries"],
    "optimizers.base": ["Objective"],
    "options": [
        "Settings",
        "load_plugin",
        "register_ansatz",
        "register_optimizer",
        "register_problem",
        "solve",
    ],
    "problems.diagonal": ["diagonal_problem"],
    "problems.hamiltonian": ["from_hamiltonian"],
    "problems.laplace": ["laplacian"],
    "problems.xxz": ["xxz"],
    "problems.hardware": ["hardware_problem"],
    "problems.ising": ["ising"],
    "problems.poisson": ["poisson"],
    "problems.problem": ["Problem"],
    "problems.system": ["from_matrix", "pauli_decomposition"],
    "problems.two_body": ["random_problem"],
    "training.checkpoint": ["FileCheckpoint"],
    "training.records": ["Crossing", "History", "Progress"],
    "training.solution": ["Solution", "load"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if TYPE_CHECKING:
    from .ansatze.growth import growing_ansatz as growing_ansatz, variable_ansatz as variable_ansatz
    from .ansatze.layered import (
        complex_layered_ansatz as complex_layered_ansatz,
        layered_ansatz as layered_ansatz,
        product_ansatz as product_ansatz,
        three_qubit_ansatz as three_qubit_ansatz,
        tied_ansatz as tied_ansatz,
    )
    from .ansatze.qaoa import qaoa_ansatz as qaoa_ansatz
    from .ansatze.staircase import staircase_ansatz as staircase_ansatz
    from .base.atomic import atomic_write as atomic_write, make_folder as make_folder
    from .base.errors import (
        InputError as InputError,
        MissingPluginError as MissingPluginError,
        TooLargeError as TooLargeError,
        VQLSError as VQLSError,
        choice as choice,
        integer as integer,
    )
    from .base.estimate import Estimate as Estimate
    from .base.families import Family as Family
    from .base.limits import available_cpus as available_cpus
    from .base.options import Range as Range
    from .base.text import decode_text as decode_text
    from .base.versions import (
        install_command as install_command,
        library_versions as library_versions,
    )
    from .circuits.circuit import Circuit as Circuit
    from .circuits.foreign.conversion import as_circuit as as_circuit
    from .circuits.gates import Gate as Gate
    from .cli.plugins import plugin_option as plugin_option
    from .costs.cost import Cost as Cost
    from .engines.base import (
        Engine as Engine,
        Evaluation as Evaluation,
        ResidualBound as ResidualBound,
    )
    from .io.progress import progress_bar as progress_bar
    from .io.readers.qasm import from_qasm as from_qasm, load_qasm as load_qasm
    from .io.readers.system import read_problem as read_problem, self_contained as self_contained
    from .measurement.emulator.factory import Emulator as Emulator
    from .measurement.noise import Noise as Noise
    from .operators.sums import PauliSum as PauliSum, UnitarySum as UnitarySum
    from .operators.walk import walk_unitaries as walk_unitaries
    from .optimizers.base import Objective as Objective
    from .options import (
        Settings as Settings,
        load_plugin as load_plugin,
        register_ansatz as register_ansatz,
        register_optimizer as register_optimizer,
        register_problem as register_problem,
        solve as solve,
    )
    from .problems.diagonal import diagonal_problem as diagonal_problem
    from .problems.hamiltonian import from_hamiltonian as from_hamiltonian
    from .problems.hardware import hardware_problem as hardware_problem
    from .problems.ising import ising as ising
    from .problems.laplace import laplacian as laplacian
    from .problems.poisson import poisson as poisson
    from .problems.problem import Problem as Problem
    from .problems.system import (
        from_matrix as from_matrix,
        pauli_decomposition as pauli_decomposition,
    )
    from .problems.two_body import random_problem as random_problem
    from .problems.xxz import xxz as xxz
    from .training.checkpoint import FileCheckpoint as FileCheckpoint
    from .training.records import Crossing as Crossing, History as History, Progress as Progress
    from .training.solution import Solution as Solution, load as load
else:  # hidden from type checkers, to which it would make any misspelt name a valid one
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f".{_HOMES[name]}", __name__)
        value = globals()[name] = getattr(module, name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
