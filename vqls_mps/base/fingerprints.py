"""A user's function as bytes, and as a hash that changes when the function may have changed."""

import contextlib
import dis
import functools
import hashlib
import io
import os
import sys
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle

from .sources import Source, user_sources

_SCALARS = (str, bytes, int, float, complex, tuple, type(None))
_CLASS_NOISE = ("__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl")


def _importable(value: Any) -> bool:
    found: Any = None if value.__module__ == "__main__" else sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


class _Sender(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Pickle knows a cached function only by its name, which a worker has no script to find."""
        if isinstance(value, functools._lru_cache_wrapper) and not _importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def pickled(value: Any) -> bytes:
    """The value for another process: what that can import by name, and the rest in full."""
    _Sender(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


class _Describer(cloudpickle.Pickler):
    """Writes what a value is, without addresses, line numbers or the order of sets.

    What can be imported stands by its name, and its module is noted. Any other function, as of a
    script or a notebook, stands by its code and by the values that it refers to.
    """

    def __init__(self, modules: set[str], data: bool) -> None:
        self.buffer = io.BytesIO()
        super().__init__(self.buffer, protocol=4)
        self.fast = True  # equal values must read alike, whether or not they are one object
        self.modules, self.data = modules, data
        self.seen: dict[int, int] = {}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
            return ("module", value.__name__)
        if isinstance(value, types.CodeType):
            return (value.co_code, value.co_consts, value.co_names, value.co_varnames)
        if isinstance(value, set | frozenset):
            return tuple(sorted(_describe(item, self.modules, self.data) for item in value))
        if isinstance(value, types.FunctionType | type):
            if value.__module__ != "__main__":
                self.modules.add(value.__module__ or "")
            if _importable(value) or value.__module__ == "builtins":
                return ("named", value.__qualname__)
            if id(value) in self.seen:
                return ("again", self.seen[id(value)])
            self.seen[id(value)] = len(self.seen)
            if isinstance(value, type):
                members = [item for item in vars(value).items() if item[0] not in _CLASS_NOISE]
                return (value.__qualname__, value.__bases__, *members)
            return self._function(value)
        if callable(value):  # a cached or a compiled function stands for the one inside
            inner = getattr(value, "__wrapped__", None)
            return inner and ("wrapped", inner)
        return None if self.data or isinstance(value, _SCALARS) else "data"

    def _function(self, function: types.FunctionType) -> tuple:
        steps = list(_instructions(function.__code__))
        names = {step.argval for step in steps if step.opcode in dis.hasname}
        read = sorted({s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        used = [(key, function.__globals__[key]) for key in read if key in function.__globals__]
        for k, cell in enumerate(function.__closure__ or ()):
            with contextlib.suppress(ValueError):  # a cell may be empty
                used.append((str(k), cell.cell_contents))
        roots = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        self.modules |= roots | {f"{root}.{name}" for root in roots for name in names}
        for _, value in used:
            if isinstance(value, types.ModuleType):  # and the submodules reached through it
                prefix = f"{value.__name__}."
                below = (name for name in list(sys.modules) if name.startswith(prefix))
                self.modules |= {m for m in below if names >= set(m[len(prefix) :].split("."))}
        defaults = (function.__defaults__, *(function.__kwdefaults__ or {}).items())
        return (function.__code__, defaults, *used)


def _describe(value: Any, modules: set[str], data: bool) -> bytes:
    describer = _Describer(modules, data)
    describer.dump(value)
    return describer.buffer.getvalue()


def fingerprint(value: Any, home: str, *, data: bool = True) -> tuple[str, dict[str, Source]]:
    """The hash of functions and of the user's modules that they rest on, and those modules.

    Args:
        value: Functions, or anything that holds them.
        home: The module that they come from, which counts even if it is installed.
        data: Whether the lists, arrays and other objects that they refer to count too.
    """
    modules: set[str] = set()
    digest = hashlib.sha256(_describe(value, modules, data))
    sources = user_sources(modules, home)
    for name, text in sorted((os.path.basename(path), text) for path, text in sources.values()):
        digest.update(repr((name, text.replace(b"\r\n", b"\n"))).encode())
    return digest.hexdigest()[:12], sources
