"""Files that hold several named arrays: which of them are A and b."""

import contextlib
import math
import struct
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ...base.errors import InputError, TooLargeError, choice
from .reading import Reading
from .sources import MAX_FILE_BYTES, shown

MAX_MEMBERS = 10_000

_NAMES = {"A": ("A", "a", "matrix"), "b": ("b", "B", "rhs")}
_OPTIONS = {"A": "--matrix-name", "b": "--rhs-name"}
_DAMAGE = (
    *(ValueError, TypeError, LookupError, OSError, EOFError, RuntimeError, SyntaxError),
    *(ArithmeticError, AttributeError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, struct.error),
)


class Member(NamedTuple):
    """An array that is unpacked only if it is chosen."""

    #: () for what is no array of numbers, and None if only reading it would tell.
    shape: tuple[int, ...] | None
    load: Callable[[], Any]
    #: Whether its name is enough to make it the b of an A in the same file.
    implied: bool = True

    @property
    def is_scalar(self) -> bool:
        return self.shape is not None and math.prod(self.shape) <= 1

    @property
    def is_square(self) -> bool:
        return self.shape is not None and len(self.shape) == 2 and self.shape[0] == self.shape[1]

    def could_be_b(self, size: int) -> bool:
        return self.shape in (None, (size,), (size, 1), (1, size))


#: A file of one nameless array calls it "". A field of a struct is named like Problem.A.
Archive = dict[str, Member]


def unusable(cause: str) -> Member:
    """A member that does no harm unless it is chosen."""

    def refuse() -> None:
        raise InputError(cause)

    return Member((), refuse)


@contextlib.contextmanager
def undamaged() -> Iterator[None]:
    """Turn what a library raises on a broken file into one line, and drop its remarks."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"it is damaged: {' '.join(str(error).split())}") from None


def check_unpacked(size: int) -> None:
    """Refuse to unpack that many bytes, if they pass the limit of a file."""
    if size > MAX_FILE_BYTES:
        raise TooLargeError(f"it unpacks to more than {MAX_FILE_BYTES >> 20} MiB, the limit.")


def check_count(members: int) -> None:
    """Refuse a file of very many members."""
    if members > MAX_MEMBERS:
        raise TooLargeError(f"it holds more than {MAX_MEMBERS:,} arrays, the limit.")


def _listing(keys: list[str]) -> str:
    return ", ".join([*map(shown, keys[:8]), *["…"] * (len(keys) > 8)]) or "nothing"


def _ambiguous(archive: Archive, role: str) -> InputError:
    remedy = f" Name it with {_OPTIONS[role]}." if archive else ""
    return InputError(f"it holds {_listing(list(archive))}, so {role} is ambiguous.{remedy}")


def _given(archive: Archive, name: str, role: str) -> str:
    if list(archive) == [""]:
        raise InputError(f"it holds no named arrays, so leave {_OPTIONS[role]} out.")
    fields = [key for key in archive if key.endswith(f".{name}")]
    return fields[0] if len(fields) == 1 and name not in archive else choice("array", name, archive)


def _usual(archive: Archive, keys: list[str], role: str) -> str | None:
    """The key with the role's usual name. Outside a struct comes first, and then the spelling."""
    ranks = {}
    for key in keys:
        last = key.rpartition(".")[2].strip()
        if (spelling := last if len(last) == 1 else last.lower()) in _NAMES[role]:
            ranks[key] = (key.count("."), _NAMES[role].index(spelling))
    least = min(ranks.values(), default=None)
    best = [key for key, rank in ranks.items() if rank == least]
    if len(best) > 1:
        raise _ambiguous(archive, role)
    return best[0] if best else None


def matrix_key(archive: Archive, name: str | None, *, b_is_named: bool) -> str:
    """The member that is A: by the user's name, by the usual one, or as the only candidate."""
    if name is not None:
        return _given(archive, name, "A")
    if len(others := [key for key in archive if key != "b" or len(archive) == 1]) == 1:
        return others[0]
    arrays = [key for key in others if not archive[key].is_scalar]
    squares = [key for key in arrays if archive[key].is_square or archive[key].shape is None]
    # A scalar `a` beside a matrix is some parameter.
    named = [key for key in others if key in arrays or not squares or key.split(".")[-1] != "a"]
    if (key := _usual(archive, named, "A")) is not None:
        return key
    if len(squares) != 1:
        raise _ambiguous(archive, "A")
    if not (b_is_named or _usual(archive, list(archive), "b")):
        size = (archive[squares[0]].shape or (0,))[0]
        if vectors := [k for k in arrays if k not in squares and archive[k].could_be_b(size)]:
            raise InputError(
                f"it holds the matrix {shown(squares[0])} and also {_listing(vectors)}, so b is "
                "ambiguous. Name it with --rhs-name, or pass --matrix-name alone for a uniform b."
            )
    return squares[0]


def rhs_key(archive: Archive, name: str | None, size: int) -> str:
    """The member that is b, in a file that was given for b."""
    if name is not None:
        return _given(archive, name, "b")
    if len(archive) == 1:
        return next(iter(archive))
    if (key := _usual(archive, list(archive), "b")) is not None:
        return key
    if len(fitting := [key for key in archive if archive[key].could_be_b(size)]) != 1:
        raise _ambiguous(archive, "b")
    return fitting[0]


def rhs_key_beside(archive: Archive, matrix: str, size: int, reading: Reading) -> str | None:
    """The member that is b in A's own file, if one has the usual name."""
    struct_name = matrix[: matrix.rfind(".") + 1]
    keys = [k for k, m in archive.items() if k != matrix and (size == 1 or not m.is_scalar)]
    # B is the usual name of a second matrix too.
    named = [k for k in keys if k[-1:] != "B" or size == 1 or not archive[k].is_square]
    named = [key for key in named if archive[key].implied]
    for scope in (struct_name, ""):
        beside = [key for key in named if key[: key.rfind(".") + 1] == scope]
        if (key := _usual(archive, beside, "b")) is not None:
            return key
    if fitting := [key for key in keys if archive[key].could_be_b(size)]:
        reading.warnings.append(
            f"no array beside A was taken for b. To choose from {_listing(fitting)}, "
            "pass --rhs-name."
        )
    return None
