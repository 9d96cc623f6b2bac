"""A user's modules as source text: which ones a function rests on, and running them from it."""

import ast
import contextlib
import functools
import importlib.util
import os
import re
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any, NamedTuple

OWN = ("vqls_mps", "scaling_studies")
_SWAPPING = threading.RLock()


class Source(NamedTuple):
    """The file of a module. A package without `__init__.py` has one that is empty."""

    path: str
    text: bytes


class TextLoader(SourceFileLoader):
    """Runs a module from the text given, under its own path, and never from cached bytecode."""

    def __init__(self, name: str, source: Source, *, shipped: bool = False) -> None:
        super().__init__(name, source.path)
        self.source, self.shipped = source, shipped

    def get_data(self, path: str) -> bytes:
        return self.source.text if path == self.path else super().get_data(path)

    def path_stats(self, path: str) -> Mapping[str, Any]:
        raise OSError("no bytecode is kept")

    def spec(self) -> ModuleSpec:
        found = importlib.util.spec_from_file_location(self.name, self.path, loader=self)
        assert found is not None
        return found


@functools.cache
def is_library(path: str) -> bool:
    """Whether the file belongs to Python, to this package or to another that is installed."""
    home = Path(__file__).parents[2]
    roots = [Path(sysconfig.get_path("stdlib")), *(home / name for name in OWN)]
    installed = {"site-packages", "dist-packages"}.intersection(Path(path).parts)
    return (
        bool(installed) or path.startswith("<frozen") or any(map(Path(path).is_relative_to, roots))
    )


@functools.cache
def _recorded(folder: Path, top: str) -> bool:
    """Whether an installer has put that package into the folder, as `pip --target` does."""
    entry = re.compile(rf"^{re.escape(top)}[/.]".encode(), re.M)
    return any(entry.search(record.read_bytes()) for record in folder.glob("*.dist-info/RECORD"))


def _installed(name: str, path: str) -> bool:
    depth = name.count(".") + (os.path.basename(path) == "__init__.py")
    return is_library(path) or _recorded(Path(path).parents[depth], name.partition(".")[0])


def _spec(name: str) -> ModuleSpec | None:
    """Where a module lies. Nothing is imported."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    with contextlib.suppress(ImportError, ValueError, KeyError):
        if not (parent := name.rpartition(".")[0]):
            return importlib.util.find_spec(name)
        if (above := _spec(parent)) and above.submodule_search_locations:
            return PathFinder.find_spec(name, list(above.submodule_search_locations))
    return None


def _path(spec: ModuleSpec) -> str | None:
    if spec.has_location:
        return spec.origin
    return next(
        (os.path.join(at, "__init__.py") for at in spec.submodule_search_locations or ()), None
    )


@functools.lru_cache(256)
def _imports(source: Source, package: str) -> list[str]:
    """Each name that an import statement may load, wherever in the file it stands."""
    try:
        nodes = ast.walk(ast.parse(source.text))
    except (SyntaxError, ValueError):  # the import that runs it will say so
        return []
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return names


def user_sources(names: Iterable[str], home: str) -> dict[str, Source]:
    """The user's own modules among `names`, and among all that those import.

    Libraries are left out, but for the package of the module `home`, which may be installed.
    """
    found: dict[str, Source] = {}
    pending, seen = list(names), {"", "__main__"}
    while pending:
        if (name := pending.pop()) in seen or (top := name.partition(".")[0]) in OWN:
            continue
        seen.add(name)
        if (spec := _spec(name)) is None or (path := _path(spec)) is None:
            continue
        if _installed(name, path) and (
            top != home.partition(".")[0] or top in sys.stdlib_module_names
        ):
            continue
        if isinstance(spec.loader, TextLoader):
            found[name] = spec.loader.source
        else:
            found[name] = Source(path, Path(path).read_bytes() if os.path.isfile(path) else b"")
        pending += [name.rpartition(".")[0], *_imports(found[name], spec.parent or "")]
    return found


class _Finder:
    def __init__(self, sources: Mapping[str, Source]) -> None:
        self.sources = sources

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        source = self.sources.get(name)
        return None if source is None else TextLoader(name, source, shipped=True).spec()


def _loaded_from(name: str) -> Source | None:
    loader = getattr(getattr(sys.modules.get(name), "__spec__", None), "loader", None)
    return loader.source if isinstance(loader, TextLoader) else None


@contextlib.contextmanager
def importing_from(sources: Mapping[str, Source]) -> Iterator[None]:
    """Let these modules be imported from the text given, whatever this machine's disk holds."""
    sources = {name: source for name, source in sources.items() if source.path.endswith(".py")}
    finder: Any = _Finder(sources)
    with _SWAPPING:
        # A worker may outlive an edit. Then all go, as any of them may hold on to the old one.
        if any(name in sys.modules and _loaded_from(name) != sources[name] for name in sources):
            for name in [*sources, *filter(_loaded_from, list(sys.modules))]:
                sys.modules.pop(name, None)
        sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
