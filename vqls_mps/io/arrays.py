"""Nested dictionaries of plain arrays, which is what the files hold, to and from HDF5."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..base.errors import InputError
from ..base.limits import require_memory
from .own_files import own_file

#: Values are arrays, scalars (stored as attributes) and further trees (stored as groups).
Tree = dict[str, Any]
Source = str | os.PathLike[str] | IO[bytes]


def _write(group: Any, tree: Tree) -> None:
    for key, value in tree.items():
        if isinstance(value, dict):
            _write(group.create_group(key), value)
        elif isinstance(value, np.ndarray):
            group.create_dataset(key, data=value, fletcher32=value.ndim > 0 and value.size > 0)
        elif value is not None:
            group.attrs[key] = value


def _read(group: Any, depth: int = 0) -> Tree:
    import h5py

    tree = {k: v.item() if isinstance(v, np.generic) else v for k, v in group.attrs.items()}
    for key in group:
        if depth > 8 or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            raise ValueError(f"{key} is a link")
        if isinstance(item := group[key], h5py.Group):
            tree[key] = _read(item, depth + 1)
        elif item.external or item.is_virtual:
            raise ValueError(f"{key} is stored in another file")
        else:
            require_memory(item.nbytes, f"The dataset {item.name}", "The file may be damaged.")
            tree[key] = np.asarray(item[()])
    return tree


def write_tree(target: Source, kind: str, version: int, tree: Tree) -> None:
    """Write a tree as an HDF5 file that carries its kind and version."""
    import h5py

    with h5py.File(target, "w", locking=False) as file:
        _write(file, {"format": f"vqls-mps {kind}", "version": version, **tree})


@contextlib.contextmanager
def read_tree(source: Source, name: str, kind: str, version: int) -> Iterator[Tree]:
    """Yield the tree in a file. Whatever the block finds amiss is reported as damage."""
    import h5py

    try:
        with h5py.File(source, "r", locking=False) as file:
            if file.attrs.get("format") != f"vqls-mps {kind}":
                other = own_file(source) if isinstance(source, str | os.PathLike) else None
                hint = f" {other.hint(name)}" if other else ""
                raise InputError(f"{name} is not a vqls-mps {kind} file.{hint}")
            if file.attrs["version"] > version:
                raise InputError(
                    f"{name} has format version {file.attrs['version']}, and this release reads "
                    f"up to {version}. Upgrade vqls-mps."
                )
            tree = _read(file)
        yield tree
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name} does not exist.") from None
    except (OSError, LookupError, ValueError, TypeError, RuntimeError) as error:
        detail = " ".join(str(error).split())
        raise InputError(f"{name} is damaged, or not a vqls-mps {kind} file: {detail}") from None


def fingerprint(tree: Tree) -> str:
    """A hash of a tree's content."""
    digest = hashlib.sha256()
    for key, value in sorted(tree.items()):
        if isinstance(value, dict):
            value = fingerprint(value)
        elif isinstance(value, np.ndarray):
            digest.update(value.tobytes())
            value = (value.dtype.str, value.shape)
        digest.update(repr((key, value)).encode())
    return digest.hexdigest()
