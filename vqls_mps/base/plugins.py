"""Loading a user's code, which happens only on request, and saying where that code fails."""

import contextlib
import hashlib
import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from .errors import InputError, VQLSError
from .sources import OWN, Source, TextLoader, is_library
from .text import read_bytes

GROUP = "vqls_mps.plugins"
_installed: set[str] = set()


def _places(error: BaseException) -> list[tuple[str, int | None]]:
    """The last line that the error passed in each of the user's files, innermost last."""
    frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        frames.append((error.filename, error.lineno))
    own = [frame for frame in frames if not is_library(frame[0])]
    ours = str(Path(__file__).parents[1])
    installed = [f for f in frames if "-packages" in f[0] and not f[0].startswith(ours)]
    return list(dict(own or installed[:1]).items())


@contextlib.contextmanager
def blamed(what: str, *, unless_from: str | None = None) -> Iterator[None]:
    """Turn an error in a user's code into an `InputError` that names its file and line.

    Args:
        what: The code that runs, as in "the problem 'xy'".
        unless_from: A package that this code calls back into. Its failures pass as they are.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        passed = [str(frame.f_globals.get("__package__")) for frame in frames]
        if unless_from and unless_from in passed and not isinstance(error, InputError):
            raise
        if isinstance(error, SystemExit) and passed[-1].partition(".")[0] in OWN:
            raise  # a signal handler's
        places = [f"{path}, line {line}" for path, line in reversed(_places(error))]
        where = f" ({'; from '.join(places)})" if places else ""
        if isinstance(error, VQLSError):
            raise type(error)(f"In {what}{where}: {error}") from error
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"In {what}{where}: {type(error).__name__}: {cause}") from error


def _module_name(path: Path) -> str:
    """The name that importing the file would give it, unless another module has that name."""
    with contextlib.suppress(ValueError):
        spec = importlib.util.find_spec(path.stem) if path.stem.isidentifier() else None
        if spec and spec.origin and Path(spec.origin).resolve() == path:
            return path.stem
    return f"plugin_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"


def _search_last(folder: Path) -> None:
    """Last, so that a user's `signal.py` cannot stand in for Python's."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def load_plugin(plugin: str | os.PathLike[str]) -> None:
    """Run a user's code, so that it registers its problems, ansätze and optimisers.

    An error in it is an `InputError` that gives its file and line, with the original exception as
    its cause. A study opens without its plugins, and raises `MissingPluginError` once its runs are
    counted.

    In a sweep, a function has a version, which is a hash of this:

    - For one in a file: That file, and those of your modules that it names in `import` statements,
      at any depth.
    - For one in a script or a notebook, or made by another function: Its code, the functions and
      values that it refers to, and such modules.

    The version is part of each run's hash, and stands in the column `problem_version`,
    `ansatz_version` or `optimizer_version`. After an edit the same command computes those runs
    again, from the same seeds, and keeps the old ones as superseded. A checkpoint of a single solve
    is refused once its optimiser or that optimiser's options have changed.

    `version="2"` in the decorator pins it: edits then recompute nothing until you change that text.
    To pin without losing the runs that you have, take the text from their column. All options of a
    plugin enter the hash, defaults too, even under a pin. A new option or a changed default thus
    makes another study, which needs a new file or `--extend`.

    The hash does not see installed libraries, modules loaded by `importlib`, environment variables
    or files that the code opens by itself; pass a file as a `Path` option. Workers import a module
    afresh, so they do not see what a script has assigned to its variables. What cannot be sent from
    a script or a notebook, such as a lock or a connection, is refused: move that code into a file.

    Args:
        plugin: A Python file, which may import the modules beside it, or the name of a module.
    """
    text = os.fspath(plugin)
    if not text.endswith(".py") and all(part.isidentifier() for part in text.split(".")):
        _search_last(Path.cwd())
        with blamed(f"the plugin {text}"):
            importlib.import_module(text)
        return
    path = Path(text).expanduser().resolve()
    source = Source(str(path), read_bytes(path))
    if path.suffix != ".py":
        raise InputError(f"A plugin is a file that ends in .py, or a module's name: not {text}.")
    _search_last(path.parent)
    spec = TextLoader(_module_name(path), source).spec()
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        with blamed(f"the plugin {text}"):
            assert spec.loader is not None
            spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[spec.name]
        raise


def load_installed() -> None:
    """Load the plugins that installed packages name as entry points, each of them once."""
    for entry in metadata.entry_points(group=GROUP):
        if entry.value not in _installed:
            _installed.add(entry.value)  # first, since it may itself look a name up
            try:
                with blamed(f"the installed plugin {entry.name}"):
                    entry.load()
            except BaseException:
                _installed.remove(entry.value)
                raise
