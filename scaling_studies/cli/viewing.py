"""The commands that read results. They change nothing, so a sweep may be under way."""

import dataclasses
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import vqls_mps as vq

from .running import PATH

if TYPE_CHECKING:
    from ..analysis.statistics import Summary
    from ..storage.results import Results

_STATISTICS = "median, mean, restarts or best-of-K"
_results = click.argument("results", type=PATH)
_where = click.option(
    "--where", metavar="KEY=VALUE", multiple=True, help="Only these settings, as in n=10,20."
)
_unit = click.option(
    "--unit", default="evaluations", show_default=True, help="Or calls, iterations, seconds, shots."
)
_statistics = click.option(
    "--statistic", "statistics", multiple=True, help=f"{_STATISTICS}; may be repeated."
)
_fit = click.option("--fit", "model", help="Fit a law: power, logarithmic, linear or exponential.")
_quantity = click.option(
    "-y",
    "--y",
    "quantity",
    metavar="QUANTITY",
    help="time, gradient_variance, gradient_norm, best_cost, epsilon_bound, true_error, b_error, "
    "kappa_low, kappa_high, …  [default: time; without training, gradient_variance]",
)
_against = click.option(
    "-x", "--x", "x", metavar="KEY", help="kappa, epsilon (for 1/ε), n or another numeric setting."
)


def _selected(path: Path, where: tuple[str, ...], *, superseded: bool = False) -> "Results":
    from .. import load

    results = load(path, superseded=superseded)
    for condition in where:
        key, sign, values = condition.partition("=")
        if not sign:
            raise vq.InputError(f"--where must be like n=10 or kappa=20,60, not {condition!r}.")
        texts = [text.strip() for text in values.split(",")]
        wanted = [*texts, *map(_value, texts)]  # a version may look like a number
        results = results.select(**{key.strip().replace("-", "_"): wanted})
        if not results.planned and not len(results):
            raise vq.InputError(f"No run in {path} has {condition}. See vqls status.")
    return results


def _value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        return text


def _axis(results: "Results", x: str | None) -> str:
    """The chosen axis, or else whichever of κ, n and ε has the most values, or another number."""
    axes = results.axes
    usual = max(("epsilon", "kappa", "n"), key=lambda k: (len(axes.get(k, ())), k in axes and k))
    numbers = [key for key in axes if all(isinstance(value, int | float) for value in axes[key])]
    others = [key for key in numbers if key not in ("instance", "seed")]
    x = x and x.replace("-", "_")
    return x or (usual if usual in axes or not others else others[0])


def _summarized(
    results: "Results",
    quantity: str | None,
    unit: str,
    statistics: tuple[str, ...],
    of_time: tuple[str, ...],
) -> tuple[list["Summary"], tuple[str, ...]]:
    """The summaries, and the statistics to show: those given, or else the quantity's own."""
    from ..analysis.quantities import QUANTITIES, TIME, checked
    from ..analysis.reports import usual_quantity
    from ..analysis.statistics import statistic_of, summarize

    quantity = checked((quantity or usual_quantity(results)).replace("-", "_"))
    if quantity != TIME and unit != "evaluations":
        raise vq.InputError(f"--unit is for a time, and not for {quantity}.")
    usual = of_time if quantity == TIME else QUANTITIES[quantity].statistics
    statistics = tuple(statistic_of(quantity, statistic) for statistic in statistics or usual)
    return summarize(results, unit=unit, quantity=quantity), statistics


@click.command()
@_results
@_where
@_unit
@_statistics
@_fit
@_against
@_quantity
@click.option("--all", "everything", is_flag=True, help="Show every row, not only the first 60.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(
    results: Path,
    where: tuple[str, ...],
    unit: str,
    statistics: tuple[str, ...],
    model: str | None,
    x: str | None,
    quantity: str | None,
    everything: bool,
    as_json: bool,
) -> None:
    """Show a sweep's progress and statistics."""
    from ..analysis import fits, reports

    loaded = _selected(results, where)
    summaries, statistics = _summarized(loaded, quantity, unit, statistics, ("median", "mean"))
    x = _axis(loaded, x)
    laws = {}
    if model is not None:
        vq.choice("model", model, fits.MODELS)
        laws = dict(reports.fitted(summaries, x, model, statistics[0]))
    if as_json:
        rows = [reports.summary_row(summary, statistics) for summary in summaries]
        found = {k: None if isinstance(v, str) else dataclasses.asdict(v) for k, v in laws.items()}
        click.echo(json.dumps(reports.counts(loaded) | {"summaries": rows, "fits": found}))
        return
    lines = [*reports.overview(loaded)]
    lines += reports.summary_table(summaries, statistics, None if everything else 60)
    if laws:
        lines.append(f"Fits ({model}) of the {statistics[0]} against {'1/' * (x == 'epsilon')}{x}:")
        lines += [f"  {label or 'all'}: {law}" for label, law in laws.items()]
    click.echo("\n".join(lines))


@click.command()
@_results
@_where
@click.option("--summary", is_flag=True, help="A row for each point and ε, with statistics.")
@_unit
@_statistics
@_quantity
@click.option("--superseded", is_flag=True, help="Include the runs of earlier settings.")
def export(
    results: Path,
    where: tuple[str, ...],
    summary: bool,
    unit: str,
    statistics: tuple[str, ...],
    quantity: str | None,
    superseded: bool,
) -> None:
    """Print results as CSV, a row for each run and ε."""
    from ..analysis import reports

    if not summary and (statistics or quantity or unit != "evaluations"):
        raise vq.InputError("-y, --statistic and --unit need --summary.")
    loaded = _selected(results, where, superseded=superseded)
    try:
        if summary:
            usual = ("median", "mean", "restarts")
            summaries, statistics = _summarized(loaded, quantity, unit, statistics, usual)
            reports.write_summaries(summaries, statistics, sys.stdout)
        else:
            reports.write_runs(loaded, sys.stdout)
        sys.stdout.flush()
    except BrokenPipeError:  # a reader like `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.command()
@_results
@click.option("-o", "--output", required=True, type=PATH, help="A .png, .pdf or .svg file.")
@_against
@_quantity
@_where
@_unit
@click.option("--statistic", help=f"{_STATISTICS}.  [default: median]")
@_fit
@click.option("--curves", is_flag=True, help="Draw cost curves instead.")
def plot(
    results: Path,
    output: Path,
    x: str | None,
    quantity: str | None,
    where: tuple[str, ...],
    unit: str,
    statistic: str | None,
    model: str | None,
    curves: bool,
) -> None:
    """Plot time-to-solution, another quantity, or cost curves."""
    kind = output.suffix.lower().lstrip(".")
    if kind not in ("png", "pdf", "svg"):
        raise vq.InputError(f"Cannot draw to {output}. End its name with .png, .pdf or .svg.")
    if curves and (x or quantity or model):
        raise vq.InputError("--curves draws the cost, and takes neither -x, -y nor --fit.")
    loaded = _selected(results, where)

    from matplotlib.figure import Figure

    from .. import plot_cost_curves, plot_time_to_solution, summarize
    from ..studies.labels import describe

    figure = Figure(figsize=(6, 4.2))
    ax = figure.subplots()
    if curves:
        plot_cost_curves(ax, loaded, unit=unit)
        summaries = summarize(loaded, quantity="best_cost")
    else:
        given = (statistic,) if statistic else ()
        summaries, (shown, *_) = _summarized(loaded, quantity, unit, given, ("median",))
        plot_time_to_solution(ax, summaries, _axis(loaded, x), statistic=shown, fit=model)
    named = ("problem", "n", "kappa", "optimizer") + (() if curves else ("epsilon", "stop"))
    shared = {k: v for k, v in summaries[0].settings.items() if k in named and k not in loaded.axes}
    title = describe(shared, named)
    if loaded.missing:
        title += f"\nunfinished: {len(loaded):,} of {loaded.planned:,} runs"
    ax.set_title(title, fontsize=9, parse_math=False)
    ax.grid(alpha=0.25, linewidth=0.5)
    if entries := len(ax.get_legend_handles_labels()[1]):
        columns = 1 + (entries - 1) // 20
        ax.legend(
            loc="upper left", bbox_to_anchor=(1.02, 1), fontsize=8, frameon=False, ncols=columns
        )
    output.parent.mkdir(parents=True, exist_ok=True)
    with vq.atomic_write(output) as temporary:
        figure.savefig(temporary, format=kind, dpi=200, bbox_inches="tight")
