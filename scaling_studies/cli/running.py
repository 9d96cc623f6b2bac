"""The commands that write results."""

from pathlib import Path
from typing import Any

import click

import vqls_mps as vq

from .executors import executor_options

PATH = click.Path(path_type=Path)


@click.command()
@click.argument("study", type=PATH)
@click.option("-o", "--output", type=PATH, help="The results file.  [default: STUDY with .h5]")
@click.option("--dry-run", is_flag=True, help="Count the runs, and estimate time and memory.")
@click.option("--extend", is_flag=True, help="Add to an output that holds another study.")
@click.option(
    "--checkpoint-seconds", default=60.0, show_default=True, help="How often a long run is saved."
)
@vq.plugin_option
@executor_options
def sweep(
    study: Path,
    output: Path | None,
    dry_run: bool,
    extend: bool,
    checkpoint_seconds: float,
    executor: Any,
    shard: tuple[int, int] | None,
) -> None:
    """Run a study, or what its results still lack.

    STUDY is a TOML file of the options of `vqls solve`, and `runs`. A list is an axis:

    \b
        n = [10, 20, 30]
        kappa = [20, 60]
        epsilon = [0.1, 0.03, 0.01]
        runs = 30

    With `train = false`, a run only records the gradient at a random start. With
    `reference = true`, it also records true errors, from a classical solution.

    Exits 0 when every run has finished (or is queued, with --slurm), whether or not it reached ε,
    and 1 when some failed.
    """
    import scaling_studies as ss

    from ..analysis import reports
    from ..analysis.statistics import statistic_of

    loaded = ss.Study.load(study)
    output = output or study.with_suffix(f".shard{shard[0]}.h5" if shard else ".h5")
    if dry_run:
        forecast = ss.dry_run(loaded, output, shard=shard, extend=extend)
        click.echo(f"{forecast.runs:,} runs, of which {forecast.missing:,} are still to run.")
        if forecast.missing:
            hours = " to ".join(dict.fromkeys(_rounded(value) for value in forecast.core_hours))
            click.echo(f"About {hours} core-hours, going by short trials on this machine.")
            click.echo(f"About {forecast.memory / 1e9:.2f} GB of memory a worker.")
        return
    try:
        results = ss.sweep(
            loaded,
            output,
            executor=executor,
            shard=shard,
            extend=extend,
            checkpoint_seconds=checkpoint_seconds,
            progress=True,
        )
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    for line in reports.overview(results):
        click.echo(line)
    on_slurm = isinstance(executor, ss.Slurm)
    if on_slurm and not results.complete and not executor.wait:
        click.echo("The same command collects the results, and resubmits what is missing.")
    elif results.failed or (results.missing and shard is None):
        click.echo("The same command tries those runs again.")
        raise SystemExit(1)
    elif shard is None:
        quantity = reports.usual_quantity(results)
        summaries = ss.summarize(results, quantity=quantity)
        for line in reports.summary_table(summaries, [statistic_of(quantity, None)], limit=40):
            click.echo(line)


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.6f}".rstrip("0").rstrip(".")


@click.command()
@click.argument("inputs", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", required=True, type=PATH, help="The file to make or add to.")
@click.option("--no-parameters", is_flag=True, help="Leave out the final angles.")
@click.option("--no-history", is_flag=True, help="Leave out the cost histories.")
def merge(inputs: tuple[Path, ...], output: Path, no_parameters: bool, no_history: bool) -> None:
    """Join results files, such as a study's shards."""
    import scaling_studies as ss

    from ..analysis import reports

    # A pattern like shard* also matches the folders of parts, which are read with their files.
    files = [
        path for path in inputs if path.suffix != ".parts" or path.with_suffix("") not in inputs
    ]
    results = ss.merge(files, output, parameters=not no_parameters, history=not no_history)
    for line in reports.overview(results):
        click.echo(line)
