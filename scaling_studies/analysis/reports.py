"""Results as text: the status report, and CSV."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

import vqls_mps as vq

from ..storage.results import Results
from ..storage.table import COUNTS, FAILED
from ..studies.labels import varying
from . import fits
from .spreadsheets import write_csv
from .statistics import Estimate, Summary, curves

_LEADING = ("n", "kappa", "epsilon", "run", "reached", *(name for name, _ in COUNTS))


def counts(results: Results) -> dict[str, Any]:
    runs = results._table.runs
    return {
        "planned": results.planned,
        "finished": len(results) - results.failed,
        "failed": results.failed,
        "missing": results.missing,
        "complete": results.complete,
        "superseded": results.superseded,
        "core_hours": float(runs["seconds"].sum()) / 3600,
        "endings": dict(Counter(runs["status"])),
        "errors": dict(Counter(runs["message"][runs["status"] == FAILED]).most_common()),
        "damaged_parts": [str(path) for path in results._table.damaged],
        "versions": results.versions,
    }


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
    if state["superseded"]:
        yield f"{state['superseded']:,} runs of earlier settings are kept, and not counted here."
    if state["damaged_parts"]:
        yield f"{len(state['damaged_parts'])} damaged parts were skipped; the sweep redoes them."
    if len(state["versions"]) > 1:
        yield f"The runs come from {len(state['versions'])} sets of library versions."


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "∞" if value > 0 else "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _interval(estimate: Estimate) -> str:
    value, low, high = map(_number, estimate)
    return value if math.isnan(estimate.low) else f"{value} [{low}, {high}]"


def summary_table(
    summaries: Sequence[Summary], statistics: Sequence[str], limit: int | None
) -> Iterator[str]:
    if not summaries:
        return
    keys = [key for key in varying([s.settings for s in summaries]) if key != "epsilon"]
    keys.append("epsilon")
    rows = [[*keys, "reached", *statistics, "spent", "bound"]]
    rows += [
        [
            *(str(summary.settings.get(key, "")).removesuffix(".0") for key in keys),
            f"{summary.reached}/{summary.runs}",
            *(_interval(summary.estimate(statistic)) for statistic in statistics),
            _number(summary.spent),
            _number(summary.epsilon_bound),
        ]
        for summary in summaries[:limit]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
    if hidden := len(summaries) - len(rows) + 1:
        yield f"… and {hidden:,} more rows; vqls status --all shows them."
    yield f"In {summaries[0].unit}, with 95% intervals; - where too few runs reached ε."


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
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}


def _leading_first(names: Iterable[str], leading: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*leading, *names]))


def write_runs(results: Results, stream: TextIO) -> None:
    """CSV with a row for each run and ε."""
    runs, table = results.runs, results._table
    own = table.crossings.dtype.names or ()
    names = _leading_first(runs, _LEADING)
    unset = {name for name in runs if runs[name].dtype.kind == "i"}

    def rows() -> Iterator[list[Any]]:
        for i, (start, count) in enumerate(table.runs[["crossings_start", "crossings_count"]]):
            row = {name: column.item(i) for name, column in runs.items()}
            row |= {name: None for name in unset if row[name] == -1}
            for crossing in table.crossings[start : start + count].tolist():
                row.update(zip(own, crossing, strict=True))
                yield [row.get(name) for name in names]

    write_csv(stream, names, rows())


def write_summaries(summaries: Sequence[Summary], statistics: Sequence[str], to: TextIO) -> None:
    """CSV with a row for each point and ε."""
    rows = [summary_row(summary, statistics) for summary in summaries]
    names = _leading_first((name for row in rows for name in row), _LEADING[:3])
    write_csv(to, names, ([row.get(name) for name in names] for row in rows))
