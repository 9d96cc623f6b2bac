"""One training run: its stages of growth, its checkpoints and its end."""

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..ansatze.base import Growth
from ..ansatze.layered import layered_ansatz
from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.versions import library_versions
from ..circuits.circuit import Circuit
from ..costs.engines import make_engine
from ..engines.base import Engine, require_fit
from ..io.arrays import fingerprint
from ..io.circuits import circuit_tree
from ..io.problems import identity_tree
from ..optimizers.base import State
from ..optimizers.least_squares import suits_least_squares
from ..optimizers.registry import OPTIMIZERS, OptimizerFamily
from ..problems.problem import Problem
from ..proofs.certificate import error_bound
from . import checkpoint as checkpoints
from .classical import ClassicalStart
from .messages import describe, unproved, untrained
from .options import SolveOptions
from .records import Progress
from .rules import stop_rule
from .shots import ShotTracker, optimizer_for_shots
from .solution import Solution
from .starts import initial_angles
from .tracker import Best, Budget, Stop, Tracker

#: The share by which the cost must fall, within the patience, to count as progress.
PROGRESS = 0.01
#: The same while the ansatz can still grow, which is the better use of the time.
GROWTH_PROGRESS = 0.1
_FULL_BFGS_PARAMETERS = 1000
#: The closing proof may outlast `max_seconds` by this share of it, since the run is for the proof.
PROOF_SHARE = 0.1


@dataclass(frozen=True, kw_only=True)
class Options(SolveOptions):
    """The checked options of `solve`, and what it has made of them."""

    epsilons: tuple[float, ...]
    kind: str
    #: The optimiser, unless each stage is to choose its own.
    method: OptimizerFamily | None
    #: The circuit that an ansatz which grows starts with, if not its own first.
    first: Circuit | None
    start: str | ArrayLike
    #: Present if the state stems from a classical solution, be it through an earlier run.
    classical: ClassicalStart | None
    budget: Budget
    callback: Callable[[Progress], object] | None
    checkpoint: checkpoints.CheckpointStore | None


class Verdict(NamedTuple):
    """What is known of the best point. By default nothing is proved."""

    cost: float
    bound: float = 1.0
    confidence: float = 0.0
    discarded_weight: float = 0.0
    engine: Engine | None = None
    source: str = "residual"


class Training:
    """Trains an ansatz, and its successors if it grows."""

    def __init__(self, problem: Problem, ansatz: Circuit | Growth | None, options: Options) -> None:
        self.problem, self.options, self.given = problem, options, ansatz
        if ansatz is None:  # it stands in until the classical start has made its circuit
            ansatz = layered_ansatz(problem.n, 0)
        self.rng = np.random.default_rng(options.seed)
        self.growth = ansatz if isinstance(ansatz, Growth) else None
        if isinstance(ansatz, Growth):
            ansatz = options.first or ansatz.first(problem.n, problem.is_real, self.rng)
        require_fit(problem, ansatz)
        if not ansatz.num_parameters:
            raise InputError("The ansatz has no parameters to train.")
        self.first = ansatz
        self.state: State = {"theta": np.zeros(ansatz.num_parameters)}
        self.tracker = Tracker(options.epsilons, options.budget, self._after_iteration)
        self.before, self.failures = math.inf, 0
        self.resumed = False
        self.ready = False
        #: A start that stems from a classical solution, with what is proved of it.
        self.opening: tuple[Best, Verdict] | None = None

    def _set_up(self) -> None:
        options, ansatz, start, seconds = self.options, self.first, self.options.start, 0.0
        if options.classical is not None and options._starts_classically():
            measured = callable(options.engine) and self._engine(ansatz).sampled
            began = pacing.clock()
            ansatz, start = options.classical.circuit(self.given, self.rng, measured=measured)
            seconds = pacing.clock() - began
        self.engine = self._engine(ansatz)
        if self.engine.sampled:
            self.tracker = ShotTracker(options.epsilons, options.budget, self._after_iteration)
        theta = initial_angles(self.problem, ansatz, start, self.rng)
        named, self.first, self.state = self.first, ansatz, {"theta": theta}
        self.tracker.ledger.seconds, self.start = seconds, theta.copy()
        if options.checkpoint is not None:
            self.identity = self._identity(named, self.engine.name)
            if (data := options.checkpoint.load()) is not None:
                self._resume(self._snapshot(data, named))
        self.saved_at, self.ready = self.tracker.ledger.seconds, True

    def _engine(self, ansatz: Circuit) -> Engine:
        options, factory = self.options, self.options.engine
        if for_run := getattr(factory, "_for_run", None):  # it announces what it may spend
            factory = functools.partial(for_run, (options.budget.evaluations, options.budget.shots))
        made = make_engine(
            factory,
            self.problem,
            ansatz,
            options.kind,
            gradient=options.gradient,
            max_bond=options.max_bond,
        )
        made.join(self.rng, self._attempt)
        return made

    def _attempt(self) -> int:
        """Bounds from shots share one risk, so that trying until one passes does not raise it."""
        self.tracker.ledger.attempts += 1
        return self.tracker.ledger.attempts

    def _identity(self, ansatz: Circuit, engine: str) -> str:
        """All that decides the trajectory and the crossings. The budgets may change on resuming."""
        options = self.options
        problem = identity_tree(self.problem)
        optimizer = options.method.identity() if options.method else "auto"
        choices = (options.epsilons, options.kind, optimizer, options.stop, options.seed)
        return fingerprint(
            {
                "problem": _rounded(problem),
                "ansatz": _rounded(circuit_tree(ansatz)),
                "options": repr((*choices, options.patience, self.growth)),
                "engine": repr((engine, options.gradient, options.max_bond)),
                "init": options.start if isinstance(options.start, str) else self.state["theta"],
            }
        )

    def _snapshot(self, data: bytes, ansatz: Circuit) -> checkpoints.Snapshot:
        """The saved run. The release that began it may have chosen the other exact engine."""
        if self.options.engine == "auto":
            for name in ("mps", "statevector"):
                with contextlib.suppress(InputError):
                    return checkpoints.decode(data, self._identity(ansatz, name))
        return checkpoints.decode(data, self.identity)

    def _resume(self, snapshot: checkpoints.Snapshot) -> None:
        if self.growth is not None or self.options._starts_classically():
            self.engine = self._engine(snapshot.ansatz)
        self.state, self.rng.bit_generator.state = snapshot.state, snapshot.rng
        self.tracker.ledger, self.tracker.best = snapshot.ledger, snapshot.best
        self.before, self.failures = snapshot.growth
        self.resumed = True

    def _after_iteration(self) -> None:
        options, tracker = self.options, self.tracker
        halt = options.callback is not None and options.callback(tracker.progress())
        if options.checkpoint is not None and tracker.best is not None:
            spent = tracker.ledger.iterations >= options.budget.iterations
            last = halt or (spent and options.checkpoint.extendable)
            if last or tracker.clock() - self.saved_at >= options.checkpoint.seconds:
                snapshot = checkpoints.Snapshot(
                    self.engine.ansatz,
                    self.state | {"theta": tracker.theta},
                    dict(self.rng.bit_generator.state),
                    tracker.ledger,
                    tracker.best,
                    (self.before, self.failures),
                )
                options.checkpoint.save(checkpoints.encode(snapshot, self.identity))
                self.saved_at = tracker.clock()
        if halt:
            raise Stop("interrupted")

    def _optimizer(self) -> OptimizerFamily:
        """The one that was asked for, or else the one that suits the engine and the circuit."""
        engine, growth = self.engine, self.growth
        if self.options.method is not None:
            return self.options.method
        if engine.sampled:
            return OPTIMIZERS.find(optimizer_for_shots(self.tracker.ledger))
        if not engine.prefers_gradients:
            return OPTIMIZERS.find("Powell")
        if growth is None or growth.prefers_least_squares(engine.ansatz):
            by_jacobian = engine.gives_least_squares and growth is not None
            if by_jacobian or (engine.gives_curvature and suits_least_squares(engine.ansatz)):
                return OPTIMIZERS.find("levenberg-marquardt")
        small = engine.ansatz.num_parameters <= _FULL_BFGS_PARAMETERS
        return OPTIMIZERS.find("bfgs" if small else "lbfgs")

    def _train_stage(self) -> Stop:
        optimizer, size = self._optimizer(), self.engine.ansatz.num_parameters
        optimizer.make_ready(self.engine.ansatz)
        patience = optimizer.patience + optimizer.patience_per_parameter * size
        progress = PROGRESS
        if self.growth is not None and self.growth.hurried(self.engine.ansatz):
            patience, progress = max(2, patience // 10), GROWTH_PROGRESS
        rule = stop_rule(self.options.stop, self.engine)
        self.tracker.attach(self.engine, rule, self.options.patience or patience, progress)
        try:
            if self.resumed:
                self.resumed = False
                self._prove_start()
                self.tracker.check_limits()
            elif self.options.classical is not None and self.tracker.best is None:
                self._open(self.options.classical)
            optimizer.run(self.tracker, self.state, self.rng)
        except Stop as stop:
            return stop
        return Stop("stalled")

    def _open(self, classical: ClassicalStart) -> None:
        """Judge a classical start as it is. Mostly that ends the run."""
        self.tracker.value(self.state["theta"])
        self._prove_start()
        if self.opening is not None and self.opening[1].bound <= min(self.options.epsilons):
            raise Stop("reached")
        if classical.obstacle is not None:
            self.growth = None
            raise Stop("stalled")

    def _prove_start(self) -> None:
        """Keep a classical start with its bound, if it is a bound that the run is after."""
        if self.options.classical is None or self.options.stop != "residual" or self.engine.sampled:
            return
        engine = self.engine if self.first is self.engine.ansatz else self._engine(self.first)
        cost = engine.evaluate(self.start, gradient=False, residual=False).cost
        start = Best(self.first, self.start, cost, 1.0)
        self.opening = start, self._verdict(Stop("reached"), start)

    def _grow(self) -> bool:
        """Move on to a larger ansatz, if there is one worth trying."""
        best, ledger = self.tracker.best, self.tracker.ledger
        height = self.tracker.height
        if self.growth is None or best is None or height(best.cost) <= self.tracker.noise:
            return False
        fell = height(best.cost) < (1 - PROGRESS) * height(self.before)
        self.failures = 0 if fell else self.failures + 1
        grown = self.growth.grow(best.ansatz, best.theta, self.rng, self.failures)
        if grown is None or self.failures >= self.growth.attempts:
            return False
        try:
            self.engine = self._engine(grown[0])
        except TooLargeError:
            return False
        self.state, self.before = {"theta": grown[1]}, best.cost
        ledger.lowest, ledger.mark, ledger.marked_at = math.inf, math.inf, ledger.iterations
        return True

    def _train(self) -> Stop:
        self._set_up()
        while (end := self._train_stage()).status == "stalled" and self._grow():
            pass
        if self.tracker.best is None:  # the budget does not cover one gradient
            self.tracker.value(self.state["theta"])
        return self.tracker.explained(end)

    def train(self) -> Solution:
        """Run to the end, and certify the best point."""
        patience = max(pacing.GRACE, PROOF_SHARE * self.options.budget.seconds)
        try:
            with pacing.watching(lambda task, age: self.tracker.watch(task, age)):
                end = self._train()
        except Stop as stop:
            end = stop
        except KeyboardInterrupt:
            if self.tracker.best is None:
                raise
            end, patience = Stop("interrupted"), pacing.GRACE
            if self.engine.paid:
                last = self.tracker.best
                return self._solution(end, last, Verdict(last.cost), unproved(end))
        if (best := self.tracker.best) is None:
            start = Best(self.first, self.state["theta"], math.nan, 1.0)
            return self._solution(end, start, Verdict(start.cost), untrained(self.tracker.cut))

        def watch(task: str, age: float) -> None:
            late = end.status == "interrupted" or self.tracker.clock() > self.options.budget.seconds
            if late and age >= patience:
                raise Stop("budget", "max_seconds")

        try:
            with pacing.watching(watch):
                verdict = self._verdict(end, best)
        except (Stop, KeyboardInterrupt) as cause:
            timed_out = isinstance(cause, Stop) and end.status != "interrupted"
            end = Stop("budget", "max_seconds") if timed_out else Stop("interrupted")
            return self._solution(end, best, Verdict(best.cost), unproved(end))
        if self.opening is not None and self.opening[1].bound < verdict.bound:
            best, verdict = self.opening  # a lower cost need not be a smaller error
        return self._judged(end, best, verdict)

    def _verdict(self, end: Stop, best: Best) -> Verdict:
        if self.opening and best.ansatz is self.first and np.array_equal(best.theta, self.start):
            return self.opening[1]
        engine = self.engine if best.ansatz is self.engine.ansatz else self._engine(best.ansatz)
        residual, cost = self.tracker.closing(engine, best, end)
        bound, source = error_bound(self.problem, residual.value), "residual"
        # A run that measures asks what a machine can show, and the reference is no part of that.
        if (classical := self.options.classical) is not None and residual.confidence == 1:
            second = classical.bound(best.ansatz, best.theta, engine.max_bond)
            bound, source = (second, "reference") if second <= bound else (bound, source)
        return Verdict(
            cost,
            bound,
            residual.confidence if self.problem.spectrum.proven else 0.0,
            engine.discarded_weight(best.theta),
            engine,
            source,
        )

    def _judged(self, end: Stop, best: Best, verdict: Verdict) -> Solution:
        tracker, options = self.tracker, self.options
        ledger, epsilon = tracker.ledger, min(options.epsilons)
        cost, bound, confidence, _, engine, source = verdict
        assert engine is not None
        if options.stop == "residual":
            ledger.rule_epsilon = min(ledger.rule_epsilon, bound)
            tracker.record([value for value in tracker.epsilons if bound <= value])
            end = Stop("reached") if bound <= epsilon and end.status != "interrupted" else end
        if end.status == "reached" and confidence == 1 and bound <= epsilon:
            end = Stop("certified")
        message = describe(
            end,
            self.problem,
            best.ansatz,
            epsilon=epsilon,
            bound=bound,
            confidence=confidence,
            at_floor=tracker.height(cost) <= tracker.noise and not engine.sampled,
            stop=options.stop,
            classical_start=options.classical is not None,
            engine=engine,
            growth=self.growth,
        )
        if (classical := options.classical) is not None:
            message = classical.labelled(message, end.status, bound, source)
        return self._solution(end, best, verdict, f"{message} {engine.advice(epsilon)}".strip())

    def _solution(self, end: Stop, best: Best, verdict: Verdict, message: str) -> Solution:
        tracker, options, ledger = self.tracker, self.options, self.tracker.ledger
        engine = verdict.engine or (self.engine if self.ready else None)
        tracker.record(tracker.epsilons, reached=False)
        return Solution(
            problem=self.problem,
            ansatz=best.ansatz,
            parameters=best.theta,
            status=end.status,
            message=message,
            epsilon=min(options.epsilons),
            epsilon_bound=verdict.bound,
            confidence=verdict.confidence,
            rule_epsilon=ledger.rule_epsilon,
            cost=verdict.cost,
            evaluations=ledger.evaluations,
            calls=ledger.calls,
            iterations=ledger.iterations,
            seconds=tracker.clock(),
            shots=ledger.shots,
            kind=options.kind,
            engine=engine.name if engine else "none",
            max_bond=engine.max_bond if engine else None,
            discarded_weight=verdict.discarded_weight,
            classical_start=options.classical is not None,
            bound_source=verdict.source,
            optimizer=self._optimizer().name if engine else "none",
            stop=options.stop,
            seed=options.seed,
            history=tracker.history(),
            crossings=tuple(ledger.crossings),
            versions=library_versions(),
        )


def _rounded(tree: dict) -> dict:
    """The tree in single precision, so that another machine's last bits give the same hash."""
    found = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            value = _rounded(value)
        elif np.asarray(value).dtype.kind in "fc":
            parts = np.frexp(np.array(value, complex, ndmin=1).view(float))
            value = {"mantissa": parts[0].astype(np.float32), "exponent": parts[1]}
        found[key] = value
    return found
