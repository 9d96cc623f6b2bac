"""Beyond the paper: whether its laws in κ and n hold for other spin systems."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import drawing
from ..curves import CLEAR_LAW, POWER_CAPTION, Curve, clear_law, law_cells, slope
from ..exhibits import Exhibit, Plate, Table, number, spread
from ..sources import Source

#: The label of each study.
FAMILIES = {
    "family-plain": "plain Ising",
    "family-field": "field 0.3",
    "family-periodic": "periodic",
    "family-rows": "2 rows",
    "family-disorder": "disorder 0.5",
    "family-decay": "decay 0.5",
    "family-coupling": "J = 0.5",
    "family-xxz": "XXZ",
}
_PLAIN = next(iter(FAMILIES))
#: An exponent with a larger standard error than this comes from a curve that is not straight.
_VAGUE = 0.25
_OTHER = {"kappa": "n", "n": "kappa"}


def _curve(source: Source, study: str, axis: str, at: dict[str, Any], y: str = "time") -> Curve:
    """Along `axis`, with the other settings of `at`."""
    where = {key: at[key] for key in (_OTHER[axis], "epsilon") if key != "epsilon" or y == "time"}
    return Curve.of_runs(source.summaries(study, y, **where), axis, "median")


def _look(k: int) -> dict[str, Any]:
    # There is one family more than there are colours.
    return drawing.look(k) if k < 7 else drawing.look(k, color="0.45", marker="^")


def verdict(curve: Curve) -> str:
    """How the time grows, if the exponent is more than two standard errors from 1."""
    if not curve.defined.all():
        return "not reached throughout" if curve.defined.any() else "never reached"
    if (fit := curve.fit("power")) is None:
        return "too few points"
    if fit.slope_error > _VAGUE:
        return "no clear power law"
    if abs(fit.slope - 1) <= 2 * fit.slope_error:
        return "consistent with linear"
    return "sub-linear" if fit.slope < 1 else "faster than linear"


def draw(source: Source) -> Iterator[Exhibit]:
    grid = {key: source.values(_PLAIN, key) for key in ("n", "kappa", "epsilon")}
    at = {key: values[len(values) // 2] for key, values in grid.items()}
    yield _plate(source, grid, at)
    yield Table(
        "families-laws",
        f"The paper has a time that is sub-linear in κ and linear in n. These are the power laws "
        f"at ε = {at['epsilon']:g}: in κ at n = {at['n']}, and in n at κ = {at['kappa']:g}. An "
        "exponent within two standard errors of 1 counts as consistent with linear, and one with "
        f"an error above {_VAGUE:g} as no clear law.",
        ["Family", "Exponent of κ", "In κ", "Exponent of n", "In n"],
        [
            [label, *(cell for axis in _OTHER for cell in _law(_curve(source, study, axis, at)))]
            for study, label in FAMILIES.items()
        ],
    )
    yield _outcomes(source, grid["epsilon"][::-1])
    rows = []
    for study, label in FAMILIES.items():
        for axis, other in _OTHER.items():
            for value in grid[other]:
                for epsilon in reversed(grid["epsilon"]):
                    curve = _curve(source, study, axis, {other: value, "epsilon": epsilon})
                    where = [drawing.SYMBOLS[axis], f"{drawing.SYMBOLS[other]} = {value:g}"]
                    cells = [f"{epsilon:g}", *law_cells(curve, axis), verdict(curve)]
                    rows.append([label, *where, *cells])
    header = ["Family", "Against", "At", "ε", "Points reached", "Exponent", "R²", "Growth"]
    yield Table("families-fits", f"Every curve. {POWER_CAPTION}", header, rows)


def _law(curve: Curve) -> list[str]:
    return [slope(curve.fit("power")), verdict(curve)]


def _plate(source: Source, grid: dict[str, list[Any]], at: dict[str, Any]) -> Plate:
    figure, (by_n, by_kappa, of_b) = drawing.sheet(1, 3)
    titles = {"n": f"κ = {at['kappa']:g}", "kappa": f"n = {at['n']}"}
    panels = {
        axis: drawing.TimePanel(ax, f"{titles[axis]}, ε = {at['epsilon']:g}", axis)
        for axis, ax in (("n", by_n), ("kappa", by_kappa))
    }
    for k, study in enumerate(FAMILIES):
        for axis, panel in panels.items():
            curve = _curve(source, study, axis, at)
            panel.add(FAMILIES[study], curve, _look(k), clear_law(curve))
        if np.isfinite(source.results(study).runs["b_error"]).any():
            errors = _curve(source, study, "n", at, "b_error")
            of_b.plot(errors.x, errors.value, **_look(k))
    drawing.share_y([by_n, by_kappa])
    of_b.axhline(at["epsilon"], color=drawing.GREY, linestyle=drawing.REFERENCE)
    of_b.set(title=titles["n"], xlabel=drawing.AXES["n"], yscale="log")
    of_b.set_ylabel("true error of |b⟩ (classical)")
    for ax, axis in ((by_n, "n"), (by_kappa, "kappa"), (of_b, "n")):
        drawing.log_x(ax, grid[axis])
    keys = [drawing.key(label, **_look(k)) for k, label in enumerate(FAMILIES.values())]
    return Plate(
        "families",
        "Other spin systems",
        "(a, b) The median time to a certified ε, with 95% intervals, by BFGS from near |b⟩ on 4 "
        f"layers; {source.repeats(_PLAIN)} runs a point, of {source.budget(_PLAIN)}. (c) How far "
        "|b⟩ itself is from the answer, by the classical reference; the dotted line is that ε. "
        "Below it, training only finds a proof of what the start already satisfies. "
        f"{CLEAR_LAW} {drawing.unreached([*panels.values()])}",
        drawing.finish(figure, [*keys, *drawing.time_keys([*panels.values()])], across=5),
    )


def _outcomes(source: Source, epsilons: list[float]) -> Table:
    rows = []
    for study, label in FAMILIES.items():
        runs, crossings = source.results(study).runs, source.results(study).crossings
        endings = Counter(runs["status"]).most_common()
        reached = [crossings["reached"][crossings["epsilon"] == e].sum() for e in epsilons]
        errors = [runs[key] for key in ("epsilon_bound", "true_error", "b_error")]
        rows.append(
            [
                label,
                ", ".join(f"{count} {status}" for status, count in endings),
                *map(str, reached),
                *(spread(values[np.isfinite(values)]) for values in errors),
                number(float(np.max(runs["reference_margin"])), 1),
                number(float(np.min(runs["kappa_low"] / runs["kappa"])), 3),
            ]
        )
    return Table(
        "families-outcomes",
        "All runs of each family: how they ended, how many certified each ε, and the median and "
        "range of their errors. True errors are from the classical reference, within the margin. "
        "The true κ is proved to be at least the last column's share of the nominal one.",
        [
            *("Family", "Endings", *(f"ε = {epsilon:g}" for epsilon in epsilons)),
            *("Final bound", "True error", "True error of |b⟩", "Margin", "Share of κ"),
        ],
        rows,
    )
