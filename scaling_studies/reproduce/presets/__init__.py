"""Presets: the studies of a reproduction at one size, from the package or from a user's folder.

A TOML file here is a study at its full size. Its tables `[shipped]` and `[quick]` hold the
keys that differ at those sizes. A noisy study follows from an exact one, at any size.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import scaling_studies as ss
import vqls_mps as vq

from .. import machine

FILES = Path(__file__).resolve().parent
SIZES = ("full", "quick", "shipped")

_TRACED = machine.KEYS | {"stop": "true-error"}
#: For each noisy study, the exact one that it repeats, and the keys that it sets.
NOISY: dict[str, tuple[str, dict[str, Any]]] = {
    "fig8-printed-noisy": ("fig8-printed", _TRACED),
    "fig8-scaled-noisy": ("fig8-scaled", _TRACED),
    "small-hardware-noisy": ("small-hardware", machine.KEYS),
}

_TABLE = re.compile(r"^\n\[(\w+)\]\n", re.M)
_ENTRY = re.compile(r"^(\w+) = .*\n(?:[ \]].*\n)*", re.M)  # with the further lines of a long list


def packaged(name: str, size: str) -> ss.Study:
    """The study of that name at that size.

    Entries are replaced in the text, so that the study keeps its comments and its layout for
    those who edit a copy. Stored measurements name their studies by a digest of this text.
    """
    full, *rest = _TABLE.split((FILES / f"{name}.toml").read_text(encoding="utf-8"))
    table = dict(zip(rest[::2], rest[1::2], strict=True)).get(size, "")
    entries = {entry[1]: entry[0] for entry in _ENTRY.finditer(table)}
    text = _ENTRY.sub(lambda entry: entries.pop(entry[1], entry[0]), full)
    return ss.Study.from_text(text + "".join(entries.values()))


def _noisy(name: str, studies: Mapping[str, ss.Study], folder: str) -> ss.Study:
    """The noisy study of that name, from its exact one among `studies`."""
    exact, keys = NOISY[name]
    comment = f"# The study {exact} through pyQuil, with shots and noise.\n"
    if "stop" in keys:
        comment += "# Its stop rule puts the true error into each run's history.\n"
    return ss.Study.from_text(comment + studies[exact].replace(**keys).text, folder=folder)


def is_unedited(name: str, studies: Mapping[str, ss.Study]) -> bool:
    """Whether the noisy study of that name is the one that follows from its exact one."""
    exact, keys = NOISY[name]
    return studies[name].options == studies[exact].options | keys


def has_none(names: Sequence[str], preset: str) -> bool:
    """Whether the preset is a folder without any of those studies."""
    found = any(Path(preset, f"{name}.toml").is_file() for name in names)
    return preset not in SIZES and Path(preset).is_dir() and not found


def load(names: Sequence[str], preset: str) -> dict[str, ss.Study]:
    """Those studies, from the preset of that name or from a folder of study files.

    A folder need not have the noisy ones.
    """
    if preset in SIZES:
        studies = {name: packaged(name, preset) for name in names if name not in NOISY}
    else:
        studies = _read(names, preset)
    return {name: studies.get(name) or _noisy(name, studies, preset) for name in names}


def _read(names: Sequence[str], folder: str) -> dict[str, ss.Study]:
    if not Path(folder).is_dir():
        raise vq.InputError(
            f"There is no preset {folder!r}. Give {', '.join(SIZES)} or a folder of studies."
        )
    paths = {name: Path(folder, f"{name}.toml") for name in names}
    paths = {name: path for name, path in paths.items() if name not in NOISY or path.is_file()}
    if absent := [path.name for path in paths.values() if not path.is_file()]:
        raise vq.InputError(
            f"{folder} lacks {', '.join(absent)}. Start from the files that --write-studies gives."
        )
    studies = {name: ss.Study.load(path) for name, path in paths.items()}
    for name in studies.keys() & NOISY.keys():
        if studies[name].options.get("engine") != "pyquil":
            raise vq.InputError(f'{paths[name]} is drawn as runs of pyQuil. Set engine = "pyquil".')
    return studies


def write(studies: dict[str, ss.Study], folder: Path) -> None:
    """Write a plain study file for each. None that the user has changed is replaced."""
    paths = {folder / f"{name}.toml": study.text.encode() for name, study in studies.items()}
    for path, text in paths.items():
        if path.exists() and path.read_bytes() != text:
            raise vq.InputError(f"{path} exists, with other contents. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in paths.items():
        with vq.atomic_write(path) as temporary:
            temporary.write_bytes(text)
