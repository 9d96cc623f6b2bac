"""Presets: the studies of a reproduction at one size, from the package or from a user's folder.

A TOML file here is a study at its full size. Its tables `[shipped]` and `[quick]` hold the
keys that differ at those sizes.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import scaling_studies as ss
import vqls_mps as vq

FILES = Path(__file__).resolve().parent
SIZES = ("full", "quick", "shipped")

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


def load(names: Sequence[str], preset: str) -> dict[str, ss.Study]:
    """Those studies, from the preset of that name or from a folder of study files."""
    if preset in SIZES:
        return {name: packaged(name, preset) for name in names}
    folder = Path(preset)
    if not folder.is_dir():
        raise vq.InputError(
            f"There is no preset {preset!r}. Give {', '.join(SIZES)} or a folder of studies."
        )
    paths = {name: folder / f"{name}.toml" for name in names}
    if absent := [path.name for path in paths.values() if not path.is_file()]:
        raise vq.InputError(
            f"{folder} lacks {', '.join(absent)}. Start from the files that --write-studies gives."
        )
    return {name: ss.Study.load(path) for name, path in paths.items()}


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
