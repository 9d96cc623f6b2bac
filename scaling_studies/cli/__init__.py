"""The subcommands that this package adds to `vqls`. Importing them loads only click."""

from .executors import executor_options
from .running import merge, sweep
from .viewing import export, plot, status

__all__ = ["executor_options", "export", "merge", "plot", "status", "sweep"]
