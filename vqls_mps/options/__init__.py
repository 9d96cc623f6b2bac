"""A whole solve as flat options, for the command line and for studies.

`solve` and the decorators reach users through this module, so that the general settings are
reserved before a user's options are checked against them.
"""

from ..ansatze.registry import register_ansatz
from ..base.plugins import load_plugin
from ..optimizers.registry import register_optimizer
from ..problems.registry import register_problem
from ..training.solver import solve
from .settings import Settings

__all__ = [
    "Settings",
    "load_plugin",
    "register_ansatz",
    "register_optimizer",
    "register_problem",
    "solve",
]
