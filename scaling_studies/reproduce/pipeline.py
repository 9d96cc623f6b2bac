"""The steps of a reproduction: run the studies, measure, draw, and keep a small copy."""

import hashlib
import json
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style

import scaling_studies as ss
import vqls_mps as vq

from ..analysis.spreadsheets import write_csv
from . import drawing, noisy, report
from .catalog import Experiment
from .exhibits import Exhibit, Plate, Table
from .sources import Source

Say = Callable[[str], object]


def study_names(experiments: Sequence[Experiment]) -> list[str]:
    return list(dict.fromkeys(name for experiment in experiments for name in experiment.studies))


def run(
    studies: dict[str, ss.Study], folder: Path, say: Say, **options: Any
) -> dict[str, ss.Results]:
    """Sweep each study into `folder`, and return those that are not complete."""
    vq.make_folder(folder)
    unfinished = {}
    for k, (name, study) in enumerate(studies.items(), 1):
        say(f"Study {k} of {len(studies)}: {name}")
        # Runs of another preset stay in the file, where they cost nothing and may serve again.
        results = ss.sweep(study, folder / f"{name}.h5", extend=True, progress=True, **options)
        if not results.complete:
            unfinished[name] = results
    return unfinished


def measure(experiments: Sequence[Experiment], source: Source, say: Say) -> None:
    """Compute what the results files do not hold. What is stored for the same studies stays."""
    if not noisy.available() and any(experiment.noisy for experiment in experiments):
        say(f"{noisy.ABSENT} On Python 3.11 or 3.12, run: pip install 'vqls-mps[rigetti]'.")
    for experiment in experiments:
        texts = [source.results(study).studies for study in experiment.studies]
        given = [vq.__version__, experiment.noisy and noisy.available(), texts]
        inputs = hashlib.sha256(json.dumps(given).encode()).hexdigest()[:32]
        for name, measurement in experiment.measurements.items():
            if not source.has_measurement(name, inputs):
                say(f"Measuring {name}")
                source.save_measurement(name, inputs, measurement(source))


def _save_plate(plate: Plate, folder: Path) -> None:
    for kind, undated in (("png", {}), ("pdf", {"CreationDate": None})):
        with vq.atomic_write(folder / f"{plate.name}.{kind}") as temporary:
            plate.figure.savefig(temporary, format=kind, dpi=160, metadata=undated)
        plate.figure.set_layout_engine("none")  # it is laid out now, which takes half the time


def _save_table(table: Table, folder: Path) -> None:
    with (
        vq.atomic_write(folder / table.file) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        write_csv(file, table.header, table.rows, line_end="\r\n", numbers_as_text=True)


def draw(experiment: Experiment, source: Source, folder: Path) -> list[Exhibit]:
    """Save the experiment's figures and tables in `folder`."""
    vq.make_folder(folder)
    with matplotlib.style.context(["default", drawing.STYLE]):
        exhibits = [exhibit for make in experiment.drawings for exhibit in make(source)]
        for exhibit in exhibits:
            if isinstance(exhibit, Plate):
                _save_plate(exhibit, folder)
            else:
                _save_table(exhibit, folder)
    return exhibits


def write_report(
    sections: Sequence[tuple[Experiment, Sequence[Exhibit]]],
    source: Source,
    folder: Path,
    origin: str,
) -> Path:
    with vq.atomic_write(folder / "report.html") as temporary:
        temporary.write_text(report.render(sections, source, folder, origin), encoding="utf-8")
    return folder / "report.html"


def pack(experiments: Sequence[Experiment], source: Source, folder: Path) -> None:
    """Copy what the figures need: no angles, and histories only where they are drawn."""
    vq.make_folder(folder)
    for name in study_names(experiments):
        if (folder / f"{name}.h5.parts").exists():
            raise vq.InputError(f"{folder} holds a sweep's full results. Pack into another folder.")
    curves = {name for experiment in experiments for name in experiment.histories}
    for name in study_names(experiments):
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            small = Path(scratch) / "results.h5"
            ss.merge(
                [source.folder / f"{name}.h5"], small, parameters=False, history=name in curves
            )
            with vq.atomic_write(folder / f"{name}.h5") as temporary:
                small.replace(temporary)
    for experiment in experiments:
        for name in experiment.measurements:
            with vq.atomic_write(folder / f"{name}.json") as temporary:
                temporary.write_bytes((source.folder / f"{name}.json").read_bytes())
