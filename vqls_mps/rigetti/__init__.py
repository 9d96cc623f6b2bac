"""The pyQuil adapter: the same costs from Quil programs, in process, on a QVM or on a QPU.

Importing this package does not import pyQuil.
"""

from .bounds import ShotBound
from .factory import PyQuil
from .library import MachineError
from .noise import Noise
from .plans import Workload
from .quil import to_quil

__all__ = ["MachineError", "Noise", "PyQuil", "ShotBound", "Workload", "to_quil"]
