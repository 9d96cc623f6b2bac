"""A family: a function that makes a problem, an ansatz, an optimiser or an engine from options."""

import contextlib
import dataclasses
import inspect
import pickle
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from .errors import InputError
from .options import REQUIRED, Option, options_of, unwrapped
from .plugins import blamed
from .sources import Source, importing_from

_MOVE = "Define it in a file of its own, and import that or load it with --plugin."
_NOT_TRAITS = ("name", "function", "options", "values", "builtin", "from_file", "version", "check")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A function that makes one part of a solve, with its options. See `Settings.families`.

    Attributes:
        name: What it is registered as.
        function: Makes the part.
        options: Those that it takes, by their names.
        values: Those that were given, checked.
        builtin: Whether it comes with the package.
        from_file: Whether it reads the file that `name` names.
        version: What stands for a user's code in hashes, if it is pinned.
        check: Is given all the options, and raises if they do not go together.
    """

    #: The setting that names such a family.
    kind: ClassVar[str]

    name: str
    function: Callable[..., Any]
    options: Mapping[str, Option]
    values: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    builtin: bool = False
    from_file: bool = False
    version: str | None = None
    check: Callable[..., object] | None = None

    @classmethod
    def leading(cls, function: Callable[..., Any]) -> tuple[str, ...]:
        """What the function is given before its options.

        Args:
            function: The family's function.
        """
        return ()

    @classmethod
    def of(cls, name: str, function: Callable[..., Any], **traits: Any) -> Self:
        """The family whose options are the function's further arguments, and those of `further`.

        Args:
            name: Its name.
            function: Its function.
            traits: Its other fields, and `further`.
        """
        leading = cls.leading(function)
        parameters = list(inspect.signature(function).parameters.values())
        first, rest = parameters[: len(leading)], parameters[len(leading) :]
        if sum(parameter.kind < parameter.KEYWORD_ONLY for parameter in first) < len(leading):
            raise InputError(f"Its first arguments must be ({', '.join(leading)}).")
        options = traits.pop("further", {}) | options_of(function, len(leading))
        for parameter in rest:
            starred = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            if parameter.default is REQUIRED and parameter.name not in options and not starred:
                raise InputError(
                    f"{parameter.name} cannot be an option. Make it an int, a float, a bool, a "
                    "str, a Literal or a Path, or give it a default."
                )
        return cls(name=name, function=function, options=options, **traits)

    def __str__(self) -> str:
        return (
            f"the {self.kind} in {self.name}" if self.from_file else f"the {self.name} {self.kind}"
        )

    def given(self, values: Mapping[str, Any]) -> Self:
        """The family with those of the values that are its options.

        Args:
            values: By their keys. None is a value not given.
        """
        own = {
            k: o.check(k, values[k]) for k, o in self.options.items() if values.get(k) is not None
        }
        needed = [key for key, option in self.options.items() if option.default is REQUIRED]
        if not own.keys() >= set(needed):
            raise InputError(f"T{str(self)[1:]} needs {' and '.join(needed)}.")
        family = self if not (own or self.values) else dataclasses.replace(self, values=own)
        if self.check is not None:
            with self.blamed():
                self.check(**family.arguments())
        return family

    def defaults(self) -> dict[str, Any]:
        """The defaults that `Settings.resolved` spells out. A file's depend on what it holds."""
        options = {} if self.from_file else self.options
        return {key: o.default for key, o in options.items() if o.default is not REQUIRED}

    def arguments(self) -> dict[str, Any]:
        """The options as the function gets them."""
        values = {key: self.values.get(key, option.default) for key, option in self.options.items()}
        files = [key for key, option in self.options.items() if option.kind is Path and values[key]]
        return values | {key: Path(values[key]) for key in files}

    def blamed(self, unless_from: str | None = None) -> contextlib.AbstractContextManager:
        """A context in which an error names the user's file and line.

        Args:
            unless_from: A package that the user's code calls back into, whose failures pass.
        """
        if self.builtin:
            return contextlib.nullcontext()
        return blamed(str(self), unless_from=unless_from)

    def _made(self, kinds: Any, *leading: Any, adopt: Callable = lambda made: made) -> Any:
        """The function's result, which `adopt` must make one of `kinds`, the first at best."""
        with self.blamed():
            made = adopt(self.function(*leading, **self.arguments()))
        if not isinstance(made, kinds):
            code = getattr(unwrapped(self.function), "__code__", None)
            where = f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
            raise InputError(
                f"T{str(self)[1:]}{where} must return a {kinds[0].__name__}, "
                f"not {type(made).__name__}."
            )
        return made

    def _fingerprint(self, *, data: bool) -> tuple[str, dict[str, Source]]:
        from .fingerprints import fingerprint

        fields = [field for field in dataclasses.fields(self) if field.name not in _NOT_TRAITS]
        traits = [(f.name, value) for f in fields if (value := getattr(self, f.name)) != f.default]
        home = getattr(unwrapped(self.function), "__module__", None) or ""
        found, sources = fingerprint((self.function, self.check, *traits), home, data=data)
        return self.version or found, sources

    def identity(self) -> str:
        """The name, and whatever else decides what the function does. For a checkpoint.

        A built-in's options count only where they depart from their defaults, so that a release
        can add one.
        """
        if not self.builtin:
            version = self.version or self._fingerprint(data=False)[0]
            return repr((self.name, version, sorted(self.arguments().items())))
        changed = sorted(
            item for item in self.values.items() if item not in self.defaults().items()
        )
        return repr((self.name, changed)) if changed else self.name

    def pack(self) -> tuple[str, bytes]:
        """The version of a user's family, and all that another process needs to run it."""
        from .fingerprints import pickled

        try:
            version, sources = self._fingerprint(data=self.version is None)
            pinned = dataclasses.replace(self, values={}, version=version)
            return version, pickle.dumps((str(self), sources, pickled(pinned)))
        except (pickle.PicklingError, TypeError, ValueError, RecursionError) as error:
            raise InputError(f"Cannot send {self} to a worker: {error}. {_MOVE}") from error

    @staticmethod
    @contextlib.contextmanager
    def unpack(packed: bytes) -> "Iterator[Family]":
        """Run what `pack` gave, and yield its family. Use it on no other bytes: they are code.

        Args:
            packed: What `pack` gave.
        """
        what, sources, data = pickle.loads(packed)
        with importing_from(sources):
            try:
                with blamed(what):
                    family = pickle.loads(data)
            except InputError as error:
                advice = f". {_MOVE}" if "__main__" in str(error) else ""
                raise InputError(f"{error}{advice}") from error
            yield family
