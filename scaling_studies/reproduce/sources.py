"""Where the numbers come from: a folder of results, and the paper's values."""

import csv
import functools
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import scaling_studies as ss
import vqls_mps as vq

_HERE = Path(__file__).resolve().parent
# A wheel holds the checkout's data/ inside this package.
DATA = _HERE / "data" if (_HERE / "data").is_dir() else _HERE.parents[1] / "data"
SHIPPED = DATA / "results"

PAPER = "Bravo-Prieto et al., Quantum 7, 1188 (2023), arXiv:1909.05820v4"
CREDIT = f"The paper's values are read off the figures of {PAPER}, CC BY 4.0."

FORMAT = "vqls-measurement"
VERSION = 1


@functools.cache
def paper(name: str) -> dict[str, np.ndarray]:
    """The columns of one of the files of the paper's values."""
    with (DATA / "paper" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return {
        key: np.array(column, dtype=str if key == "cost" else float)
        for key, column in zip(header, zip(*rows, strict=True), strict=True)
    }


class Source:
    """A folder with a results file for each study, and a JSON file for each measurement."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._results: dict[str, ss.Results] = {}
        self._summaries: dict[tuple[str, str, str], list[ss.Summary]] = {}

    def held(self, studies: Iterable[str]) -> list[str]:
        """Those of the studies that have results here, as a noisy one may not."""
        return [study for study in studies if (self.folder / f"{study}.h5").exists()]

    def results(self, study: str) -> ss.Results:
        if study not in self._results:
            results = ss.load(self.folder / f"{study}.h5")
            if results.runs["classical_start"].any():
                raise vq.InputError(
                    f"The study {study} starts from a classical solution, which a figure of VQLS "
                    "cannot show. Change its init, or look at its results with vqls status."
                )
            self._results[study] = results
        return self._results[study]

    def summaries(
        self, study: str, quantity: str = "time", unit: str = "evaluations", /, **where: Any
    ) -> list[ss.Summary]:
        """A summary for each point and ε of the study that has these settings."""
        if (asked := (study, quantity, unit)) not in self._summaries:
            self._summaries[asked] = ss.summarize(self.results(study), quantity=quantity, unit=unit)
        return [
            summary
            for summary in self._summaries[asked]
            if all(summary.settings.get(key) == value for key, value in where.items())
        ]

    def values(self, study: str, key: str) -> list[Any]:
        """The values that a setting takes in the study, in ascending order."""
        results = self.results(study)
        columns = results.crossings if key == "epsilon" else results.runs
        return np.unique(columns[key]).tolist() if key in columns else []

    def budget(self, study: str) -> str:
        """What a run of the study may spend, in words."""
        limits = [
            f"{values[-1]:,} {unit}"
            for unit in ("evaluations", "iterations", "seconds")
            if (values := self.values(study, f"max_{unit}"))
        ]
        return f"at most {' or '.join(limits)}" if limits else "no budget"

    def rows(self, study: str, **where: Any) -> np.ndarray:
        """The numbers of the study's runs that have these settings."""
        runs = self.results(study).runs
        keep = np.ones(len(runs["run"]), dtype=bool)
        for key, value in where.items():
            keep &= runs.get(key) == value
        return np.flatnonzero(keep)

    def repeats(self, study: str) -> int:
        """The number of runs at each point of the study."""
        return int(self.results(study).runs["run"].max()) + 1

    def _stored(self, name: str) -> tuple[str, Any]:
        path = self.folder / f"{name}.json"
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] == FORMAT and stored["version"] == VERSION:
                return stored["inputs"], stored["values"]
            newer = stored["format"] == FORMAT
        except (ValueError, KeyError, TypeError):
            newer = False
        if newer:
            raise vq.InputError(f"{path} was written by a newer vqls-mps. Upgrade to read it.")
        raise vq.InputError(f"{path} is not a measurement. Move it away, and it is made anew.")

    def measurement(self, name: str) -> Any:
        return self._stored(name)[1]

    def has_measurement(self, name: str, inputs: str) -> bool:
        """Whether it is stored, and was made from the inputs that have this digest."""
        return (self.folder / f"{name}.json").exists() and self._stored(name)[0] == inputs

    def save_measurement(self, name: str, inputs: str, values: Any) -> None:
        text = json.dumps(
            {"format": FORMAT, "version": VERSION, "inputs": inputs, "values": values}
        )
        with vq.atomic_write(self.folder / f"{name}.json") as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")
