"""Results as text: the status report, and CSV."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

import numpy as np

import vqls_mps as vq

from ..storage.results import Results
from ..storage.table import COUNTS, FAILED
from ..studies.labels import CLASSICAL, varying
from . import fits
from .quantities import QUANTITIES, TIME
from .spreadsheets import write_csv
from .statistics import Estimate, Summary, curves

_LEADING = ("n", "kappa", "epsilon", "run", "reached", *(name for name, _ in COUNTS), CLASSICAL)
_RULES = {
    "paper": "the paper's bound from the cost, which is looser than the residual's",
    "tightened": "the bound from the cost and ⟨ψ|ψ⟩, which is looser than the residual's",
    "residual": "the bound from the residual",
    "true-error": "the distance to a classical reference, which only a simulator knows",
}


def counts(results: Results) -> dict[str, Any]:
    runs = results._table.runs
    margins = runs["reference_margin"][np.isfinite(runs["reference_margin"])]
    return {
        "planned": results.planned,
        "finished": len(results) - results.failed,
        "failed": results.failed,
        "missing": results.missing,
        "complete": results.complete,
        "superseded": results.superseded,
        "core_hours": float(runs["seconds"].sum()) / 3600,
        "total_shots": float(np.nansum(runs["total_shots"])),
        "classical_starts": int(runs[CLASSICAL].sum()),
        "endings": dict(Counter(runs["status"])),
        "errors": dict(Counter(runs["message"][runs["status"] == FAILED]).most_common()),
        "reference_errors": dict(Counter(filter(None, runs["reference_message"])).most_common()),
        "reference_margin": float(margins.max()) if len(margins) else None,
        "damaged_parts": [str(path) for path in results._table.damaged],
        "versions": results.versions,
    }


def _by_the_earlier_default(results: Results) -> int:
    """The runs that left the optimiser to the engine, and drew shots without counting them."""
    table = results._table
    points = Counter(table.runs["point"][np.isnan(table.runs["total_shots"])])
    settings = {point: table.points[point].settings for point in points}
    return sum(
        points[point]
        for point, own in settings.items()
        if own.get("sampling") and own.get("optimizer") == "auto"
    )


def overview(results: Results) -> Iterator[str]:
    """How far the sweep is, and anything that is amiss."""
    state = counts(results)
    endings = ", ".join(f"{k:,} {how}" for how, k in state["endings"].items() if how != FAILED)
    yield (
        f"{state['finished']:,} of {state['planned']:,} runs finished"
        + (f" ({endings})" if endings else "")
        + f", {state['failed']:,} failed, {state['missing']:,} missing; "
        + f"{state['core_hours']:.2g} core-hours."
    )
    for message, count in list(state["errors"].items())[:5]:
        yield f"{count:,} failed with {message}"
    if state["total_shots"]:
        yield f"They drew {state['shots']:.2g} shots; --unit shots gives the times in those."
    if earlier := _by_the_earlier_default(results):
        yield (
            f'{earlier:,} runs on shots are from a release in which optimizer = "auto" was "spsa". '
            'It is now "shot-bfgs": name the optimiser, so that new runs are not mixed with them.'
        )
    if state["classical_starts"]:
        yield (
            f"{state['classical_starts']:,} runs start from a classical solution, and are in no "
            "time-to-solution."
        )
    if (margin := state["reference_margin"]) is not None:
        yield f"True errors come from a classical reference, and are known within {margin:.2g}."
    for message, count in list(state["reference_errors"].items())[:5]:
        yield f"{count:,} lack a true error, because of {message}"
    if state["superseded"]:
        yield f"{state['superseded']:,} runs of earlier settings are kept, and not counted here."
    if state["damaged_parts"]:
        yield f"{len(state['damaged_parts'])} damaged parts were skipped; the sweep redoes them."
    if len(state["versions"]) > 1:
        yield f"The runs come from {len(state['versions'])} sets of library versions."


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "∞" if value > 0 else "-"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _interval(estimate: Estimate) -> str:
    value, low, high = map(_number, estimate)
    return value if math.isnan(estimate.low) else f"{value} [{low}, {high}]"


def _cells(summary: Summary, statistics: Sequence[str]) -> dict[str, str]:
    """The columns after the settings, by their headings."""
    cells = {"reached": f"{summary.reached}/{summary.runs}"} if summary.timed else {}
    if summary.quantity != TIME:
        cells["known"] = f"{summary.known}/{summary.runs}"
    for statistic in statistics:
        mark = " *" * summary._lopsided(statistic)
        cells[statistic] = _interval(summary.estimate(statistic)) + mark
    if summary.quantity == TIME:
        cells["spent"] = _number(summary.spent)
    elif "mean" in statistics:
        cells["effective"] = _number(round(summary.effective_runs, 1))
    if summary.trained:
        cells |= {"granted": _number(summary.rule_epsilon), "bound": _number(summary.epsilon_bound)}
    return cells


def summary_table(
    summaries: Sequence[Summary], statistics: Sequence[str], limit: int | None
) -> Iterator[str]:
    if not summaries:
        return
    keys = [key for key in varying([s.settings for s in summaries]) if key != "epsilon"]
    keys += ["epsilon"] * any(summary.trained for summary in summaries)
    shown = summaries[:limit]
    cells = [
        {key: str(summary.settings.get(key, "")).removesuffix(".0") for key in keys}
        | _cells(summary, statistics)
        for summary in shown
    ]
    headings = sorted(cells, key=len)[-1].keys()
    rows = [[*headings], *([row.get(heading, "") for heading in headings] for row in cells)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
    if hidden := len(summaries) - len(shown):
        yield f"… and {hidden:,} more rows; vqls status --all shows them."
    if (quantity := summaries[0].quantity) == TIME:
        yield f"In {summaries[0].unit}, with 95% intervals; - where too few runs reached ε."
    else:
        yield f"The {QUANTITIES[quantity].label}: over the runs that have one, with 95% intervals."
    if any(summary._lopsided(statistic) for summary in summaries for statistic in statistics):
        yield (
            "* A few runs (see effective) carry this mean. It is usually far below the true mean, "
            "and has no interval; a fit through it is a fit of the sample."
        )
    yield from _on_stop_rules(summaries)


def _on_stop_rules(summaries: Sequence[Summary]) -> Iterator[str]:
    """Say what "reached" means, and why a bound below ε may not have counted."""
    for rule in dict.fromkeys(s.settings["stop"] for s in summaries if s.trained):
        test = f": {_RULES[rule]}" if rule in _RULES else ""
        yield f'"reached" and "granted" are by the stop rule "{rule}"{test}.'
        own = [s for s in summaries if s.bounded and s.settings["stop"] == rule]
        if own:
            remedy = ' With stop = "residual", the bound decides.' * (rule != "residual")
            yield (
                f"In {len(own):,} of the rows, runs that did not reach ε ended with a bound below "
                "it. The bound comes from the residual at the final angles, and the rule had not "
                f"granted as much.{remedy}"
            )


def usual_quantity(results: Results) -> str:
    """What is shown of these runs unless another quantity is asked for."""
    points = results._table.points.values()
    if points and not any(point.trained for point in points):
        return "gradient_variance"
    return "epsilon_bound" if len(results) and results._table.runs[CLASSICAL].all() else TIME


def fitted(
    summaries: Sequence[Summary], x: str, model: str, statistic: str
) -> Iterator[tuple[str, fits.Fit | str]]:
    """For each curve, its fit or the reason why there is none."""
    for label, curve in curves(summaries, x).items():
        try:
            yield label, fits.fit(curve, x, model, statistic=statistic)
        except vq.InputError as error:
            yield label, str(error)


def summary_row(summary: Summary, statistics: Sequence[str]) -> dict[str, Any]:
    """A summary as plain values, with None for what is not a finite number."""
    names = ("runs", "reached", "failed", "share", "unit", "spent", "best_cost", "epsilon_bound")
    row = {"study_seed" if key == "seed" else key: v for key, v in summary.settings.items()}
    row |= {name: getattr(summary, name) for name in names}
    for statistic in statistics:
        name = statistic.replace("-", "_")
        row |= zip((name, f"{name}_low", f"{name}_high"), summary.estimate(statistic), strict=True)
    row |= {"rule_epsilon": summary.rule_epsilon, "bounded": summary.bounded}
    if not summary.timed:
        row |= dict.fromkeys(("reached", "share", "unit", "bounded"))
    if summary.quantity != TIME:
        row |= {name: getattr(summary, name) for name in ("quantity", "known", "effective_runs")}
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}


def _leading_first(names: Iterable[str], leading: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*leading, *names]))


def write_runs(results: Results, stream: TextIO) -> None:
    """CSV with a row for each run and ε. A run that was not trained has one, without an ε."""
    runs, table = results.runs, results._table
    own = table.crossings.dtype.names or ()
    names = _leading_first(runs, _LEADING)
    unset = {name for name in runs if runs[name].dtype.kind == "i"}

    def rows() -> Iterator[list[Any]]:
        for i, (start, count) in enumerate(table.runs[["crossings_start", "crossings_count"]]):
            row = {name: column.item(i) for name, column in runs.items()}
            row |= {name: None for name in unset if row[name] == -1}
            if not count:
                yield [None if name in own else row.get(name) for name in names]
            for crossing in table.crossings[start : start + count].tolist():
                row.update(zip(own, crossing, strict=True))
                yield [row.get(name) for name in names]

    write_csv(stream, names, rows())


def write_summaries(summaries: Sequence[Summary], statistics: Sequence[str], to: TextIO) -> None:
    """CSV with a row for each point and ε."""
    rows = [summary_row(summary, statistics) for summary in summaries]
    names = _leading_first((name for row in rows for name in row), _LEADING[:3])
    write_csv(to, names, ([row.get(name) for name in names] for row in rows))
