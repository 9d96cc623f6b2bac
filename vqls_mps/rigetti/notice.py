"""What is said before a QPU is used. Each number is an upper bound."""

import math
from collections.abc import Sequence

from ..measurement.plans import Demand, Workload
from .machines.compiler import wide_gates
from .machines.qpu import CALIBRATION_SHOTS, Qpu
from .machines.remote import request_count


def _load(machine: Qpu, demands: Sequence[Demand]) -> Workload:
    """A circuit with many shots counts once for each request that it is split into."""
    listings = {setting.listing for demand in demands for setting in demand.plan.settings}
    circuits = shots = 0
    for plan, asked, times, cancel in demands:
        shares = plan.shares(asked) if plan.settings else []
        drawn = cancel and machine.noise.gate  # then each shot may be a circuit of its own
        circuits += times * (sum(shares) if drawn else sum(map(request_count, shares)))
        shots += times * sum(shares)
    return Workload(len(listings), circuits, shots)


def _run(
    machine: Qpu, cost: Demand, bound: Demand, evaluations: float, shots: float, extra: int
) -> str:
    """The whole of a run, whose calibration takes `extra` circuits."""
    if evaluations == shots == math.inf:
        return "The run as a whole has no limit: max_shots or max_evaluations sets one."
    within, circuits = f"max_shots = {shots:,}", ""
    if evaluations < math.inf:
        # Each cost may be followed by a bound, and by a second if a bound may take more shots.
        # One of each closes the run.
        tries = int(evaluations) * (1 + (bound.shots > cost.shots))
        load = _load(
            machine, [cost._replace(times=int(evaluations) + 1), bound._replace(times=tries + 1)]
        )
        within = f"at most {evaluations:,} evaluations" + f" and {within}" * (shots < math.inf)
        circuits, shots = (
            f"{min(load.circuits, shots) + extra:,} circuits and ",
            min(shots, load.shots),
        )
    shots += extra * CALIBRATION_SHOTS
    return (
        f"With {within}, the whole run takes at most {circuits}{shots:,} shots, "
        f"its bounds{' and calibration' * bool(extra)} included."
    )


def notice(
    machine: Qpu,
    what: str,
    demands: Sequence[Demand],
    *,
    corrected: bool,
    run: tuple[Demand, float, float] | None,
) -> str:
    """Compile the programs, and say what they take.

    `corrected` says whether the readout is. `run` is a run's bound, with its budgets in evaluations
    and in shots; the one demand is then its cost.
    """
    listings = list(dict.fromkeys(s.listing for demand in demands for s in demand.plan.settings))
    natives = machine.compile(listings)
    spread = machine.noise.gate and any(demand.cancel for demand in demands)
    parts = [
        f"On {machine.name}, {what} takes {'at most ' * bool(spread)}{_load(machine, demands)}."
    ]
    if natives:
        counts = [native.two_qubit_gates for native in natives]
        qubits = sorted(frozenset().union(*(native.qubits for native in natives)))
        parts.append(
            f"Compiled, a program has up to {max(counts):,} two-qubit gates "
            f"({sum(counts) / len(counts):.1f} on average; "
            f"up to {max(map(wide_gates, listings)):,} as written), "
            f"on the qubits {', '.join(map(str, qubits))}."
        )
    if extra := 2 * bool(corrected and machine.uncalibrated):
        parts.append(f"Calibrating the readout adds 2 circuits of {CALIBRATION_SHOTS:,} shots.")
    if run is not None:
        parts.append(_run(machine, demands[0], *run, extra))
    if unanswered := machine.record.unanswered:
        parts.append(
            "An earlier submission of {:,} job(s) of {:,} shots each was never answered. "
            "It may have run, and is now submitted again.".format(*unanswered)
        )
    return " ".join([*parts, f"Results are saved to {machine.record.path}."])
