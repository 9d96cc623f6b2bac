import csv

from scaling_studies.executors.runner import Recorder
from scaling_studies.reproduce import presets

STUDIES = sorted(path.stem for path in presets.FILES.glob("*.toml"))


def tiny(name):
    """The quick preset's study, cut down until it takes a fraction of a second."""
    study = presets.packaged(name, "quick")
    changes = {"runs": 4 if name.startswith("fig7") else 2, "max_evaluations": 600}
    if name.startswith("fig8"):
        return study.replace(runs=1, max_evaluations=13)
    if name == "gates":
        return study.replace(n=4, epsilon=[0.3, 0.01])
    if name == "plateau":
        return study.replace(n=[3, 4, 5], layers=[0, 1], runs=2)
    if name.startswith("family"):
        return study.replace(n=4, runs=1, max_iterations=3)
    if name == "small-hardware":
        return study.replace(runs=1, max_evaluations=60)
    for axis, most in {"n": 1, "kappa": 3, "instance": 1, "layers": 2}.items():
        if isinstance(values := study.options.get(axis), list):
            changes[axis] = values[:most]
    return study.replace(**changes)


def write_tiny(folder):
    folder.mkdir()
    for name in STUDIES:
        (folder / f"{name}.toml").write_text(tiny(name).text, encoding="utf-8")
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
