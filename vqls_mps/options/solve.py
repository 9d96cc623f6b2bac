"""A whole solve as flat options: those of `vqls solve`, and the keys of a study file."""

import dataclasses
import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Self

from ..ansatze.growth import Growth
from ..ansatze.named import ANSATZE, DEFAULT_LAYERS, check_layers, named_ansatz
from ..ansatze.qaoa import DRIVERS, MAX_QAOA_QUBITS, MIXERS, qaoa_ansatz
from ..base.errors import InputError
from ..base.limits import MAX_VECTOR_QUBITS, require_qubits
from ..base.options import one_of, real, text, whole
from ..circuits.circuit import Circuit
from ..costs.cost import COSTS
from ..costs.engines import ENGINES, GRADIENTS
from ..engines.base import EngineFactory
from ..optimizers.select import OPTIMIZERS, optimizer_name
from ..problems.problem import Problem
from ..training.rules import STOP_RULES
from ..training.solver import solve
from ..training.starts import INITS
from .problem import ProblemSettings

if TYPE_CHECKING:
    from ..training.checkpoint import CheckpointStore
    from ..training.records import Progress
    from ..training.solution import Solution


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings(ProblemSettings):
    """Every option of a solve as a number or a name. Constructing it checks them all."""

    ansatz: str | None = one_of(None, "The ansatz; by default the problem's own.", ANSATZE)
    layers: int | None = whole(
        None, "Layers of the ansatz, or rounds of QAOA.  [default: 4; 1 round]"
    )
    driver: str | None = one_of(None, "QAOA's driver, H_G or H_L.  [default: global]", DRIVERS)
    mixer: str | None = one_of(None, "QAOA's mixer, ΣX or ∏X.  [default: sum]", MIXERS)
    driver_scale: str | None = one_of(
        None, "What QAOA's driver angle is multiplied by.  [default: one]", ("one", "kappa")
    )
    cost: str = one_of(
        "auto", "The cost to train: by default local, but global for a small file.", COSTS
    )
    engine: str = one_of("auto", "What evaluates the cost.", ENGINES)
    gradient: str = one_of("adjoint", "How gradients are computed.", GRADIENTS)
    max_bond: int | None = whole(None, "Truncate the state to this bond dimension.", 1)
    optimizer: str = text(
        "auto", f"One of {', '.join(OPTIMIZERS)}.", lambda _, name: optimizer_name(name)
    )
    init: str = one_of("near-b", "Where training starts.", INITS)
    stop: str = one_of("residual", "The stop rule.", STOP_RULES)
    epsilon: float = real(0.01, "The trace distance to certify.", above=0, below=1)
    seed: int = whole(0, "Seed of the start and of the optimiser.")
    max_iterations: int | None = whole(None, "Budget in iterations.", 1)
    max_evaluations: int | None = whole(None, "Budget in the paper's cost evaluations.", 1)
    max_seconds: float | None = real(None, "Budget in seconds.", above=0)
    patience: int | None = whole(None, "Iterations without 1% progress that make a stall.", 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ansatz is not None:
            check_layers(self.ansatz, self.layers)
        if self.ansatz != "qaoa" and (self.driver or self.mixer or self.driver_scale):
            raise InputError("driver, mixer and driver_scale go with the qaoa ansatz alone.")
        if self.max_bond is not None and self.engine not in ("auto", "mps"):
            raise InputError("max_bond goes with the mps engine alone.")
        if self.optimizer == "levenberg-marquardt" and self.engine not in ("auto", "statevector"):
            raise InputError("Levenberg-Marquardt needs the statevector engine.")
        if self.n is not None:
            if self.ansatz == "qaoa":
                require_qubits(self.n, MAX_QAOA_QUBITS, "The QAOA ansatz")
            if self.engine == "statevector" or self.optimizer == "levenberg-marquardt":
                require_qubits(self.n, MAX_VECTOR_QUBITS, "The statevector engine")
            if self.ansatz == "three-qubit" and self.n != 3:
                raise InputError(f"The three-qubit ansatz does not fit n = {self.n}.")

    def resolved(self) -> Self:
        """The same settings, with the defaults that apply spelled out."""
        full = super().resolved()
        if self.cost == "auto" and not self.input_files():  # a file's size is not known yet
            full = dataclasses.replace(full, cost="local")
        # With layers alone, the problem's being real or complex picks the layered family.
        name = self.ansatz or self.default_ansatz()
        if self.ansatz is None and self.layers is not None and name != "layered":
            return full
        layers = DEFAULT_LAYERS.get(name) if self.layers is None else self.layers
        full = dataclasses.replace(full, ansatz=name, layers=layers)
        if name != "qaoa":
            return full
        driver, mixer, scale = (
            self.driver or "global",
            self.mixer or "sum",
            self.driver_scale or "one",
        )
        return dataclasses.replace(full, driver=driver, mixer=mixer, driver_scale=scale)

    def _ansatz(self, problem: Problem) -> Circuit | Growth:
        full = self.resolved()
        if full.driver and full.mixer and full.layers is not None:
            scaled = full.driver_scale == "kappa"
            return qaoa_ansatz(
                problem, full.layers, driver=full.driver, mixer=full.mixer, scale_driver=scaled
            )
        name = full.ansatz or ("layered" if problem.is_real else "complex-layered")
        return named_ansatz(name, problem, full.layers)

    def build_ansatz(self, problem: Problem) -> Circuit | None:
        """The ansatz for that problem, or None if it is one that grows."""
        ansatz = self._ansatz(problem)
        return ansatz if isinstance(ansatz, Circuit) else None

    def solve(
        self,
        *,
        callback: "Callable[[Progress], object] | None" = None,
        milestones: Iterable[float] = (),
        checkpoint: "str | os.PathLike[str] | CheckpointStore | None" = None,
        engine: EngineFactory | None = None,
    ) -> "Solution":
        """Build the problem and solve it. `engine` replaces the engine named in the settings."""
        problem = self.build_problem()
        return solve(
            problem,
            self._ansatz(problem),
            epsilon=self.epsilon,
            seed=self.seed,
            cost=self.cost,
            engine=engine or self.engine,
            gradient=self.gradient,
            max_bond=self.max_bond,
            optimizer=self.optimizer,
            init=self.init,
            stop=self.stop,
            max_iterations=self.max_iterations,
            max_evaluations=self.max_evaluations,
            max_seconds=self.max_seconds,
            patience=self.patience,
            milestones=milestones,
            callback=callback,
            checkpoint=checkpoint,
        )
