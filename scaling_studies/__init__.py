"""Scaling studies: a study goes in; time-to-solution data, statistics and plots come out."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.fits import Fit, fit, fit_points
    from .analysis.plots import COLORS, plot_cost_curves, plot_time_to_solution
    from .analysis.statistics import Estimate, Summary, curves, summarize
    from .executors.dask import Dask
    from .executors.driver import Forecast, dry_run, sweep
    from .executors.local import LocalPool
    from .executors.slurm import Slurm
    from .storage.results import Results, load, merge
    from .studies.study import Study

__all__ = [
    "COLORS",
    "Dask",
    "Estimate",
    "Fit",
    "Forecast",
    "LocalPool",
    "Results",
    "Slurm",
    "Study",
    "Summary",
    "curves",
    "dry_run",
    "fit",
    "fit_points",
    "load",
    "merge",
    "plot_cost_curves",
    "plot_time_to_solution",
    "summarize",
    "sweep",
]

# Names load on first use, because `vqls --help` imports this package.
_MODULES = {
    "executors.driver": ("Forecast", "dry_run", "sweep"),
    "executors.dask": ("Dask",),
    "executors.local": ("LocalPool",),
    "executors.slurm": ("Slurm",),
    "analysis.fits": ("Fit", "fit", "fit_points"),
    "analysis.plots": ("COLORS", "plot_cost_curves", "plot_time_to_solution"),
    "storage.results": ("Results", "load", "merge"),
    "analysis.statistics": ("Estimate", "Summary", "curves", "summarize"),
    "studies.study": ("Study",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
