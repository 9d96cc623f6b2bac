"""Finds an optimiser by its name."""

import functools
import importlib
from collections.abc import Callable
from typing import NamedTuple

from ..base.errors import choice
from . import scipy_methods
from .base import Optimizer


class _Entry(NamedTuple):
    module: str
    function: str
    #: Iterations without progress that make a stall, for a given number of parameters.
    patience: Callable[[int], int]


_OWN = {
    "lbfgs": _Entry("quasi_newton", "lbfgs", lambda size: 500),
    "bfgs": _Entry("quasi_newton", "bfgs", lambda size: 500),
    "line-search": _Entry("line_search", "random_directions", lambda size: 500 + 20 * size),
    "coordinate": _Entry("line_search", "coordinates", lambda size: 50),
    "levenberg-marquardt": _Entry("least_squares", "levenberg_marquardt", lambda size: 100),
    "spsa": _Entry("spsa", "spsa", lambda size: 200 + 20 * size),
}
OPTIMIZERS = ("auto", *_OWN, *scipy_methods.METHODS)


def optimizer_name(name: str) -> str:
    """The name as `OPTIMIZERS` spells it. Case matters only between "bfgs" and SciPy's "BFGS"."""
    if name in OPTIMIZERS:
        return name
    folded = {option.lower(): option for option in reversed(OPTIMIZERS)}
    return choice("optimizer", folded.get(str(name).lower(), name), OPTIMIZERS)


def find_optimizer(name: str, size: int) -> tuple[Optimizer, int]:
    """The optimiser, and its default patience on `size` parameters."""
    if name in _OWN:
        module, function, patience = _OWN[name]
        return getattr(importlib.import_module(f".{module}", __package__), function), patience(size)
    small_steps = name in ("Nelder-Mead", "COBYLA", "COBYQA")
    patience_left = 500 + 50 * size if small_steps else 20 if name == "Powell" else 500
    return functools.partial(scipy_methods.minimize, name), patience_left
