"""The supplement's seven small hardware systems: cost curves, and tables of observables."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import vqls_mps as vq

from .. import drawing, machine
from ..exhibits import Exhibit, Plate, Table, number, spread
from ..runs import exact_cost, starts, stored
from ..sources import Source

#: Each system, with qubits counted from 0, and the largest D(M)² in the paper's table for it.
_SYSTEMS = {
    "hardware-1q-h": ("A = H₀, b = |1⟩", 0.002),
    "hardware-1q-z": ("A = 1 + Z₀/4, b = |1⟩", 0.032),
    "hardware-2q-xh": ("A = X₀H₁, b = |++⟩", 0.0032),
    "hardware-2q-z": ("A = 1 + Z₁/4, b = |+0⟩", 0.0047),
    "hardware-3q-z": ("A = 1 + Z₂/4, b = |++0⟩", 0.013),
    "hardware-5q-x": ("A = 1 + X₄/4, b = |+++++⟩", 0.03),
    "hardware-5q-xz": ("A = 1 + (X₀Z₁ + X₀)/5, b = |+0+++⟩", 0.01),
}
_STUDY = "small-hardware"


def z_words(n: int) -> list[str]:
    """Every product of Z operators, in the order of the paper's tables."""
    masks = list(itertools.product((0, 1), repeat=n))[1:]
    return [" ".join(f"Z{q}" for q in np.flatnonzero(mask)) for mask in masks]


def _z_values(x: np.ndarray) -> list[float]:
    """The expectation of each of `z_words` in the vector `x`."""
    indices = np.arange(len(x))
    signs = (-1.0) ** np.bitwise_count(indices[1:, None] & indices)
    return (signs @ np.abs(x) ** 2 / np.vdot(x, x).real).tolist()


def exact_values(problem: vq.Problem) -> list[float]:
    """The same in the solution that dense algebra gives."""
    return _z_values(np.linalg.solve(problem.operator.dense(), problem.preparation.vector()))


def measure(source: Source) -> dict[str, Any]:
    noisy, found = machine.available(), {}
    study = f"{_STUDY}-noisy" if noisy else _STUDY
    results = source.results(study)
    for name in _SYSTEMS:
        runs = []
        for row in source.rows(study, problem=name):
            cost, theta = exact_cost(results, row), results.parameters(row)
            run, words = stored(results, row, noisy=noisy), z_words(cost.problem.n)
            run["state"] = run["read"] = _z_values(cost.ansatz.vector(theta))
            if noisy:
                settings = results.settings(row)
                engine: Any = settings.build_engine()
                engine = dataclasses.replace(engine, seed=settings.seed)
                run["read"] = [float(engine.expectation(cost.ansatz, theta, w)) for w in words]
            runs.append(run)
        if runs:
            found[name] = {"words": words, "exact": exact_values(cost.problem), "runs": runs}
    return found


def _fixed(value: float) -> str:
    return f"{round(value, 3) + 0.0:.3f}"


def draw(source: Source) -> Iterator[Exhibit]:
    measured, results = source.measurement(_STUDY), source.results(_STUDY)
    figure, axes = drawing.sheet(2, 4, height=1.15)
    looks = [drawing.look(k, marker="") for k in (0, 1)]
    summary, observables, with_noise = [], [], False
    for ax, (name, system) in zip(axes, measured.items(), strict=False):
        (label, theirs), runs, exact = _SYSTEMS[name], system["runs"], np.array(system["exact"])
        histories = [results.history(row) for row in source.rows(_STUDY, problem=name)]
        drawing.band(ax, [(one["evaluations"], one["cost"]) for one in histories], **looks[0])
        if with_noise := runs[0]["noisy"]:
            drawing.band(ax, [run["cost"] for run in runs], **looks[1])
        ax.set(title=name.removeprefix("hardware-"), xlabel="cost evaluations")
        ax.set(xscale="log", ylim=(-0.03, 1), ylabel="lowest $C_L$")
        drawing.log_x(ax, (1, 10, 100))
        read, state = (np.array([run[key] for run in runs]) for key in ("read", "state"))
        squares = [(values.mean(axis=0) - exact) ** 2 for values in (read, state)]
        ends = [run["final_cost"] for run in runs], [run["error"][1][-1] for run in runs]
        summary.append(
            [label, *map(spread, ends), *(number(s.max()) for s in squares), f"{theirs}"]
        )
        for k, word in enumerate(system["words"]):
            value = f"{_fixed(read[:, k].mean())} ± {_fixed(read[:, k].std())}"
            observables.append([label, word, _fixed(exact[k]), value, number(squares[0][k], 1)])
    for ax in axes[len(measured) :]:
        ax.remove()
    keys = [drawing.key("exact", **looks[0])]
    keys += [drawing.key("pyQuil, shots and noise", **looks[1])] * with_noise
    systems = "; ".join(
        f"({k}) {_SYSTEMS[name][0]}" for k, name in zip("abcdefg", measured, strict=False)
    )
    yield Plate(
        "supplement-hardware",
        "The small hardware systems, simulated",
        f"The median and the range of the local cost while training: {systems}. Qubits count from "
        "0 here, and from 1 in the paper. One Ry a qubit and Powell's method; for each system, "
        f"{starts(source.repeats(_STUDY), runs)}. No hardware was used. {machine.note(runs)}",
        drawing.finish(figure, keys),
    )
    engine = "with shots and noise" if with_noise else "exactly, since pyQuil is not installed"
    yield Table(
        "supplement-hardware",
        f"The systems trained {engine} (median and range). D² is the largest squared difference "
        "between a mean observable and its exact value: as read on the same engine, as read "
        "without noise on the same states, and in the paper's table.",
        ["System", "Final cost", "True error", "D²", "D², read without noise", "D², the paper"],
        summary,
    )
    yield Table(
        "supplement-observables",
        f"Every product of Z operators, trained and read {engine}: the mean and the standard "
        "deviation over the runs.",
        ["System", "M", "⟨M⟩, exact", "⟨M⟩, measured", "D(M)²"],
        observables,
    )
