"""The general options of a solve. A field here is a key of a study and a flag of `vqls solve`."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ..base.errors import choice
from ..base.families import Family
from ..base.options import setting, settings_of
from ..base.registry import names_a_file, registries
from ..costs.cost import COSTS
from ..costs.engines import ENGINES, GRADIENTS, EngineFamily
from ..engines.base import EngineFactory
from ..optimizers.base import Optimizer
from ..optimizers.registry import OptimizerFamily, find_optimizer
from .rules import STOP_RULES
from .solution import Solution, load
from .starts import CLASSICAL, INITS


class Means(NamedTuple):
    """The optimiser, unless the run is to choose it, and the engine, unless it is an object."""

    optimizer: OptimizerFamily | None
    engine: EngineFamily | None


@dataclasses.dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """Constructing it checks each option by itself."""

    cost: str = setting(
        str,
        "auto",
        "The cost to train: by default local, but global for a small file.",
        choices=COSTS,
    )
    engine: str | EngineFactory = setting(str, "auto", "What evaluates the cost.")
    gradient: str = setting(str, "adjoint", "How gradients are computed.", choices=GRADIENTS)
    max_bond: int | None = setting(
        int, None, "Truncate the state to this bond dimension.", minimum=1
    )
    optimizer: str | Optimizer = setting(str, "auto", "What lowers the cost.")
    init: str | os.PathLike[str] | Solution | ArrayLike = setting(
        str, "near-b", f"Where training starts: {', '.join(INITS)}, or a saved solution."
    )
    stop: str = setting(str, "residual", "The stop rule.", choices=STOP_RULES)
    epsilon: float = setting(float, 0.01, "The trace distance to certify.", above=0, below=1)
    seed: int = setting(int, 0, "Seed of the start and of the optimiser.", minimum=0)
    max_iterations: int | None = setting(int, None, "Budget in iterations.", minimum=1)
    max_evaluations: int | None = setting(
        int, None, "Budget in the paper's cost evaluations.", minimum=1
    )
    max_seconds: float | None = setting(float, None, "Budget in seconds.", above=0)
    max_shots: int | None = setting(
        int, None, "Budget in shots, over the whole run and its bounds.", minimum=1
    )
    patience: int | None = setting(
        int, None, "Iterations without 1% progress that make a stall.", minimum=1
    )

    def __post_init__(self) -> None:
        for name, option in settings_of(type(self)).items():
            value, label = getattr(self, name), name + " rule" * (name == "stop")
            if value is option.default:
                continue
            if isinstance(value, str | os.PathLike) or not _is_object(name, value):
                object.__setattr__(self, name, option.check(label, value))
        if isinstance(self.init, str) and not self._starts_from_file():
            choice("init", self.init, INITS)

    def _starts_from_file(self) -> bool:
        return isinstance(self.init, str) and self.init not in INITS and names_a_file(self.init)

    def _starts_from_solution(self) -> bool:
        return isinstance(self.init, Solution) or self._starts_from_file()

    def _starts_classically(self) -> bool:
        return isinstance(self.init, str) and self.init == CLASSICAL

    def _brings_ansatz(self) -> bool:
        """Whether the start has a circuit of its own, which serves unless an ansatz is named."""
        return self._starts_from_solution() or self._starts_classically()

    def _start(self) -> str | Solution | ArrayLike:
        """`init`, with a file read."""
        if isinstance(self.init, os.PathLike) or self._starts_from_file():
            return load(str(self.init))
        return self.init

    def _means(self, values: Mapping[str, Any]) -> Means:
        """The optimiser and the engine that go with those further options."""
        given = [key for key, value in values.items() if value is not None]
        engine = None if callable(self.engine) else ENGINES.find(self.engine).taking(given)
        return Means(find_optimizer(self.optimizer), engine)

    def _engine(self, means: Means, n: int | None, ansatz: object = None) -> str | EngineFactory:
        """What `Cost` takes as its `engine`, once the families have their options."""
        if means.engine is None:
            return self.engine
        needs = False, False
        if means.optimizer is not None:
            needs = means.optimizer.needs(n, ansatz if means.engine.automatic else None)
        return means.engine.fitted(n, self.max_bond, *needs).build()


def _is_object(name: str, value: object) -> bool:
    """Whether it is something that only Python can give, and that is checked where it is used."""
    if value is None:
        return name == "seed"
    return name == "init" or (
        name in registries() and (callable(value) or isinstance(value, Family))
    )
