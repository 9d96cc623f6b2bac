"""Families by name: the built-in ones, which register in their own files, and users'."""

import dataclasses
import difflib
import functools
import importlib
import os
import pkgutil
import re
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from types import FrameType
from typing import Any, Generic, TypeVar

from .errors import InputError, MissingPluginError, choice
from .families import Family
from .options import Function, Typed, unwrapped
from .plugins import load_installed

F = TypeVar("F", bound=Family)

#: The general settings, which no option of a problem, an ansatz or an optimiser may be named.
#: The layer that declares them fills this in.
RESERVED: set[str] = set()
_REGISTRIES: dict[str, "Registry[Any]"] = {}
_ENTERING = threading.Lock()
_NAME = re.compile(r"[^\W_][\w-]*")


def names_a_file(text: str) -> bool:
    """A bare word that is no file is taken for a slip in a name."""
    return not _NAME.fullmatch(text) or os.path.exists(text)


class _Origin:
    """The statement that registered a name."""

    def __init__(self, frame: FrameType, function: Callable) -> None:
        scope = frame.f_globals
        self.code, self.step = frame.f_code, (frame.f_lasti, _name_of(function))
        self.module = (
            os.path.realpath(scope["__file__"]) if "__file__" in scope else scope["__name__"]
        )
        self.place = f"{frame.f_code.co_filename}, line {frame.f_lineno}"
        self.builtin = scope["__name__"].startswith("vqls_mps.")
        self.shipped = getattr(scope.get("__loader__"), "shipped", False)

    def renews(self, earlier: "_Origin") -> bool:
        """Whether this is the same definition again, from a reload or a notebook's cell."""
        if self.shipped and not earlier.builtin:  # a worker serves one study after another
            return True
        same = (self.module, self.code.co_qualname) == (earlier.module, earlier.code.co_qualname)
        return same and (self.code is not earlier.code or self.step == earlier.step)


def _name_of(function: Callable) -> str:
    inner = unwrapped(function)
    return getattr(inner, "__name__", type(inner).__name__).strip("<>")


def _in_order(families: dict[str, F]) -> dict[str, F]:
    """By name, whichever was imported first. SciPy's capitalised methods come last."""
    return dict(sorted(families.items(), key=lambda item: (item[0][0].isupper(), item[0].lower())))


class Registry(Generic[F]):
    """The families of one kind. Built-in ones are found by importing all modules of `package`."""

    def __init__(
        self, family: type[F], package: str | None = None, *, keywords: Sequence[str] = ()
    ) -> None:
        """`keywords` are further values of the setting, which no family may be named."""
        self.family, self.kind, self.keywords = family, family.kind, keywords
        self._package, self._open = package, package is not None
        #: The family that takes a file in place of a name, if there is one.
        self.reader: F | None = None
        self._entries: dict[str, F] = {}
        self._builtins: dict[str, F] = {}
        self._origins: dict[str, _Origin] = {}
        _REGISTRIES[self.kind] = self

    def _discover(self) -> None:
        if (package := self._package) is not None:  # another thread may finish first
            for module in pkgutil.iter_modules(sys.modules[package].__path__):
                if not module.name.startswith("_"):
                    importlib.import_module(f"{package}.{module.name}")
            self._package = None

    def builtins(self) -> Mapping[str, F]:
        """The package's own families, by name."""
        self._discover()
        return self._builtins

    def all(self) -> dict[str, F]:
        """Those, the ones registered so far, and those of installed plugins."""
        self._discover()
        load_installed()
        return _in_order(self._entries)

    def every(self) -> list[F]:
        """All of them, and the one that reads files."""
        return [*self.all().values(), *filter(None, [self.reader])]

    def read_files(self, read: Callable[..., Any], **traits: Any) -> None:
        """Take a file's name for the family `read(path, …)`."""
        function = functools.partial(read, "")
        self.reader = self.family.of("a file", function, builtin=True, from_file=True, **traits)

    def _described(self, name: str, function: Callable, **traits: Any) -> F:
        try:
            if not callable(function):
                raise InputError("It must be a function.")
            family = self.family.of(name, function, **traits)
            if taken := [key for key in family.options if key in RESERVED or key[0] == "_"]:
                raise InputError(
                    f"{taken[0]} is the name of a general setting. Rename that argument."
                )
        except InputError as error:
            raise InputError(f"Cannot use the {name} {self.kind}: {error}") from None
        return family

    def register(self, name: str, **traits: Any) -> Callable[[Function], Function]:
        """A decorator that enters a function under `name`, and returns it as it is."""
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(
                f"The name of the {self.kind} must be made of letters, digits, - and _, as in "
                f'@register_{self.kind}("my-{self.kind}"), not {name!r}.'
            )
        if traits.get("version") is not None:
            traits["version"] = str(traits["version"])

        def enter(function: Function) -> Function:
            origin = _Origin(sys._getframe(1), function)
            if not origin.builtin:
                self._discover()
                self._require_free(name, origin)
            elif name in self._entries and not origin.renews(self._origins[name]):
                raise InputError(f"There are two built-in {self.kind}s named {name!r}.")
            self._entries[name] = self._described(name, function, builtin=origin.builtin, **traits)
            self._origins[name] = origin
            if origin.builtin:
                with _ENTERING:  # two threads may be importing different modules
                    self._builtins = _in_order(self._builtins | {name: self._entries[name]})
            return function

        return enter

    def _require_free(self, name: str, origin: _Origin) -> None:
        if name.lower() in self.keywords:
            raise InputError(f"The {self.kind} {name!r} is built in. Choose another name.")
        for other, earlier in self._origins.items():
            if other.lower() == name.lower() and not origin.renews(earlier):
                owner = "is built in" if earlier.builtin else f"was registered in {earlier.place}"
                raise InputError(f"The {self.kind} {other!r} {owner}. Choose another name.")

    def find(self, value: Any) -> F:
        """The family that a name, a file's name or a function stands for."""
        self._discover()
        if isinstance(value, self.family):
            return value
        if callable(value):
            return self._of_function(value)
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        if isinstance(value, str) and value in self._entries:
            return self._entries[value]
        reader = self.reader if isinstance(value, str) and names_a_file(value) else None
        if reader and not (_NAME.fullmatch(value) and value in self.all()):
            read = functools.partial(reader.function.func, value)  # type: ignore[attr-defined]
            return dataclasses.replace(reader, name=value, function=read)
        try:
            return self._entries[choice(self.kind, value, [*self.keywords, *self.all()])]
        except InputError as error:
            advice = " For one of your own, load its file with --plugin, or import it."
            slip = difflib.get_close_matches(str(value), self.all(), cutoff=0.75)
            kind = MissingPluginError if self._open and not slip else InputError
            raise kind(f"{error}{advice * self._open}") from None

    def _of_function(self, function: Callable) -> F:
        self._discover()
        inner = function.func if isinstance(function, functools.partial) else function
        known = [family for family in self._entries.values() if family.function is inner]
        if known and inner is function:
            return known[0]
        name = _name_of(function)
        if name in self._entries:  # results must not pass it off as that one
            name = f"own-{name}"
        family = self._described(name, function)
        if not known:
            return family
        own = {key: getattr(family, key) for key in ("name", "function", "options", "builtin")}
        return dataclasses.replace(known[0], **own, check=None, version=None)


def registries() -> Mapping[str, Registry[Any]]:
    """The registry of each kind that has been imported."""
    return _REGISTRIES


def share(values: Mapping[str, Any], families: Sequence[Family | None]) -> list[Any]:
    """Give each of the families of one run its own options, and refuse any that is left over."""
    owners: dict[str, Family] = {}
    present = [family for family in families if family is not None]
    for family in present:
        for key in family.options:
            if owners.setdefault(key, family) is not family:
                raise InputError(
                    f"{key} is an option of both {owners[key]} and {family}. Rename one of them."
                )
    for key, value in values.items():
        if key not in owners and value is not None:
            raise _misplaced(key, value, present, [*owners, *sorted(RESERVED)])
    return [family and family.given(values) for family in families]


def _misplaced(
    key: str, value: Any, families: Sequence[Family], known: Sequence[str]
) -> InputError:
    used = {family.kind: family for family in families}
    for kind, registry in _REGISTRIES.items():
        if takers := [family for family in registry.every() if key in family.options]:
            why = f": {used[kind]} has no {key}" if kind in used else ""
            flagged = isinstance(value, Typed) and takers[0].builtin
            subject = f"--{key.replace('_', '-')}" if flagged else "It"
            names = " or ".join(family.name for family in takers if not family.from_file)
            owners = f"the {names} {kind}" if names else takers[0]
            return InputError(f"{key} is not an option here{why}. {subject} goes with {owners}.")
    try:
        choice("option", key, known)
    except InputError as error:
        return error
    return InputError(f"{key} cannot be set here.")
