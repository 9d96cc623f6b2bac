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
from . import claims, drawing, machine, presets, report
from .catalog import Experiment
from .exhibits import Exhibit, Plate, Table
from .sources import Source

Say = Callable[[str], object]
Studies = dict[str, ss.Study]


def study_names(experiments: Sequence[Experiment]) -> list[str]:
    return list(dict.fromkeys(name for e in experiments for name in e.all_studies))


def _digest(studies: Studies, names: Sequence[str], version: str, with_pyquil: bool) -> str:
    """What a measurement of those studies depends on."""
    given = [version, with_pyquil, [[studies[name].text] for name in names]]
    return hashlib.sha256(json.dumps(given).encode()).hexdigest()[:32]


def _holds_its_runs(experiment: Experiment, name: str, studies: Studies, source: Source) -> bool:
    """Whether the measurement is one of release 0.1, which kept the noisy runs nowhere else."""
    return (
        name in experiment.noisy
        and source.has_measurement(name, _digest(studies, experiment.studies, "0.1.0", True))
        and all(presets.is_unedited(study, studies) for study in experiment.noisy[name])
    )


def wanted(
    experiments: Sequence[Experiment], studies: Studies, source: Source, say: Say
) -> Studies:
    """The studies to sweep: all but the noisy ones that cannot be run, or need not be."""
    left_out = set[str]()
    for experiment in experiments:
        for name, noisy in experiment.noisy.items():
            if _holds_its_runs(experiment, name, studies, source):
                say(f"The noisy runs in {name}.json are kept. Remove it to run them as studies.")
                left_out.update(noisy)
    if not machine.available() and studies.keys() & presets.NOISY.keys() - left_out:
        say(f"{machine.ABSENT} Run: {vq.install_command('rigetti')}")
        left_out.update(presets.NOISY)
    return {name: study for name, study in studies.items() if name not in left_out}


def run(studies: Studies, folder: Path, say: Say, **options: Any) -> dict[str, ss.Results]:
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


def measure(experiments: Sequence[Experiment], studies: Studies, source: Source, say: Say) -> None:
    """Compute what the results files do not hold. What is stored for the same studies stays."""
    for experiment in experiments:
        with_pyquil = bool(experiment.noisy) and machine.available()
        for name, measurement in experiment.measurements.items():
            names = experiment.studies + experiment.noisy.get(name, ()) * with_pyquil
            inputs = _digest(studies, names, vq.__version__, with_pyquil)
            kept = _holds_its_runs(experiment, name, studies, source)
            if not (kept or source.has_measurement(name, inputs)):
                say(f"Measuring {name}")
                source.save_measurement(name, inputs, measurement(source))


def _save_plate(plate: Plate, folder: Path) -> None:
    for kind, undated in (("png", {}), ("pdf", {"CreationDate": None})):
        with vq.atomic_write(folder / f"{plate.name}.{kind}") as temporary:
            plate.figure.savefig(temporary, format=kind, dpi=200, metadata=undated)
    _save_text(folder / f"{plate.name}.txt", plate.text + "\n")


def _save_text(path: Path, text: str) -> None:
    with vq.atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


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
    plates = {e.name for _, exhibits in sections for e in exhibits if isinstance(e, Plate)}
    found = claims.judged(source, plates)
    _save_table(Table("claims", "", claims.HEADER, found), folder)
    _save_text(folder / "claims.md", claims.markdown(found))
    _save_text(folder / "report.html", report.render(sections, found, source, folder, origin))
    return folder / "report.html"


def pack(experiments: Sequence[Experiment], source: Source, folder: Path) -> None:
    """Copy what the figures need: no angles, and histories only where they are drawn."""
    vq.make_folder(folder)
    for name in study_names(experiments):
        if (folder / f"{name}.h5.parts").exists():
            raise vq.InputError(f"{folder} holds a sweep's full results. Pack into another folder.")
    curves = {name for experiment in experiments for name in experiment.histories}
    for name in source.held(study_names(experiments)):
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
