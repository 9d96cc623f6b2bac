"""Compares what Quil programs measure with what the exact engines compute."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import InputError, TooLargeError, integer, number
from ..circuits.circuit import Circuit
from ..circuits.networks import circuit_state
from ..engines.base import Engine, require_fit
from ..engines.select import exact_engine
from ..measurement.cones import word_plan
from ..measurement.machine import Machine
from ..measurement.plans import Demand, Plan, Term, Workload
from ..measurement.programs import Preparation
from ..measurement.sampling import Moments, Sampler
from ..networks import mps
from ..operators.sums import PauliSum
from ..problems.problem import Problem
from .factory import PyQuil
from .waiting import paced

#: The chance that a faultless machine fails one or more of the checks.
FALSE_ALARM = 1e-4
#: Wider states are checked through light cones.
MAX_WHOLE_QUBITS = 12
_ROUNDING = 1e-10
_TERMS_OF_A_KIND = 3
#: With fewer shots a check would let gross faults pass.
_FEWEST_SHOTS = 100


class Check(NamedTuple):
    """One comparison."""

    name: str
    exact: float
    measured: float
    stderr: float
    #: The difference in standard errors or, without sampling, in units of rounding.
    z: float


@dataclass(frozen=True, kw_only=True)
class Validation:
    """The comparisons, and what they took.

    Attributes:
        checks: Each with `name`, `exact`, `measured`, `stderr` and `z`.
        threshold: The largest |z| that passes. It grows with the number of checks.
        machine: What measured.
        workload: The circuits and shots that it took.
        notes: What was left out, and why.
    """

    checks: tuple[Check, ...]
    threshold: float
    machine: str
    workload: Workload
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether every check is within the threshold."""
        return all(abs(check.z) <= self.threshold for check in self.checks)


class _Probe(NamedTuple):
    """A plan, and how to judge its result at given angles."""

    name: str
    state: Preparation
    plan: Plan
    judge: Callable[[np.ndarray, Moments], Iterator[Check]]


def _check(name: str, exact: float, found: Moments, weights: ArrayLike, unit: float) -> Check:
    """Compare weights·mean with `exact`. Rounding errors are relative to `unit`."""
    weights = np.asarray(weights)
    measured = float(weights @ found.mean)
    # Shots that all agree have no spread, though a rare outcome may merely have been missed.
    stderr = math.hypot(found.stderr(weights), 3 * np.abs(weights) @ found.step)
    return Check(
        name, float(exact), measured, stderr, (measured - exact) / (stderr or _ROUNDING * unit)
    )


def _judge_cost(exact: Engine, theta: np.ndarray, found: Moments) -> Iterator[Check]:
    cost, norm, *_ = exact.evaluate(theta, gradient=False, residual=False)
    name, unit = "local" if exact.local else "global", exact.problem.operator.weight**2
    # Ĉ − C·⟨ψ|ψ⟩ is linear in the shots and has mean 0, so this test of the ratio is exact.
    gap, below = _check(name, 0, found, [1, -cost], unit), float(found.mean[1]) or _ROUNDING * unit
    z = gap.z * math.copysign(1, below)
    yield Check(f"{name} cost", cost, cost + gap.measured / below, gap.stderr / abs(below), z)
    yield _check(f"{name}-unnormalized cost", cost * norm, found, [1, 0], unit)
    if exact.local:
        yield _check("norm", norm, found, [0, 1], unit)


def _term_name(term: Term) -> str:
    return f"{term.name}[{f'{term.qubit},' * (term.name == 'delta')}{term.ket},{term.bra}]"


def _judge_term(exact: Engine, term: Term, theta: np.ndarray, found: Moments) -> Iterator[Check]:
    indices = [term.qubit] * (term.name == "delta") + [term.ket, term.bra]
    value = complex(getattr(exact, term.name)(theta, *np.array(indices)[:, None]).item())
    yield _check(f"Re {_term_name(term)}", value.real, found, [1, 0], 1.0)
    if found.step[1] or found.mean[1] or abs(value.imag) > _ROUNDING:
        yield _check(f"Im {_term_name(term)}", value.imag, found, [0, 1], 1.0)


def _judge_word(ansatz: Circuit, word: str, theta: np.ndarray, found: Moments) -> Iterator[Check]:
    sites = circuit_state(ansatz, theta)
    value = mps.overlap(sites, mps.apply(PauliSum(ansatz.n, [(1.0, word)]).mpo(), sites))
    yield _check(f"<{word}>", value.real, found, [1], 1.0)


def _some_terms(problem: Problem, rng: np.random.Generator) -> list[Term]:
    count, terms = len(problem.operator.unitaries()), []
    for name in ("beta", "gamma", "delta") * _TERMS_OF_A_KIND:
        ket, bra = rng.choice(count, 2, replace=count == 1).tolist()
        terms.append(Term(name, ket, bra, int(rng.integers(problem.n)) * (name == "delta")))
    return sorted(set(terms))


def _some_words(n: int) -> list[str]:
    """At both ends and at two places in the bulk, an even and an odd one."""
    words = [f"{letter}{q}" for q in (0, n // 2, n - 1) for letter in "XZ"]
    lefts = (0, min(n // 3 | 1, n - 2), n - 2) if n > 1 else ()
    words += [f"{p}{q} {p}{q + 1}" for p, q in zip("ZZY", lefts, strict=False)]
    return list(dict.fromkeys(words))


def _probes(
    problem: Problem, ansatz: Circuit, engine: PyQuil, sampler: Sampler, rng: np.random.Generator
) -> tuple[list[_Probe], list[str]]:
    probes: list[_Probe] = []
    notes = []

    def add(name: str, make: Callable[[], tuple[Preparation, Plan]], judge: Callable) -> None:
        try:
            state, plan = make()
            probes.append(_Probe(name, state, sampler.check(plan), judge))
        except TooLargeError as error:
            notes.append(f"Left out {name}. {error}")

    if problem.n <= MAX_WHOLE_QUBITS:
        state = Preparation(ansatz)
        planner = engine._planner(problem, state)

        def whole(method: Callable, argument: object) -> Callable[[], tuple[Preparation, Plan]]:
            return lambda: (state, method(argument))

        for kind in ("local", "global"):
            exact = exact_engine(problem, ansatz, kind)
            judge = functools.partial(_judge_cost, exact)
            add(f"the {kind} cost", whole(planner.cost, exact.local), judge)
        for term in _some_terms(problem, rng):
            judge = functools.partial(_judge_term, exact, term)
            add(_term_name(term), whole(planner.terms, [term]), judge)
    else:
        notes.append(
            f"Past {MAX_WHOLE_QUBITS} qubits, local observables of the state are measured "
            "on their light cones. Costs and terms are not compared."
        )
    for word in _some_words(problem.n) if notes else ():
        judge = functools.partial(_judge_word, ansatz, word)
        add(f"<{word}>", functools.partial(word_plan, ansatz, word), judge)
    if not probes:
        raise TooLargeError(f"Nothing fits on the machine. {notes[-1]} Use fewer layers.")
    return probes, notes


def _seconds(plan: Plan, machine: Machine, shots: int) -> float:
    """The usual time of the plan, where it is known."""
    shares = plan.shares(shots) if shots and plan.settings else [1] * len(plan.settings)
    return sum(
        machine.seconds(setting.listing) + share * machine.shot_seconds(setting.listing)
        for setting, share in zip(plan.settings, shares, strict=True)
    )


def validate(
    problem: Problem,
    ansatz: Circuit,
    trained: ArrayLike | None = None,
    *,
    engine: PyQuil | None = None,
    seed: int = 0,
    callback: Callable[[str], object] | None = None,
    seconds: float | None = None,
) -> Validation:
    """Compare costs and terms with an exact engine, at random angles and at trained ones.

    Args:
        problem: The system.
        ansatz: The circuit.
        trained: Angles to compare at, besides random ones.
        engine: What measures. Each cost and each term gets its `shots`.
        seed: Decides the random angles, the choice of terms and, unless the engine has a seed, the
            shots.
        callback: Is told of each step.
        seconds: On a QVM server, take fewer shots if it would otherwise need longer than this.
    """
    from scipy.special import ndtri

    engine = PyQuil() if engine is None else engine
    if not isinstance(engine, PyQuil):
        raise InputError(f"The engine to validate must be a PyQuil, not {engine!r}.")
    require_fit(problem, ansatz)
    rng, sampler = np.random.default_rng(integer("seed", seed)), engine._sampler()
    sampler.rng = rng if engine.seed is None else sampler.rng
    points = {"random": rng.uniform(0, 2 * np.pi, ansatz.num_parameters)}
    if trained is not None:
        points["trained"] = ansatz.angles(trained)
    probes, notes = _probes(problem, ansatz, engine, sampler, rng)
    each, steps = engine.shots, [(label, probe) for label in points for probe in probes]
    machine, limit = sampler.machine, math.inf if seconds is None else number("seconds", seconds, 0)
    sizes = [_seconds(probe.plan, machine, each or 0) for _, probe in steps]
    if each and each > _FEWEST_SHOTS and engine.qvm_url and sum(sizes) > limit:
        each = max(int(each * limit / sum(sizes)), _FEWEST_SHOTS)
        notes.append(f"To save time each check has {each:,} shots; --shots sets another number.")
    loads = [probe.plan.workload(each) for _, probe in steps]
    programs = len({setting.listing for probe in probes for setting in probe.plan.settings})
    workload = Workload(programs, *(sum(load[k] for load in loads) for k in (1, 2)))
    cancel, checks = engine.cancel_errors, []
    engine._announce("the validation", [Demand(p.plan, each or 0, 1, cancel) for _, p in steps])
    sizes = [size or load.circuits or 1e-9 for size, load in zip(sizes, loads, strict=True)]
    with paced(f"Validating ({machine.name})", "measurements", sizes) as pace:
        for label, (name, state, plan, judge) in steps:
            if callback is not None:
                callback(f"{name} at {label} angles")
            theta = points[label]
            (found,) = sampler.measure(plan, [state.turns(theta)], each, cancel=cancel)
            checks += [c._replace(name=f"{label}: {c.name}") for c in judge(theta, found)]
            pace.advance()
    return Validation(
        checks=tuple(checks),
        threshold=float(-ndtri(FALSE_ALARM / (2 * len(checks)))) if engine.shots else 1.0,
        machine=machine.name,
        workload=workload,
        notes=tuple(notes),
    )
