"""A sparse matrix from its entries, of which a symmetric one lists a single triangle."""

from typing import Any

import numpy as np

from ...operators.entries import check_size
from .sources import at_line

SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def check_header(shape: tuple[int, int], count: int, symmetry: str) -> None:
    """Refuse a matrix of `count` listed entries that is sure to pass the limits once mirrored."""
    check_size("the matrix", shape, count + max(count - shape[0], 0) * (symmetry != "general"))


def assembled(
    shape: tuple[int, int],
    lines: np.ndarray,
    i: np.ndarray,
    j: np.ndarray,
    data: np.ndarray,
    symmetry: str,
    notes: list[str],
) -> Any:
    """The SciPy array with data[k] at (i[k], j[k]), from 0. That entry stands in lines[k]."""
    from scipy.sparse import coo_array

    if repeated := len(data) - len(np.unique(i * shape[1] + j)):
        notes.append(f"{repeated:,} entries repeat a position, and were added up.")
    if symmetry == "general":
        return coo_array((data, (i, j)), shape)
    mirror = {"skew-symmetric": -data, "hermitian": data.conj()}.get(symmetry, data)
    if (wrong := (i == j) & (np.abs(data - mirror) > 1e-14 * np.abs(data))).any():
        raise at_line(lines[wrong][0], f"a {symmetry} matrix cannot have this diagonal entry.")
    if (twice := (i < j) & np.isin(j * shape[1] + i, (i * shape[1] + j)[i > j])).any():
        raise at_line(
            lines[twice][0],
            f"this entry is also given below the diagonal, which is ambiguous. A {symmetry} file "
            "holds one triangle; declare it general if it holds both.",
        )
    off = i != j
    return coo_array((np.r_[data, mirror[off]], (np.r_[i, j[off]], np.r_[j, i[off]])), shape)
