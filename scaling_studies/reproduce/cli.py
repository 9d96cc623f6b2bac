"""The `vqls reproduce` command. Importing it loads only click."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import vqls_mps as vq

from ..cli import executor_options

if TYPE_CHECKING:
    from ..storage.results import Results

NAMES = (
    *("fig2", "fig4", "fig5", "fig6", "fig7", "fig8", "supplement"),
    *("true-error", "gates", "plateau", "families", "shots", "noise"),
)
_FOLDER = click.Path(file_okay=False, path_type=Path)
_say = functools.partial(click.echo, err=True)


@click.command()
@click.argument("name", type=click.Choice([*NAMES, "all"], case_sensitive=False), metavar="NAME")
@click.option("-o", "--output", required=True, type=_FOLDER, help="The folder to write to.")
@click.option("--from-data", is_flag=True, help="Run nothing: draw the results in the package.")
@click.option("--full", is_flag=True, help="The paper's grids and run counts: --preset full.")
@click.option("--preset", help="quick, shipped, full, or a folder of studies.  [default: quick]")
@click.option("--write-studies", is_flag=True, help="Run nothing: write the preset's study files.")
@click.option("--pack", type=_FOLDER, help="Also put a small copy of the results in this folder.")
@executor_options
def reproduce(
    name: str,
    output: Path,
    from_data: bool,
    full: bool,
    preset: str | None,
    write_studies: bool,
    pack: Path | None,
    executor: Any,
    shard: tuple[int, int] | None,
) -> None:
    """Run an experiment of the paper, and draw its figures.

    \b
    NAME is one of:
      fig2              local against global cost
      fig4, fig5, fig6  Ising time-to-solution against κ, 1/ε and n
      fig7              random matrices
      fig8              the 10-qubit hardware experiment, simulated
      supplement        8×8 systems, QAOA and the small hardware systems
      true-error        not in the paper: the true error, and up to 200 qubits
      gates             not in the paper: the two-qubit gates that each ε needs
      plateau           not in the paper: gradient variance against n and depth
      families          not in the paper: time-to-solution on other spin systems
      shots             not in the paper: the shots to reach and to bound ε
      noise             not in the paper: the true error against gate noise
      all               every one, report.html, and the table of claims

    The same command resumes. Exits 0 when the figures are drawn (or the runs are queued, with
    --slurm), and 1 when some runs failed.
    """
    if full and preset is not None:
        raise vq.InputError("Give only one of --full and --preset.")
    if from_data and (full or preset or write_studies or pack or shard or _chose_executor()):
        raise vq.InputError("--from-data runs nothing, and goes with no option but --output.")
    if write_studies and (pack or shard or _chose_executor()):
        raise vq.InputError("--write-studies runs nothing. Give it only a preset and --output.")

    from . import pipeline, presets
    from .catalog import EXPERIMENTS
    from .sources import SHIPPED, Source

    experiments = list(EXPERIMENTS.values()) if name == "all" else [EXPERIMENTS[name]]
    if from_data:
        source, origin = Source(SHIPPED), "The results are those that come with the package."
    else:
        preset = "full" if full else preset or "quick"
        for e in [e for e in experiments if e.optional and name == "all"]:
            if presets.has_none(e.studies, preset):
                _say(f"{preset} has no study of {e.name}, which is left out.")
                experiments.remove(e)
        absent = {s for e in experiments for s in e.added if presets.has_none([s], preset)}
        names = [study for study in pipeline.study_names(experiments) if study not in absent]
        studies = presets.load(names, preset)
        if write_studies:
            presets.write(studies, output)
            click.echo("\n".join(str(output / f"{study}.toml") for study in studies))
            return
        source = Source(output / "results")
        origin = f"The results are those of the preset “{Path(preset).resolve().name}”."
        wanted = pipeline.wanted(experiments, studies, source, _say)
        try:
            unfinished = pipeline.run(wanted, source.folder, _say, executor=executor, shard=shard)
        except KeyboardInterrupt:
            raise SystemExit(130) from None
        if unfinished:
            raise SystemExit(_explain(unfinished, source.folder, executor, shard))
        pipeline.measure(experiments, studies, source, _say)
        if pack is not None:
            pipeline.pack(experiments, source, pack)
    sections = []
    for experiment in experiments:
        sections.append((experiment, pipeline.draw(experiment, source, output)))
        click.echo("\n".join(str(output / e.file) for e in sections[-1][1]))
    if name == "all":
        click.echo(pipeline.write_report(sections, source, output, origin))


def _chose_executor() -> bool:
    given = click.get_current_context().params
    return given["workers"] is not None or given["dask"] is not None or given["slurm"]


def _explain(
    unfinished: "dict[str, Results]", folder: Path, executor: Any, shard: tuple[int, int] | None
) -> int:
    """Say why nothing is drawn yet, and return the exit code."""
    from .. import Slurm

    for name, results in unfinished.items():
        click.echo(f"{name}: {results.missing:,} runs missing, {results.failed:,} failed.")
    if failed := [name for name, results in unfinished.items() if results.failed]:
        click.echo(f"See vqls status {folder / failed[0]}.h5. The same command tries them again.")
        return 1
    if isinstance(executor, Slurm) and not executor.wait:
        click.echo("The same command collects the results, and draws them once they are complete.")
        return 0
    if shard is not None:
        click.echo("Run the other shards into the same folder, then the command without --shard.")
        return 0
    click.echo("The same command runs what is missing.")
    return 1
