"""Scaling studies: a study goes in; time-to-solution data, statistics and plots come out.

Names load on first use, because `vqls --help` imports this package.
"""

import importlib
from typing import TYPE_CHECKING

_MODULES = {
    "analysis.fits": ["Fit", "fit", "fit_points"],
    "analysis.plots": ["COLORS", "plot_cost_curves", "plot_time_to_solution"],
    "analysis.statistics": ["Estimate", "Summary", "curves", "summarize"],
    "executors.dask": ["Dask"],
    "executors.driver": ["Forecast", "dry_run", "sweep"],
    "executors.local": ["LocalPool"],
    "executors.slurm": ["Slurm"],
    "storage.results": ["Results", "load", "merge"],
    "studies.study": ["Study"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if TYPE_CHECKING:
    from .analysis.fits import Fit as Fit, fit as fit, fit_points as fit_points
    from .analysis.plots import (
        COLORS as COLORS,
        plot_cost_curves as plot_cost_curves,
        plot_time_to_solution as plot_time_to_solution,
    )
    from .analysis.statistics import (
        Estimate as Estimate,
        Summary as Summary,
        curves as curves,
        summarize as summarize,
    )
    from .executors.dask import Dask as Dask
    from .executors.driver import Forecast as Forecast, dry_run as dry_run, sweep as sweep
    from .executors.local import LocalPool as LocalPool
    from .executors.slurm import Slurm as Slurm
    from .storage.results import Results as Results, load as load, merge as merge
    from .studies.study import Study as Study
else:  # hidden from type checkers, to which it would make any misspelt name a valid one
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f".{_HOMES[name]}", __name__)
        value = globals()[name] = getattr(module, name)
        return value

    def __dir__() -> list[str]:
        return [*__all__]
