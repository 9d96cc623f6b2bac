"""The options that all measuring engines have, and the making of such an engine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import InputError, choice, integer, number
from ..circuits.circuit import Circuit
from ..engines.base import paper_kind, require_fit
from ..problems.problem import Problem
from .bounds import ShotBound
from .engine import MeasuringEngine
from .expansion import PauliExpansion
from .interference import InterferenceTests
from .machine import Machine
from .meters import Circuits, Meter
from .noise import Noise
from .options import DEFAULT_SHOTS
from .plans import Demand, Planner, Workload
from .programs import Preparation
from .sampling import Sampler

Method = Literal["pauli", "hadamard", "overlap"]
MAX_SHOTS = 10**18


def require_truth(options: object, *names: str) -> None:
    """Refuse anything but True and False for those attributes."""
    for name in names:
        if not isinstance(value := getattr(options, name), bool):
            raise InputError(f"{name} must be True or False, not {value!r}.")


@dataclass(frozen=True, kw_only=True, eq=False)
class Measuring(ABC):
    """An `EngineFactory`. Each public subclass says what the options mean for it."""

    #: The name of its engines.
    _name: ClassVar[str]

    method: Annotated[str, Method] = "pauli"
    shots: int | None = DEFAULT_SHOTS
    seed: int | None = None
    noise: Noise | None = None
    correct_readout: bool = False
    cancel_errors: bool = False
    confidence: float = 0.95
    certificate_shots: int | None = None

    def __post_init__(self) -> None:
        choice("method", self.method, get_args(Method))
        for name in ("shots", "certificate_shots"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, integer(name, getattr(self, name), 1, MAX_SHOTS))
        if self.seed is not None:
            integer("seed", self.seed)
        require_truth(self, "correct_readout", "cancel_errors")
        number("confidence", self.confidence, 0, 1)
        if not isinstance(self.noise, Noise | None):
            raise InputError(f"noise must be a Noise, such as Noise(gate=0.001): {self.noise!r}.")
        if self.certificate_shots and self.shots is None:
            raise InputError("certificate_shots goes with shots.")
        if self.cancel_errors and self.noise is None:
            raise InputError("cancel_errors needs the noise to cancel.")

    @property
    @abstractmethod
    def _machine(self) -> Machine:
        """What runs the circuits."""

    def _sampler(self) -> Sampler:
        # A stream of its own: the same number may well be the seed of the start too.
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(1,)))
        return Sampler(self._machine, rng, self.correct_readout)

    def _width(self, n: int) -> int:
        """The qubits of the widest circuit of a cost."""
        return {"pauli": n, "hadamard": n + 1, "overlap": 2 * n + 1}[self.method]

    def _planner(self, problem: Problem, state: Preparation) -> Planner:
        if self.method == "pauli":
            return PauliExpansion(problem, state)
        return InterferenceTests(problem, state, overlap=self.method == "overlap")

    def _meter(self, problem: Problem, state: Preparation, local: bool, sampler: Sampler) -> Meter:
        sampler.machine.check(self._width(problem.n))
        return Circuits(self._planner(problem, state), local, sampler)

    def _announce(  # noqa: B027
        self, what: str, demands: Sequence[Demand], run: tuple[Demand, float, float] | None = None
    ) -> None:
        """Say what is about to be spent, if it has a price. `run` is a bound and the budgets."""

    def _engine(self, problem: Problem, ansatz: Circuit, kind: str) -> MeasuringEngine:
        """An engine, from arguments that are yet to be checked."""
        require_fit(problem, ansatz)
        return MeasuringEngine(problem, ansatz, paper_kind(kind), self)

    def __call__(self, problem: Problem, ansatz: Circuit, kind: str) -> MeasuringEngine:
        """The engine itself, which `Cost` and `solve` ask for.

        Args:
            problem: The system.
            ansatz: The circuit.
            kind: The name of the cost, as for `Cost`.
        """
        return self._for_run(None, problem, ansatz, kind)

    def _for_run(
        self, budget: tuple[float, float] | None, problem: Problem, ansatz: Circuit, kind: str
    ) -> MeasuringEngine:
        """An engine for a run that has that budget in evaluations and in shots."""
        engine = self._engine(problem, ansatz, kind)
        if engine.paid:
            cost, bound = engine.demands()
            self._announce("each evaluation of the cost", [cost], budget and (bound, *budget))
        return engine

    def workload(self, problem: Problem, ansatz: Circuit, kind: str = "local") -> Workload:
        """The programs, circuits and shots of one evaluation of the cost. Nothing is run.

        Args:
            problem: The system.
            ansatz: The circuit.
            kind: The name of the cost, as for `Cost`.
        """
        local = paper_kind(kind).startswith("local")
        return self._planner(problem, Preparation(ansatz)).cost(local).workload(self.shots)

    def certificate(
        self, problem: Problem, ansatz: Circuit, theta: ArrayLike, kind: str = "local"
    ) -> ShotBound:
        """Measure a confidence bound on the error of a state.

        Args:
            problem: The system.
            ansatz: The circuit.
            theta: The angles, one for each parameter.
            kind: The name of the cost, as for `Cost`.
        """
        engine, angles = self._engine(problem, ansatz, kind), ansatz.angles(theta)
        if engine.paid:
            self._announce("the bound", engine.demands()[1:])
        return engine.shot_bound(angles)
