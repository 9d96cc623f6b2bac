"""Study files: the options of a solve, where a list is an axis of the sweep."""

import contextlib
import dataclasses
import functools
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

from .identity import BUDGETS, SWITCHES, VERSIONS, Point, Run
from .labels import abridged
from .plugins import Packed, pack

MAX_RUNS = 1_000_000
MAX_STUDY_BYTES = 10_000_000
MAX_INPUT_BYTES = 1_000_000_000
#: The settings whose value decides which further keys a run takes.
_FAMILIES = ("problem", "ansatz", "optimizer", "engine")
_STARTS_AT_ONCE = 100
_TRAINING_KEYS = ("epsilon", "stop", "optimizer", "patience", *BUDGETS)
_QPU_KEYS = ("qpu", "active_reset", "no_active_reset", "record", "yes")


def setting_names() -> list[str]:
    """The settings that a run may have whatever its families."""
    return [field.name for field in dataclasses.fields(vq.Settings) if field.name != "options"]


class Study:
    """A grid of solves. `len(study)` is the number of its runs.

    Unknown keys, empty axes and impossible values are refused at once. Where `problem`, `ansatz`,
    `optimizer` or `engine` is an axis, a key goes to those that take it.

    With `train=False`, a run only measures the gradient at its start, which is then random by
    default; such a study takes no `epsilon`, `stop`, `optimizer`, `patience` or budget. With
    `reference=True` a run also records true errors, from a classical solution, after training and
    without changing its seed or its counts. A reference has no checkpoint, and where there is none
    to be had, the run is kept with the reason.

    Args:
        options: The keys of `vqls_mps.Settings`, and `runs`, the repetitions of each point. Every
            list but that of `epsilon` is an axis: one run serves all thresholds. `stop` defaults to
            "paper". `problem`, `ansatz` and `optimizer` may be functions, whose further arguments
            are keys too.

    Examples:
        >>> import scaling_studies as ss
        >>> len(ss.Study(n=[10, 20], kappa=[20, 60], epsilon=[0.1, 0.01], runs=30))
        120
    """

    def __init__(self, **options: Any) -> None:
        further = options.pop("options", {})  # as `dataclasses.asdict` of a `Settings` has them
        self._define(options | further, Path.cwd(), None)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a TOML study file. The files that it names are relative to its folder.

        It opens without the plugins that it names. They are needed once its runs are counted.

        Args:
            path: The file.
        """
        path = Path(path)
        with path.open("rb") as file:
            data = file.read(MAX_STUDY_BYTES + 1)
        if len(data) > MAX_STUDY_BYTES or data.startswith(b"\x89HDF"):
            raise vq.InputError(f"{path} is not a study file. Give the TOML file of the study.")
        try:
            # A legacy code page does no harm in a comment; in a value it is refused below.
            return cls.from_text(vq.decode_text(data), folder=path.parent)
        except vq.InputError as error:
            raise type(error)(f"{path}: {error}") from None

    @classmethod
    def from_text(cls, text: str, *, folder: str | os.PathLike[str] = ".") -> "Study":
        """Read a study from TOML text.

        Args:
            text: The text.
            folder: What the files that it names are relative to.
        """
        text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        if "\0" in text:
            raise vq.InputError("This is not text in UTF-8. Save the study as UTF-8.")
        try:
            options = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise vq.InputError(f"Not valid TOML: {error}. {_hint(text, error)}") from None
        study = cls.__new__(cls)
        with contextlib.suppress(vq.MissingPluginError):
            study._define(options, Path(folder).absolute(), text)
        return study

    def replace(self, **changes: Any) -> "Study":
        """A copy with other values for some keys.

        Args:
            changes: The new values. None removes a key.
        """
        study = Study.__new__(Study)
        study._define(self.options | changes, self._folder, None)
        return study

    def __len__(self) -> int:
        return len(self._points) * self._repeats

    def __repr__(self) -> str:
        return f"Study({', '.join(f'{k}={abridged(value)}' for k, value in self.options.items())})"

    def _define(self, options: Mapping[str, Any], folder: Path, text: str | None) -> None:
        self.options = _plain_options(options)
        self._folder, self.text = folder, text or ""
        self._repeats = vq.integer("runs", self.options.get("runs", 1), 1)
        self._inputs: dict[str, bytes] = {}
        self._input_names: dict[Path, str] = {}
        self._packed: dict[tuple[str, str], Packed] = {}
        self._names: dict[int, str] = {}  # of the functions among the options, by their id

        self._switches = _switches(self.options)
        trained = self._switches.get("train", True)
        usual = {"stop": "paper"} if trained else {"init": "random"}
        axes = {
            key: value if isinstance(value, list) else [value]
            for key, value in (usual | self.options).items()
            if key not in ("runs", *SWITCHES)
        }
        thresholds = axes.pop("epsilon", None)
        count = self._repeats * math.prod(map(len, axes.values()))
        if count > MAX_RUNS:
            raise vq.TooLargeError(
                f"The study has {count:,} runs, and the limit is {MAX_RUNS:,}. Split it."
            )
        grid = self._grid(axes)
        first = self._in_folder(grid[0])
        choices: list[Any] = (
            [{}] if thresholds is None else [{"epsilon": value} for value in thresholds]
        )
        epsilons = {vq.Settings(**first, **choice).epsilon for choice in choices if trained}
        points = (self._point(values, tuple(sorted(epsilons, reverse=True))) for values in grid)
        self._points = tuple({point.id: point for point in points}.values())
        self.text = text or _toml(self.options, self._names)

    @functools.cached_property
    def _points(self) -> tuple[Point, ...]:
        """Of a study that was opened without its plugins, which may have been loaded since."""
        self._define(self.options, self._folder, self.text)
        return self._points

    def _grid(self, axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
        """Each combination, with only the keys that its families take.

        A key that none of them takes stays in all, for `Settings` to refuse.
        """
        deciding = [key for key in (*_FAMILIES, "rhs") if key in axes]
        taken = {}
        for row in itertools.product(*(axes[key] for key in deciding)):
            choice = self._in_folder(
                {"problem": vq.Settings.problem} | dict(zip(deciding, row, strict=True))
            )
            taken[tuple(map(id, row))] = set(vq.Settings.accepted(**choice))
        known = set[str]().union(*taken.values())
        for key in axes.keys() - known:
            vq.choice("key", key, [*sorted(known.union(vq.Settings.accepted())), "runs", *SWITCHES])
        grid = []
        for row in itertools.product(*axes.values()):
            values = dict(zip(axes, row, strict=True))
            own = taken[tuple(id(values[key]) for key in deciding)]
            grid.append({key: v for key, v in values.items() if key in own or key not in known})
        return grid

    def _in_folder(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A bare word that names no problem may still name a file beside the study."""
        name = values.get("problem")
        if isinstance(name, str) and "." not in name and (self._folder / name).is_file():
            try:
                vq.Settings.accepted(problem=name)
            except vq.InputError:
                return {**values, "problem": str(self._folder / name)}
        return dict(values)

    def _files(self, settings: "vq.Settings") -> dict[str, Path]:
        """The files that the settings name, which are relative to the study's folder."""
        return {key: self._folder / path.expanduser() for key, path in settings.files().items()}

    def _point(self, values: dict[str, Any], epsilons: tuple[float, ...]) -> Point:
        resolved = vq.Settings(**self._in_folder(values)).resolved()
        unused = ("epsilon",) if epsilons else _TRAINING_KEYS
        settings = {key: value for key, value in resolved.flat().items() if key not in unused}
        defaults = {field.name: field.default for field in dataclasses.fields(resolved)}
        for kind, family in resolved.families().items():
            if callable(values.get(kind)):
                self._names[id(values[kind])] = family.name
            if family.builtin:
                defaults |= family.defaults()
            else:  # whose defaults may change under a pinned version
                settings[VERSIONS[kind]] = self._pack(family).version
        chosen = [key for key, value in settings.items() if value != defaults.get(key)]
        inputs = {key: self._read_input(key, path) for key, path in self._files(resolved).items()}
        named = {key: values[key] for key in inputs if key in values}
        return Point.of(settings | named | self._switches, epsilons, inputs, chosen)

    def _pack(self, family: "vq.Family") -> Packed:
        if (packed := self._packed.get((family.kind, family.name))) is None:
            packed = self._packed[family.kind, family.name] = pack(family)
            self._inputs[packed.file] = packed.data
        if packed.family.function != family.function:
            raise vq.InputError(
                f"Two functions on the axis {family.kind} are named {family.name}. Name them with "
                f"register_{family.kind}, or make what they differ in an option, and so an axis."
            )
        return packed

    def _plugins(self, point: Point) -> dict[str, Packed]:
        kinds = [kind for kind, key in VERSIONS.items() if key in point.settings]
        return {kind: self._packed[kind, point.settings[kind]] for kind in kinds}

    def _read_input(self, key: str, path: Path) -> str:
        """Keep the file's content, so that an edit during the sweep cannot reach its runs."""
        if path not in self._input_names:
            if not path.is_file():
                raise vq.InputError(
                    f"There is no file {path}. Names are relative to the study's folder."
                )
            if path.stat().st_size > MAX_INPUT_BYTES:
                raise vq.TooLargeError(f"{path} is over 1 GB, the limit for a study's files.")
            data = vq.self_contained(path) if key == "problem" else path.read_bytes()
            suffix = "".join(path.suffixes[-2:]) if path.suffix in (".gz", ".bz2") else path.suffix
            name = hashlib.sha256(data).hexdigest()[:32] + suffix.lower()
            self._input_names[path], self._inputs[name] = name, data
        return self._input_names[path]

    def _runs(self) -> Iterator[Run]:
        """Run 0 of every point first, so that an unfinished sweep already covers the grid.

        Runs that are not trained come in blocks, which share their set-up.
        """
        codes = [
            (point, tuple((kind, packed.file) for kind, packed in self._plugins(point).items()))
            for point in self._points
        ]
        block = 1 if self._points[0].trained else _STARTS_AT_ONCE
        return (
            Run(point, k, code)
            for first in range(0, self._repeats, block)
            for point, code in codes
            for k in range(first, min(first + block, self._repeats))
        )

    def _settings(self, run: Run) -> "vq.Settings":
        """What `run` solves, on the user's own files."""
        families = {kind: packed.family for kind, packed in self._plugins(run.point).items()}
        settings = vq.Settings(**self._in_folder(run.point.options(run.seed) | families))
        files: dict[str, Any] = self._files(settings)
        return dataclasses.replace(settings, **files)


def _switches(options: Mapping[str, Any]) -> dict[str, bool]:
    """Those that depart from their defaults."""
    for key in SWITCHES.keys() & options.keys():
        if not isinstance(options[key], bool):
            raise vq.InputError(f"{key} must be true or false, not {options[key]!r}.")
    if not options.get("train", True) and (idle := [k for k in _TRAINING_KEYS if k in options]):
        raise vq.InputError(f"With train = false there is no use for {idle[0]}. Remove it.")
    return {key: not usual for key, usual in SWITCHES.items() if options.get(key, usual) != usual}


def _hint(text: str, error: Exception) -> str:
    """The likely remedy for a syntax error."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].partition("#")[0] if place else text
    if odd := next((c for c in line if not c.isascii() and not c.isalnum()), None):
        return f"Replace the {unicodedata.name(odd, 'character').lower()} with plain ASCII."
    return "Write paths with /." if "\\" in line else 'Write lines like cost = "local".'


def _plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, each with a scalar or a non-empty list of scalars."""
    plain: dict[str, Any] = {}
    for typed, value in options.items():
        if isinstance(value, Mapping):
            raise vq.InputError(f"A study has no tables. Write its keys without [{typed}].")
        if (key := typed.replace("-", "_")) in _QPU_KEYS:
            raise vq.InputError(
                f"{key} is no key, since a study never runs on a QPU. Use vqls solve --qpu."
            )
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
    if not isinstance(value, str | int | float) and not (key in VERSIONS and callable(value)):
        raise vq.InputError(f"{key} must be a number, a name or a list of them, not {value!r}.")
    if isinstance(value, str) and "\ufffd" in value:
        raise vq.InputError(f"The value of {key} is not in UTF-8. Save the study as UTF-8.")
    return value


def _toml(options: Mapping[str, Any], names: Mapping[int, str]) -> str:
    # JSON spells finite scalars, and lists of them, as TOML does.
    spell = json.JSONEncoder(ensure_ascii=False, default=lambda function: names[id(function)])
    return "".join(f"{key} = {spell.encode(value)}\n" for key, value in options.items())
