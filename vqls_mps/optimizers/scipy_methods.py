"""The methods of `scipy.optimize.minimize`."""

import functools
import warnings
from typing import Any

import numpy as np

from .base import Objective, State
from .registry import register_optimizer

_MANY = 2**31 - 1
_JOURNAL_NUMBERS = 2**23

# SciPy's own tolerances and limits are switched off: the stop rule and the budgets decide.
#: name → (0 for costs alone, 1 with gradients, 2 with Hessians too; options)
METHODS: dict[str, tuple[int, dict[str, Any]]] = {
    "Nelder-Mead": (0, {"maxiter": _MANY, "maxfev": _MANY, "xatol": 1e-12, "fatol": 0}),
    "Powell": (0, {"maxiter": _MANY, "maxfev": _MANY, "ftol": 1e-12}),
    "COBYLA": (0, {"maxiter": 10**6, "tol": 1e-10}),
    "COBYQA": (0, {"maxiter": _MANY, "maxfev": _MANY, "final_tr_radius": 1e-10}),
    "CG": (1, {"maxiter": _MANY, "gtol": 0}),
    "BFGS": (1, {"maxiter": _MANY, "gtol": 0}),
    "Newton-CG": (1, {"maxiter": _MANY, "xtol": 1e-14}),
    "L-BFGS-B": (1, {"maxiter": _MANY, "maxfun": _MANY, "ftol": 0, "gtol": 0}),
    "TNC": (1, {"maxfun": _MANY, "ftol": 0, "gtol": 0, "xtol": 0}),
    "SLSQP": (1, {"maxiter": _MANY, "ftol": 1e-30}),
    "trust-constr": (1, {"maxiter": _MANY, "gtol": 0, "xtol": 1e-14}),
    "dogleg": (2, {"maxiter": _MANY, "gtol": 1e-16}),
    "trust-ncg": (2, {"maxiter": _MANY, "gtol": 1e-16}),
    "trust-exact": (2, {"maxiter": _MANY, "gtol": 1e-16}),
    "trust-krylov": (2, {"maxiter": _MANY, "gtol": 1e-16}),
}
#: (patience, and more for each parameter), for those whose iterations are unusually small or large.
_PATIENCE = dict.fromkeys(("Nelder-Mead", "COBYLA", "COBYQA"), (500, 50)) | {"Powell": (20, 0)}


class _Journal:
    """SciPy's state cannot be saved, so a run resumes by being told the same answers again.

    Once the journal is full it is dropped, and a resumed run restarts from its last iterate.
    """

    def __init__(self, objective: Objective, state: State, width: int) -> None:
        self.objective, self.state, self.width = objective, state, width
        if "journal" not in state or state["rows"] < 0:
            state.update(start=state["theta"], journal=np.zeros((64, width)), rows=np.array(0))
            state["iterations"] = np.array(0)
        self.row = self.iteration = 0

    def answer(self, theta: np.ndarray) -> np.ndarray:
        """The cost, followed by the gradient if the method takes one."""
        state, self.row = self.state, self.row + 1
        if self.row <= state["rows"]:
            return state["journal"][self.row - 1].copy()
        if self.width == 1:
            found = np.array([self.objective.value(theta)])
        else:
            found = np.append(*self.objective.value_and_grad(theta))
        if self.row * self.width > _JOURNAL_NUMBERS:
            state.update(journal=np.zeros((0, self.width)), rows=np.array(-1))
            return found
        if self.row > len(state["journal"]):
            state["journal"] = np.concatenate([state["journal"], np.zeros_like(state["journal"])])
        state["journal"][self.row - 1], state["rows"] = found, np.array(self.row)
        return found

    def iterate(self, theta: np.ndarray, *_: Any) -> None:
        self.iteration += 1
        if self.iteration > self.state["iterations"]:
            self.state.update(theta=np.array(theta), iterations=np.array(self.iteration))
            self.objective.iterate(self.state["theta"])


def minimize(method: str, objective: Objective, state: State, rng: np.random.Generator) -> None:
    """A method of `scipy.optimize.minimize`.

    A Hessian comes from differences of gradients, each one counted.
    """
    from scipy import optimize

    (order, options), size = METHODS[method], len(state["theta"])
    journal = _Journal(objective, state, 1 + size * (order > 0))

    def function(theta: np.ndarray) -> Any:
        found = journal.answer(theta)
        return (found[0], found[1:]) if order else found[0]

    def hessian(theta: np.ndarray) -> np.ndarray:
        rows = optimize.approx_fprime(theta, lambda moved: journal.answer(moved)[1:], 1e-7)
        values, vectors = np.linalg.eigh(np.atleast_2d(rows + rows.T) / 2)
        if method == "dogleg":  # which gives up on a Hessian that is not positive definite
            values = np.maximum(np.abs(values), 1e-8 * np.abs(values).max())
        return (vectors * values) @ vectors.T

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy")  # the status says how the run ended
        optimize.minimize(
            function,
            state["start"],
            method=method,
            jac=order > 0 or None,
            hess=hessian if order == 2 else None,
            callback=journal.iterate,
            options=options,
        )


for _method in METHODS:
    _fixed, _each = _PATIENCE.get(_method, (500, 0))
    _register = register_optimizer(_method, patience=_fixed, patience_per_parameter=_each)
    _register(functools.partial(minimize, _method))
