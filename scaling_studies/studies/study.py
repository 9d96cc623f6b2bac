"""Study files: the options of a solve, where a list is an axis of the sweep."""

import codecs
import dataclasses
import hashlib
import itertools
import json
import math
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import vqls_mps as vq

from .checks import one_of, positive
from .identity import ALWAYS_HASHED, Point, Run

MAX_RUNS = 1_000_000
MAX_STUDY_BYTES = 10_000_000
MAX_INPUT_BYTES = 1_000_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def setting_names() -> list[str]:
    return [field.name for field in dataclasses.fields(vq.Settings)]


class Study:
    """A grid of solves: `Study(n=[10, 20], kappa=20, epsilon=[0.1, 0.01], runs=30)`.

    The keys are those of `vqls_mps.Settings`, and `runs`, the number of repetitions of each
    point. Every list but that of `epsilon` is an axis: one run serves all thresholds. `stop`
    defaults to "paper". `len(study)` is the number of runs in all.
    """

    def __init__(self, **options: Any) -> None:
        self._define(options, Path.cwd(), None)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a TOML study file. The files that it names are relative to its folder."""
        path = Path(path)
        with path.open("rb") as file:
            data = file.read(MAX_STUDY_BYTES + 1)
        if len(data) > MAX_STUDY_BYTES or data.startswith(b"\x89HDF"):
            raise vq.InputError(f"{path} is not a study file. Give the TOML file of the study.")
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
        try:
            # A legacy code page does no harm in a comment; in a value it is refused below.
            return cls.from_text(data.decode(encoding, errors="replace"), folder=path.parent)
        except vq.InputError as error:
            raise type(error)(f"{path}: {error}") from None

    @classmethod
    def from_text(cls, text: str, *, folder: str | os.PathLike[str] = ".") -> "Study":
        """Read a study from TOML text. The files that it names are relative to `folder`."""
        text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        if "\0" in text:
            raise vq.InputError("This is not text in UTF-8. Save the study as UTF-8.")
        try:
            options = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise vq.InputError(f"Not valid TOML: {error}. {_hint(text, error)}") from None
        study = cls.__new__(cls)
        study._define(options, Path(folder).absolute(), text)
        return study

    def replace(self, **changes: Any) -> "Study":
        """A copy with other values for some keys. None removes a key."""
        study = Study.__new__(Study)
        study._define(self.options | changes, self._folder, None)
        return study

    def __len__(self) -> int:
        return len(self._points) * self._repeats

    def __repr__(self) -> str:
        return f"Study({', '.join(f'{key}={value!r}' for key, value in self.options.items())})"

    def _define(self, options: Mapping[str, Any], folder: Path, text: str | None) -> None:
        self.options = _plain_options(options)
        self.text = _toml(self.options) if text is None else text
        self._folder = folder
        self._repeats = positive("runs", self.options.get("runs", 1))
        self._inputs: dict[str, bytes] = {}
        self._input_names: dict[Path, str] = {}

        axes = {
            key: value if isinstance(value, list) else [value]
            for key, value in ({"stop": "paper"} | self.options).items()
            if key != "runs"
        }
        thresholds = axes.pop("epsilon", None)
        count = self._repeats * math.prod(map(len, axes.values()))
        if count > MAX_RUNS:
            raise vq.TooLargeError(
                f"The study has {count:,} runs, and the limit is {MAX_RUNS:,}. Split it."
            )
        grid = [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
        first = self._located(grid[0])
        choices = [{}] if thresholds is None else [{"epsilon": value} for value in thresholds]
        epsilons = {vq.Settings(**first, **choice).epsilon for choice in choices}
        points = (self._point(values, tuple(sorted(epsilons, reverse=True))) for values in grid)
        self._points = tuple({point.id: point for point in points}.values())

    def _located(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values, with the names of files taken relative to the study's folder."""
        with_files = dict(values)
        for key in _file_keys(vq.Settings(**values)):
            with_files[key] = str(self._folder / Path(values[key]).expanduser())
        return with_files

    def _point(self, values: dict[str, Any], epsilons: tuple[float, ...]) -> Point:
        located = self._located(values) | {"epsilon": epsilons[-1]}
        resolved = vq.Settings(**located).resolved()
        settings = {
            name: value
            for name in setting_names()
            if name != "epsilon" and (value := getattr(resolved, name)) is not None
        }
        inputs = {key: self._read_input(Path(settings[key])) for key in _file_keys(resolved)}
        chosen = [k for k in values.keys() - ALWAYS_HASHED if not _is_default(k, located, resolved)]
        return Point.of(settings | {key: values[key] for key in inputs}, epsilons, inputs, chosen)

    def _read_input(self, path: Path) -> str:
        """Keep the file's content, so that an edit during the sweep cannot reach its runs."""
        if path not in self._input_names:
            if not path.is_file():
                raise vq.InputError(
                    f"There is no file {path}. Names are relative to the study's folder."
                )
            if path.stat().st_size > MAX_INPUT_BYTES:
                raise vq.TooLargeError(f"{path} is over 1 GB, the limit for a study's files.")
            data = path.read_bytes()
            suffix = "".join(path.suffixes[-2:]) if path.suffix in (".gz", ".bz2") else path.suffix
            name = hashlib.sha256(data).hexdigest()[:32] + suffix.lower()
            self._input_names[path], self._inputs[name] = name, data
        return self._input_names[path]

    def _runs(self) -> Iterator[Run]:
        """Run 0 of every point first, so that an unfinished sweep already covers the grid."""
        return (Run(point, number) for number in range(self._repeats) for point in self._points)

    def _settings(self, run: Run) -> "vq.Settings":
        """What `run` solves, on the user's own files."""
        values = self._located(run.point.settings) | {"seed": run.seed}
        return vq.Settings(**values, epsilon=run.point.epsilons[-1])


def _hint(text: str, error: Exception) -> str:
    """The likely remedy for a syntax error."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].partition("#")[0] if place else text
    if odd := next((c for c in line if not c.isascii() and not c.isalnum()), None):
        return f"Replace the {unicodedata.name(odd, 'character').lower()} with plain ASCII."
    return "Write paths with /." if "\\" in line else 'Write lines like cost = "local".'


def _is_default(key: str, values: Mapping[str, Any], resolved: "vq.Settings") -> bool:
    """Whether the values would mean the same without `key`."""
    try:
        return vq.Settings(**{k: v for k, v in values.items() if k != key}).resolved() == resolved
    except vq.InputError:
        return False


def _file_keys(settings: "vq.Settings") -> list[str]:
    files = settings.input_files()
    values = {name: getattr(settings, name) for name in setting_names()} if files else {}
    return [key for key, value in values.items() if isinstance(value, str) and Path(value) in files]


def _plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Known keys, each with a scalar or a non-empty list of scalars."""
    plain: dict[str, Any] = {}
    for typed, value in options.items():
        if isinstance(value, Mapping):
            raise vq.InputError(f"A study has no tables. Write its keys without [{typed}].")
        key = one_of("key", typed.replace("-", "_"), [*setting_names(), "runs"])
        if key in plain:
            raise vq.InputError(f"{key} is given twice. Remove one.")
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Iterable) and not isinstance(value, str):
            plain[key] = [_scalar(key, item) for item in itertools.islice(value, MAX_RUNS + 1)]
            if not plain[key]:
                raise vq.InputError(f"The axis {key} is empty. Give it a value, or remove it.")
        elif value is not None:
            plain[key] = _scalar(key, value)
    if not plain:
        raise vq.InputError("The study is empty. Give at least a problem, as in n = 10.")
    return plain


def _scalar(key: str, value: Any) -> Any:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, str | int | float):
        raise vq.InputError(f"{key} must be a number, a name or a list of them, not {value!r}.")
    if isinstance(value, str) and "\ufffd" in value:
        raise vq.InputError(f"The value of {key} is not in UTF-8. Save the study as UTF-8.")
    return value


def _toml(options: Mapping[str, Any]) -> str:
    # JSON spells finite scalars, and lists of them, as TOML does.
    return "".join(f"{key} = {json.dumps(v, ensure_ascii=False)}\n" for key, v in options.items())
