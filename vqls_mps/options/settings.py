"""A whole solve as flat options: those of `vqls solve`, and the keys of a study file."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ..ansatze.base import Growth
from ..ansatze.registry import ANSATZE, AnsatzFamily, layered_family
from ..base.families import Family
from ..base.options import setting, settings_of
from ..base.registry import RESERVED, registries, share
from ..circuits.circuit import Circuit
from ..costs.cost import Cost, cost_kind
from ..costs.engines import ENGINES
from ..engines.base import EngineFactory
from ..io.readers.circuits import is_circuit_file
from ..optimizers.registry import find_optimizer
from ..problems.problem import Problem
from ..problems.registry import PROBLEMS, ProblemFamily
from ..training.checkpoint import CheckpointStore
from ..training.classical import ClassicalStart
from ..training.earlier import continued
from ..training.options import Means, SolveOptions
from ..training.records import Progress
from ..training.solution import Solution
from ..training.solver import solve
from ..training.starts import initial_angles
from .files import in_qubit_order, with_preparation


@dataclasses.dataclass(frozen=True, kw_only=True)
class _System:
    """The problem and the ansatz. Their families declare and check the fields without a `setting`.

    Those are the options of release 0.1, which `dataclasses.fields` must go on listing. A new
    option needs no field.
    """

    problem: str | os.PathLike[str] | Callable[..., Problem] = setting(
        str, "ising", "The name of a problem, or a file that holds A."
    )
    n: int | None = None
    kappa: float | None = None
    coupling: float | None = None
    instance: int | None = None
    probability: float | None = None
    rhs: str | os.PathLike[str] | None = None
    sigma: float | None = None
    decimal: str | None = None
    decomposition: str | None = None
    ansatz: str | os.PathLike[str] | Callable[..., Circuit | Growth] | None = setting(
        str,
        None,
        "The name of an ansatz, or a Quil or OpenQASM file; by default the problem's own.",
    )
    layers: int | None = None
    driver: str | None = None
    mixer: str | None = None
    driver_scale: str | None = None


_FAMILY_FIELDS = [field.name for field in dataclasses.fields(_System) if not field.metadata]


class _Parts(NamedTuple):
    problem: ProblemFamily
    #: None until the problem, or the solution to start from, is at hand.
    ansatz: AnsatzFamily | None
    means: Means
    #: The options of a layered ansatz, if it is for the problem to say whether it is real.
    layered: Mapping[str, Any]

    def families(self) -> list[Family]:
        return [family for family in (self.problem, self.ansatz, *self.means) if family]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings(SolveOptions, _System):
    """Every option of a solve, flat: `Settings(problem="ising", n=10, kappa=20, shots=1000)`.

    Constructing it checks them all, without building anything. Any option of the problem, the
    ansatz, the optimiser or the engine is a keyword and an attribute, and `dataclasses.replace`
    takes it. In Python those four may be functions.

    Args:
        problem: A problem's name, a file that holds A, or a function.
        n: Number of qubits.
        kappa: Condition number.
        coupling: As for `ising`.
        instance: As for `ising` and `random_problem`.
        probability: As for `random_problem`.
        rhs: As for `read_problem`.
        sigma: As for `read_problem`.
        decimal: As for `read_problem`.
        decomposition: As for `read_problem`.
        ansatz: An ansatz's name, a circuit's file, or a function.
        layers: Layers of the ansatz, or rounds of QAOA.
        driver: As for `qaoa_ansatz`.
        mixer: As for `qaoa_ansatz`.
        driver_scale: "kappa" scales the driver of QAOA, and "one" does not.
        cost: As for `solve`.
        engine: As for `solve`.
        gradient: As for `solve`.
        max_bond: As for `solve`.
        optimizer: As for `solve`.
        init: As for `solve`.
        stop: As for `solve`.
        epsilon: As for `solve`.
        seed: As for `solve`.
        max_iterations: As for `solve`.
        max_evaluations: As for `solve`.
        max_seconds: As for `solve`.
        max_shots: As for `solve`.
        patience: As for `solve`.
        options: Those that have no field of their own.

    Examples:
        >>> import vqls_mps as vq
        >>> vq.Settings(problem="ising", n=6, kappa=5, field=0.3, epsilon=0.1).solve().status
        'certified'
    """

    #: The options that have no field of their own.
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        parts = self._parts()
        checked = {k: v for family in parts.families() for k, v in family.values.items()}
        if self._own_preparation(parts.problem):
            checked["rhs"] = os.fspath(self.rhs or "")
        checked |= parts.layered
        for name in _FAMILY_FIELDS:
            object.__setattr__(self, name, checked.pop(name, None))
        object.__setattr__(self, "options", checked)
        if isinstance(self.optimizer, str):
            optimizer = parts.means.optimizer
            object.__setattr__(self, "optimizer", optimizer.name if optimizer else "auto")
        n = self.n if isinstance(self.n, int) else parts.problem.qubits
        if n is not None and parts.ansatz is not None:
            parts.ansatz.require_fit(n)
        self._engine(parts.means, n)

    if not TYPE_CHECKING:  # to which it would make any misspelt name a valid one

        def __getattr__(self, name: str) -> Any:
            """An option without a field: None, like the others, if it applies and was not given."""
            if name in (options := vars(self).get("options", {})):
                return options[name]
            if name[0] != "_" and any(
                name in family.options for family in self._parts().families()
            ):
                return None
            raise AttributeError(f"These settings have no {name!r}.")

    def _given(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in _FAMILY_FIELDS} | dict(self.options)
        return {key: value for key, value in values.items() if value is not None}

    def _own_preparation(self, problem: ProblemFamily) -> bool:
        return "rhs" not in problem.options and is_circuit_file(self.rhs)

    def _parts(self) -> _Parts:
        values, problem = self._given(), PROBLEMS.find(self.problem)
        if self._own_preparation(problem):
            del values["rhs"]
        name, real = self.ansatz, layered_family(True).name
        if name is None and not self._brings_ansatz():
            name = problem.ansatz
        by_depth = self.ansatz is None and "layers" in values.keys() - problem.options.keys()
        open_ended = by_depth and name != real
        ansatz = ANSATZE.find(real if by_depth else name) if by_depth or name else None
        problem, ansatz, *means = share(values, [problem, ansatz, *self._means(values)])
        if open_ended:
            return _Parts(problem, None, Means(*means), ansatz.values)
        return _Parts(problem, ansatz, Means(*means), {})

    @classmethod
    def accepted(cls, **settings: Any) -> list[str]:
        """The keys that go with the problem, the ansatz, the optimiser and the engine given.

        Without any setting, every key that some family has.

        Args:
            settings: Those that name the four.
        """
        if not settings:
            every = (f for registry in registries().values() for f in registry.every())
            return [*dict.fromkeys([*settings_of(cls), *(k for f in every for k in f.options)])]
        problem = PROBLEMS.find(settings.get("problem", cls.problem))
        ansatz, engine = settings.get("ansatz", problem.ansatz), settings.get("engine", cls.engine)
        families = [
            problem,
            ansatz and ANSATZE.find(ansatz),
            find_optimizer(settings.get("optimizer", cls.optimizer)),
            None if callable(engine) else ENGINES.find(engine),
        ]
        keys = [*settings_of(cls), *(key for f in families if f for key in f.options)]
        return (
            keys
            + ["layers"] * ("ansatz" not in settings)
            + ["rhs"] * is_circuit_file(settings.get("rhs"))
        )

    def families(self) -> dict[str, Family]:
        """The "problem", "ansatz", "optimizer" and "engine", as far as they are decided yet."""
        return {family.kind: family for family in self._parts().families()}

    def flat(self) -> dict[str, Any]:
        """Each setting that has a value, with names in place of functions."""
        names = [field.name for field in dataclasses.fields(self) if field.name != "options"]
        values = {name: getattr(self, name) for name in names} | dict(self.options)
        objects = [kind for kind in registries() if not isinstance(values[kind], str | None)]
        families = self.families() if objects else {}
        values |= {kind: families[kind].name for kind in objects if kind in families}
        return {key: value for key, value in values.items() if value is not None}

    def resolved(self) -> Self:
        """The same settings, with the defaults that apply spelled out."""
        parts = self._parts()
        changes = {k: v for f in parts.families() for k, v in {**f.defaults(), **f.values}.items()}
        if self.cost == "auto" and parts.problem.cost is not None:
            changes["cost"] = parts.problem.cost
        if self.ansatz is None and parts.ansatz is not None:
            changes["ansatz"] = parts.ansatz.name
        if parts.means.engine is not None:
            changes["engine"] = parts.means.engine.name
        return dataclasses.replace(self, **changes)

    def default_ansatz(self) -> str:
        """The ansatz that the problem takes by default. One that does not announce it is built."""
        return PROBLEMS.find(self.problem).ansatz or self.build_problem().default_ansatz

    def files(self) -> dict[str, Path]:
        """The files that the solve reads, by the settings that name them."""
        parts, files = self._parts(), dict[str, Path]()
        for family in parts.families():
            files |= {family.kind: Path(family.name)} if family.from_file else {}
            files |= {
                k: Path(v) for k, v in family.values.items() if family.options[k].kind is Path
            }
        files |= {"rhs": Path(str(self.rhs))} if self._own_preparation(parts.problem) else {}
        return files | ({"init": Path(str(self.init))} if self._starts_from_file() else {})

    def input_files(self) -> tuple[Path, ...]:
        """The files that the problem is read from."""
        keys = ("problem", "rhs", *PROBLEMS.find(self.problem).options)
        return tuple(path for key, path in self.files().items() if key in keys)

    def build_problem(self) -> Problem:
        """The problem itself."""
        family = self._parts().problem
        problem = family.build()
        return (
            with_preparation(problem, str(self.rhs)) if self._own_preparation(family) else problem
        )

    def _ansatz(self, problem: Problem) -> Circuit | Growth | None:
        """None stands for the ansatz that the start brings."""
        parts = self._parts()
        if parts.ansatz is not None:
            ansatz = parts.ansatz.build(problem)
            order = parts.problem.from_file and parts.problem.values.get("qubit_order")
            return in_qubit_order(ansatz, order or None) if parts.ansatz.from_file else ansatz
        if parts.layered:
            return layered_family(problem.is_real).given(parts.layered).build(problem)
        if self._brings_ansatz():
            return None
        return ANSATZE.find(problem.default_ansatz).given({}).build(problem)

    def build_ansatz(self, problem: Problem) -> Circuit | None:
        """The ansatz for that problem, or None if it is one that grows.

        Args:
            problem: The system.
        """
        ansatz = self._ansatz(problem)
        if isinstance(start := self._start(), Solution):
            ansatz = continued(problem, ansatz, start, self.seed)[0]
        return ansatz if isinstance(ansatz, Circuit) else None

    def build_engine(self) -> str | EngineFactory:
        """The engine with its options, as `Cost` takes it."""
        return self._engine(self._parts().means, None)

    def starts(self) -> Callable[[int], tuple[Cost, np.ndarray]]:
        """A function from a seed to the cost that `solve` would train, and its first angles.

        What does not depend on the seed is built once.
        """
        problem, init, kind = self.build_problem(), self._start(), self.resolved().cost
        named, engine = self._ansatz(problem), self.build_engine()

        def cost_of(ansatz: Any) -> Cost:
            return Cost(
                problem, ansatz, kind, engine=engine, gradient=self.gradient, max_bond=self.max_bond
            )

        shared = cost_of(named) if isinstance(named, Circuit) else None

        def start(seed: int) -> tuple[Cost, np.ndarray]:
            rng, ansatz, first, angles = np.random.default_rng(seed), named, None, init
            if isinstance(angles, Solution):
                ansatz, first, angles = continued(problem, ansatz, angles, seed)
            if self._starts_classically():
                classical = ClassicalStart(problem, self, cost_kind(problem, kind), solve)
                ansatz, angles = classical.circuit(ansatz, rng)
            if isinstance(ansatz, Growth):
                ansatz = first or ansatz.first(problem.n, problem.is_real, rng)
            cost = shared
            if cost is None or cost.ansatz is not ansatz or cost._engine.sampled:
                cost = cost_of(ansatz)
                cost._engine.join(rng, lambda: 1)
            return cost, initial_angles(problem, cost.ansatz, angles, rng)

        return start

    def solve(
        self,
        *,
        callback: Callable[[Progress], object] | None = None,
        milestones: Iterable[float] = (),
        checkpoint: str | os.PathLike[str] | CheckpointStore | None = None,
        engine: EngineFactory | None = None,
    ) -> Solution:
        """Build the problem and solve it.

        Args:
            callback: As for `solve`.
            milestones: As for `solve`.
            checkpoint: As for `solve`.
            engine: Replaces the engine that the settings name.
        """
        problem = self.build_problem()
        return self._solve(
            problem, engine, milestones=milestones, callback=callback, checkpoint=checkpoint
        )

    def _solve(self, problem: Problem, engine: EngineFactory | None, **further: Any) -> Solution:
        parts = self._parts()
        general = {name: getattr(self, name) for name in settings_of(SolveOptions)}
        general["engine"] = engine or self.build_engine()
        if self.cost == "auto" and parts.problem.cost is not None:
            general["cost"] = parts.problem.cost
        return solve(
            problem,
            self._ansatz(problem),
            **general,
            **(parts.means.optimizer.values if parts.means.optimizer else {}),
            **further,
        )


def _taking_any_option(init: Callable[..., None]) -> Callable[..., None]:
    """Let the dataclass's constructor gather the keywords that are no fields in `options`."""
    fields = inspect.signature(init).parameters

    @functools.wraps(init)
    def gather(self: Settings, **values: Any) -> None:
        further = {key: values.pop(key) for key in list(values) if key not in fields}
        init(self, **values | {"options": {**values.get("options", {}), **further}})

    return gather


Settings.__init__ = _taking_any_option(Settings.__init__)  # type: ignore[method-assign]
RESERVED.update(
    settings_of(Settings),
    (key for engine in ENGINES.builtins().values() for key in engine.options),
    ("options", "milestones", "callback", "checkpoint"),
)
