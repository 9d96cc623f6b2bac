"""The pyQuil adapter: the same costs from Quil programs, in process, on a QVM or on a QPU.

Importing this package does not import pyQuil.
"""

from ..measurement.bounds import ShotBound
from ..measurement.noise import Noise
from ..measurement.plans import Workload
from .factory import PyQuil
from .library import MachineError
from .quil import to_quil
from .reading import from_pauli_sum, from_quil, load_quil
from .record import read_measurements
from .validation import Validation, validate

__all__ = [
    "MachineError",
    "Noise",
    "PyQuil",
    "ShotBound",
    "Validation",
    "Workload",
    "from_pauli_sum",
    "from_quil",
    "load_quil",
    "read_measurements",
    "to_quil",
    "validate",
]
