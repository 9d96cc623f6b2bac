import csv

import scaling_studies as ss
from scaling_studies.executors.runner import Recorder
from scaling_studies.reproduce.sources import PRESETS


def tiny(name):
    """The quick preset's study, cut down until it takes a fraction of a second."""
    study = ss.Study.load(PRESETS / "quick" / f"{name}.toml")
    changes = {"runs": 4 if name.startswith("fig7") else 2, "max_evaluations": 600}
    if name.startswith("fig8"):
        return study.replace(runs=1, max_evaluations=13)
    if name == "small-hardware":
        return study.replace(runs=1, max_evaluations=60)
    for axis, most in {"n": 1, "kappa": 3, "instance": 1, "layers": 2}.items():
        if isinstance(values := study.options.get(axis), list):
            changes[axis] = values[:most]
    return study.replace(**changes)


def write_tiny(folder):
    folder.mkdir()
    for path in (PRESETS / "quick").glob("*.toml"):
        (folder / path.name).write_text(tiny(path.stem).text, encoding="utf-8")
    return folder


def in_process(_, work):
    """Stands in for the local pool, whose workers would take longer to start than to finish."""
    recorder = Recorder(work.store, work.checkpoint_seconds, stop=lambda: False)
    for run in work.runs:
        recorder.run(run)
    recorder.flush()


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
