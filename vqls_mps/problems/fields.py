"""Right-hand sides on a grid over the unit cube: a user's function, and the Gaussian."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..circuits.preparation import Prepared, prepare_state, prepare_vector
from ..networks import mps, rounding
from ..networks.rounding import Bounded
from ..operators.entries import MAX_ROWS, numbers

#: The standard deviation of the Gaussian.
WIDTH = 0.1
#: Up to this many qubits, the Gaussian along an axis is written out.
_VECTOR_QUBITS = 16
#: Past that, it is a Taylor polynomial of 2^3 terms in each of 2^10 cells.
_CELL_QUBITS, _TERM_QUBITS = 10, 3
#: The most that computing it at a point is off by. Its largest value is 1.
_POINT_ERROR = 8 * EPS


def coordinates(m: int) -> np.ndarray:
    """The 2^m inner points of an axis."""
    return np.arange(1, 2**m + 1) / (2**m + 1)


def _require_arguments(function: Callable[..., Any], axes: int) -> None:
    if isinstance(function, np.ufunc):  # which would take a further argument as its output
        fits = function.nin == axes
    else:
        try:
            fits = bool(inspect.signature(function).bind(*range(axes)))
        except (TypeError, ValueError) as error:
            fits = isinstance(error, ValueError)  # a compiled function need not have a signature
    if not fits:
        names = ", ".join("xyz"[:axes])
        raise InputError(f"With dimensions={axes}, b must be a function of ({names}).")


def sampled(function: Callable[..., Any], m: int, axes: int) -> np.ndarray:
    """The values on the grid, of a function that takes arrays of coordinates, or only numbers."""
    if 2 ** (m * axes) > MAX_ROWS:
        raise TooLargeError(
            f"A function b is evaluated at each point, and 2^{m * axes} points are more than the "
            f"limit of {MAX_ROWS:,}. Give b as a quimb MPS."
        )
    _require_arguments(function, axes)
    points = np.meshgrid(*[coordinates(m)] * axes, indexing="ij")
    shape = points[0].shape
    try:
        found = function(*(axis.copy() for axis in points))
    except (TypeError, ValueError):  # as from math.sin, or from an `if`
        each = zip(*(axis.ravel().tolist() for axis in points), strict=True)
        values = numbers("b", [function(*point) for point in each])
        found = values.reshape(shape + values.shape[1:])
    values = numbers("b", found)
    if values.shape not in ((), shape):
        raise InputError(
            f"The function b must give one number for each point, in the shape {shape} of its "
            f"arguments, but gave the shape {values.shape}."
        )
    return np.broadcast_to(values, shape)


def _taylor_gaussian(m: int) -> Bounded:
    """The Gaussian along one axis. The leading qubits pick a cell, and the rest an offset s in it.

    The bond carries the coefficients of a polynomial in s, which each later bit moves by an exact
    power of two. As |s| < 1/2, that tail stretches a vector by 1.2·√(points a cell) at most.
    """
    cells, terms, points = 2**_CELL_QUBITS, 2**_TERM_QUBITS, 2 ** (m - _CELL_QUBITS)
    step = points / (2**m + 1) / WIDTH
    z = (np.arange(cells) - (cells - 1) / 2) * step
    series = [np.zeros(cells), np.exp(-z * z / 2)]
    for p in range(1, terms):
        series.append(-step * (z * series[-1] + step * series[-2]) / p)
    table = np.array(series[1:]).T.ravel()
    head = rounding.from_vector(table).sites
    *sites, last = head[:_CELL_QUBITS]
    sites.append(mps.to_vector([last.reshape(1, -1, last.shape[2]), *head[_CELL_QUBITS:]]))
    sites[-1] = sites[-1].reshape(-1, 2, terms)
    again, error = rounding.as_vector([*sites, np.eye(terms)[:, :, None]])
    error += float(np.linalg.norm(again - table))
    power = np.arange(terms)
    binomials = np.array([[math.comb(p, q) for q in power] for p in power], float)
    falls = np.maximum(power[:, None] - power, 0)
    for bit in range(1, m - _CELL_QUBITS + 1):
        sites.append(
            np.stack([binomials * (sign * 0.5 ** (bit + 1)) ** falls for sign in (-1, 1)], 1)
        )
    sites[-1] = sites[-1][:, :, :1]
    # By Cramér's inequality, the p-th derivative of e^(−z²/2) is at most 1.09·√(p!).
    remainder = 1.09 * (step / 2) ** terms / math.sqrt(math.factorial(terms))
    return Bounded(
        sites, math.sqrt(points) * (1.2 * error + math.sqrt(cells) * (remainder + _POINT_ERROR))
    )


def _gaussian_line(m: int) -> Prepared:
    if m <= _VECTOR_QUBITS:
        z = (np.arange(2**m) - (2**m - 1) / 2) / (2**m + 1) / WIDTH
        line, error = prepare_vector(np.exp(-z * z / 2)), _POINT_ERROR * 2 ** (m / 2)
    else:
        sites, error = _taylor_gaussian(m)
        line = prepare_state(sites)
    return line._replace(error=line.error + error / abs(line.scale))


@pacing.task("the circuit of b")
def gaussian(m: int, axes: int) -> Prepared:
    """exp(−r²/(2·WIDTH²)) about the centre. It is a product of one state for each axis."""
    circuit, scale, error = _gaussian_line(m)
    gates = [
        Gate(g.name, *(q + axis * m for q in g.qubits), angle=g.angle, matrix=g.matrix)
        for axis in range(axes)
        for g in circuit.gates
    ]
    return Prepared(Circuit(m * axes, gates, name="gaussian"), scale**axes, axes * error)
