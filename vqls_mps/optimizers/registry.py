"""Optimisers by name. A module of this package that registers one is found without being listed."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.errors import InputError, integer
from ..base.families import Family
from ..base.options import Function, unwrapped
from ..base.registry import Registry
from ..circuits.circuit import Circuit
from ..circuits.refit import blocks_of, is_full_staircase
from .base import Objective, State

_JACOBIAN_QUBITS = 16


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class OptimizerFamily(Family):
    """An optimiser, with what it needs of an engine and of the run."""

    kind = "optimizer"

    patience: int = 500
    patience_per_parameter: int = 0
    least_squares: bool = False
    curvature: bool = False
    prepare: Callable[[], object] | None = None

    @classmethod
    def leading(cls, function: Callable[..., Any]) -> tuple[str, ...]:
        if inspect.isgeneratorfunction(unwrapped(function)):
            raise InputError("It must call objective.iterate(theta), not yield.")
        return ("objective", "state", "rng")

    def needs(self, n: int | None, ansatz: object) -> tuple[bool, bool]:
        """Whether the engine must give least squares, and whether it must give curvature.

        One that takes either is given least squares on a few qubits, unless on a staircase.
        Without an `ansatz`, that choice is left open.
        """
        if not (self.least_squares and self.curvature):
            return self.least_squares, self.curvature
        small = ansatz is not None and n is not None and n <= _JACOBIAN_QUBITS
        return small and not (isinstance(ansatz, Circuit) and is_full_staircase(ansatz)), True

    def make_ready(self, ansatz: Circuit) -> None:
        """Import and compile what it needs for this circuit, before the run's clock starts."""
        if self.prepare is not None:
            self.prepare()
        if self.curvature and (blocks := blocks_of(ansatz)) is not None:
            blocks.load_kernels(np.zeros(ansatz.num_parameters))

    def run(self, objective: Objective, state: State, rng: np.random.Generator) -> None:
        """Optimise with these options. What fails inside the objective is not the optimiser's."""
        with self.blamed(unless_from=type(objective).__module__.rpartition(".")[0]):
            self.function(objective, state, rng, **self.arguments())
            if not self.builtin and "theta" in state:  # it may never have evaluated its last step
                objective.value(state["theta"])


OPTIMIZERS = Registry(OptimizerFamily, __package__, keywords=("auto",))


def find_optimizer(value: Any) -> OptimizerFamily | None:
    """The optimiser of a name or a function; None for "auto", which leaves the choice to the run.

    Case matters only between "bfgs" and SciPy's "BFGS".
    """
    if isinstance(value, str) and value not in (known := OPTIMIZERS.builtins()):
        if value.lower() == "auto":
            return None
        value = next((name for name in known if name.lower() == value.lower()), value)
    return OPTIMIZERS.find(value)


def register_optimizer(
    name: str,
    *,
    patience: int = 500,
    patience_per_parameter: int = 0,
    least_squares: bool = False,
    curvature: bool = False,
    prepare: Callable[[], object] | None = None,
    check: Callable[..., object] | None = None,
    version: str | int | None = None,
) -> Callable[[Function], Function]:
    """A decorator that names a function `(objective, state, rng, option, …)`. See `Objective`.

    `state` starts as `{"theta": angles}`. A resumed run calls the function anew with the `state`
    and the `rng` of its last iteration, so keep all memory there, as numbers and arrays, and set it
    up only if it is missing. An ansatz that grows calls it anew for each circuit.

    - An optimiser that returns has stalled. Its last `state["theta"]` is evaluated first.
    - One that makes 1,000 + 100·P calls on P angles without `iterate`, such as a bare
      `scipy.optimize.minimize`, is from then on charged an iteration for every P + 1 calls.
    - Angles that are not finite end the run as stalled. A wrong shape is an error.

    Args:
        name: What `solve`, `--optimizer` and the key `optimizer` call it.
        patience: By default, a run has stalled after this many iterations without progress.
        patience_per_parameter: And this many more for each parameter of the ansatz.
        least_squares: Whether it calls `objective.least_squares`, so that the engine must have it.
        curvature: The same for `objective.gauss_newton` and `objective.metric`. With both, the
            engine need have only these.
        prepare: Is called before the run's clock starts, to import or to compile.
        check: As for `register_problem`.
        version: As for `register_problem`.

    Examples:
        >>> import vqls_mps as vq
        >>> @vq.register_optimizer("downhill")
        ... def downhill(objective, state, rng, rate: float = 0.1) -> None:
        ...     while True:
        ...         _, gradient = objective.value_and_grad(state["theta"])
        ...         state["theta"] = state["theta"] - rate * gradient
        ...         objective.iterate(state["theta"])
        >>> vq.solve(vq.ising(4, 5), optimizer="downhill", rate=0.5, epsilon=0.1).status
        'certified'
    """
    return OPTIMIZERS.register(
        name,
        patience=integer("patience", patience, 1),
        patience_per_parameter=integer("patience_per_parameter", patience_per_parameter),
        least_squares=least_squares,
        curvature=curvature,
        prepare=prepare,
        check=check,
        version=version,
    )
