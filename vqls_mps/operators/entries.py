"""Checks on a user's arrays, and padding to a power of two."""

from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.kinds import advice_for, described
from ..base.numbers import exact_sum, real_if_possible
from .tensors import readable, stored_entries

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_ROWS = 2**20
MAX_ENTRIES = 2**24


def qubits_for(size: int) -> int:
    """The fewest qubits, at least one, that have `size` amplitudes."""
    return max(1, (size - 1).bit_length())


def check_size(name: str, shape: tuple[int, ...], entries: int) -> None:
    """Refuse an array of that shape, with that many stored entries, if it is past the limits."""
    if max(shape, default=0) > MAX_ROWS or entries > MAX_ENTRIES:
        raise TooLargeError(
            f"{name} is too large: {'×'.join(f'{side:,}' for side in shape)} with {entries:,} "
            f"entries. The limits are {MAX_ROWS:,} rows and {MAX_ENTRIES:,} stored entries. "
            "Give a larger A as a Pauli sum or an MPO."
        )


def _is_term(row: Any) -> bool:
    """Whether it is a coefficient and a word or a circuit, in either order."""
    if not isinstance(row, tuple | list) or len(row) != 2:
        return False
    others = [part for part in row if not isinstance(part, Number)]
    return len(others) == 1 and not isinstance(others[0], np.ndarray | list | tuple | None)


def numbers(name: str, values: Any) -> np.ndarray:
    """The values in double precision, real if they all are."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Fill them in.")
    refusal = InputError(f"{name} must be an array of numbers, not {described(values, 'array')}")
    listed = isinstance(values, np.ndarray | list | tuple)
    if advice_for(values) and not hasattr(values, "__array__"):
        raise refusal
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        if listed and isinstance(error, ValueError):
            raise InputError(f"{name} is not rectangular: its rows differ in length.") from None
        raise refusal from None
    try:
        if array.dtype.kind == "O" and array.ndim:
            array = array.astype(complex)
    except (TypeError, ValueError, OverflowError):
        pass  # reported below
    if array.dtype.kind not in "biufc":
        if not (listed and array.ndim):
            raise refusal
        raise InputError(f"{name} must be an array of numbers, not entries of type {array.dtype}.")
    with np.errstate(over="ignore"):
        return real_if_possible(array.astype(complex if array.dtype.kind == "c" else float))


def _stored(name: str, values: Any) -> Any:
    """A sparse matrix as it is, and anything else as an array, once its size is known to fit."""
    from scipy.sparse import issparse

    if (count := stored_entries(values)) is not None:
        check_size(name, tuple(values.shape), count)
    values = readable(name, values)
    if issparse(values):
        check_size(name, values.shape, values.nnz)
        return values
    if isinstance(values, np.ndarray):
        check_size(name, values.shape, values.size)
    array = numbers(name, values)
    check_size(name, array.shape, array.size)
    return array


def _added_up(data: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, Any]:
    """Entries that repeat a position as their sum, rounded once however much cancels in it."""
    order = np.lexsort((columns, rows))
    data, rows, columns = data[order], rows[order], columns[order]
    starts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])])
    ends = np.append(starts[1:], len(data))
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.add.reduceat(data, starts)
    for k in pacing.steps(np.flatnonzero(ends - starts > 2)):
        sums[k] = exact_sum(data[starts[k] : ends[k]].tolist())
    return sums, (rows[starts], columns[starts])


def square_matrix(values: Any) -> "csr_array":
    """A copy of a dense or sparse A that is known to be square and finite."""
    from scipy.sparse import coo_array, csr_array

    if isinstance(values, list | tuple) and values and all(map(_is_term, values)):
        raise InputError(
            "A must be an array of numbers, not a list of terms. Put pairs (coefficient, word) "
            "into a PauliSum, and pairs (coefficient, circuit) into a UnitarySum."
        )
    given = _stored("A", values)
    if 0 in given.shape:
        raise InputError("A is empty.")
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise InputError(f"A must be a square matrix, but its shape is {given.shape}.")
    entries = coo_array(given)
    data, coordinates = numbers("A", entries.data), entries.coords
    matrix = csr_array((data, coordinates), given.shape)
    if matrix.nnz < len(data):
        matrix = csr_array(_added_up(data, *coordinates), given.shape)
    matrix.eliminate_zeros()
    if len(bad := np.flatnonzero(~np.isfinite(matrix.data))):
        row = np.searchsorted(matrix.indptr, bad[0], side="right") - 1
        raise InputError(
            f"A holds NaN or infinity: A[{row}, {matrix.indices[bad[0]]}] is {matrix.data[bad[0]]}."
        )
    return matrix


def _written_out(sparse: Any, size: int) -> np.ndarray:
    entries = sparse.tocoo()
    data = numbers("b", entries.data)
    vector = np.zeros(size, data.dtype)
    if len(data):
        sums, (places, _) = _added_up(data, np.sum(entries.coords, 0), np.zeros(len(data), int))
        vector[places] = sums
    return vector


def right_hand_side(values: Any, size: int) -> np.ndarray:
    """A copy of b, from a vector, a column or a row, that is known to fit, be finite and not 0."""
    given = _stored("b", values)
    if given.shape not in ((size,), (size, 1), (1, size)):
        rows = f"{size:,} rows" if size < 2**40 else f"2^{qubits_for(size)} rows"
        is_vector = given.ndim == 1 or (given.ndim == 2 and 1 in given.shape)
        found = f"{np.prod(given.shape):,} entries" if is_vector else f"shape {given.shape}"
        raise InputError(f"b must have one entry for each of A's {rows}, but has {found}.")
    vector = (given if isinstance(given, np.ndarray) else _written_out(given, size)).ravel()
    if len(bad := np.flatnonzero(~np.isfinite(vector))):
        raise InputError(f"b holds NaN or infinity: b[{bad[0]}] is {vector[bad[0]]}.")
    if not vector.any():
        raise InputError("b is zero, so x is zero and has no quantum state.")
    return vector


def typical_gain(matrix: "csr_array") -> float:
    """The root mean square of the singular values, which lies between the least and the largest."""
    return float(np.linalg.norm(matrix.data) / np.sqrt(matrix.shape[0]))


def padded(matrix: "csr_array", fill: float) -> "csr_array":
    """A ⊕ fill·1, of the next size that is a power of two."""
    from scipy.sparse import block_diag, eye_array

    extra = 2 ** qubits_for(matrix.shape[0]) - matrix.shape[0]
    return block_diag([matrix, fill * eye_array(extra)], "csr") if extra else matrix


def times_power_of_two(values: np.ndarray, exponent: int | np.ndarray) -> np.ndarray:
    """values·2^exponent, which is exact, and works where 2^exponent itself is out of range."""
    if np.ndim(exponent) and np.iscomplexobj(values):
        exponent = np.repeat(exponent, 2)
    return np.ldexp(np.ascontiguousarray(values).view(float), exponent).view(values.dtype)
