"""Levenberg-Marquardt on the angles of a few qubits' gates, in real arithmetic.

A program is (partners, signs, lost). Its step s is a signed permutation of rows: `signs[s]` times
the rows `partners[s]`. For a rotation that is the generator G of cos(φ/2) + sin(φ/2)·G. For a CZ,
which leaves every row in place, it is the gate itself. `lost` lists the rows that are to be empty.
"""

import math

import numpy as np

from ...base.jit import kernel
from ...base.pacing import CANCELLED

Program = tuple[np.ndarray, np.ndarray, np.ndarray]

#: Progress is judged after each so many steps.
_STRIDE = 6
#: Up to this many angles, a call of BLAS costs more than it saves.
_FEW = 24


@kernel(reorder=True)
def _step(
    rows: np.ndarray, partners: np.ndarray, signs: np.ndarray, cos: float, sin: float
) -> None:
    for i in range(len(rows)):
        j = partners[i]
        if i == j:
            for c in range(rows.shape[1]):
                rows[i, c] *= signs[i]
        elif i < j:
            slope = sin * signs[i]
            for c in range(rows.shape[1]):
                one, other = rows[i, c], rows[j, c]
                rows[i, c], rows[j, c] = cos * one + slope * other, cos * other - slope * one


@kernel(reorder=True)
def run(rows: np.ndarray, start: np.ndarray, program: Program, angles: np.ndarray) -> float:
    """Put the program's image of `start` in `rows`, and return the weight of the lost ones."""
    partners, signs, lost = program
    for i in range(len(rows)):
        for c in range(rows.shape[1]):
            rows[i, c] = start[i, c]
    k = 0
    for s in range(len(partners)):
        cos, sin = 1.0, 0.0
        if partners[s, 0]:
            cos, sin = math.cos(angles[k] / 2), math.sin(angles[k] / 2)
            k += 1
        _step(rows, partners[s], signs[s], cos, sin)
    weight = 0.0
    for i in lost:
        for c in range(rows.shape[1]):
            weight += rows[i, c] ** 2
    return weight


@kernel(reorder=True)
def _linearise(
    jacobian: np.ndarray, rows: np.ndarray, basis: np.ndarray, program: Program, angles: np.ndarray
) -> None:
    """Undo the program on its image `rows`, and on the basis vectors of the lost rows."""
    partners, signs, lost = program
    k, each = len(angles), len(lost)
    for i in range(len(rows)):
        for o in range(each):
            basis[i, o] = 1.0 if i == lost[o] else 0.0
    for s in range(len(partners) - 1, -1, -1):
        cos, sin = 1.0, 0.0
        if partners[s, 0]:
            k -= 1
            cos, sin = math.cos(angles[k] / 2), -math.sin(angles[k] / 2)
            for at in range(jacobian.shape[1]):
                jacobian[k, at] = 0.0
            for c in range(rows.shape[1]):
                slopes = jacobian[k, c * each : (c + 1) * each]
                for i in range(len(rows)):
                    factor = 0.5 * signs[s, i] * rows[partners[s, i], c]
                    for o in range(each):
                        slopes[o] += factor * basis[i, o]
        _step(rows, partners[s], signs[s], cos, sin)
        _step(basis, partners[s], signs[s], cos, sin)


@kernel(reorder=True)
def _damped_solve(
    move: np.ndarray, factor: np.ndarray, gram: np.ndarray, slope: np.ndarray, damping: float
) -> None:
    """move = −(gram + damping)⁻¹·slope, by Cholesky. A breakdown gives NaN, which is rejected."""
    for i in range(len(move)):
        for j in range(i + 1):
            total = gram[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total / factor[j, j] if j < i else math.sqrt(total + damping)
        total = -slope[i]
        for k in range(i):
            total -= factor[i, k] * move[k]
        move[i] = total / factor[i, i]
    for i in range(len(move) - 1, -1, -1):
        move[i] /= factor[i, i]
        for k in range(i):
            move[k] -= factor[i, k] * move[i]


@kernel(allocates=True, reorder=True)
def descend(
    start: np.ndarray,
    program: Program,
    angles: np.ndarray,
    goal: float,
    enough: float,
    steps: int,
    signals: np.ndarray,
) -> float:
    """Move the `angles` so as to empty the lost rows of the image of `start`. Return their weight.

    It ends below `enough`, or when its pace would not reach `goal` within the `steps`.
    """
    (size, columns), count, lost = start.shape, len(angles), program[2]
    rows, basis = np.empty((size, columns)), np.empty((size, len(lost)))
    jacobian, residual = np.empty((count, columns * len(lost))), np.empty(columns * len(lost))
    gram, factor = np.empty((count, count)), np.empty((count, count))
    slope, move, trial = np.empty(count), np.empty(count), np.empty(count)
    weight = run(rows, start, program, angles)
    mark, damping, moved = weight, 0.1 * weight, True
    for step in range(1, steps + 1):
        if weight <= enough or signals[CANCELLED]:
            break
        if moved:
            for c in range(columns):
                for o in range(len(lost)):
                    residual[c * len(lost) + o] = rows[lost[o], c]
            _linearise(jacobian, rows, basis, program, angles)
            if count > _FEW:
                np.dot(jacobian, jacobian.T, gram)
            for i in range(count):
                total = 0.0
                for at in range(len(residual)):
                    total += jacobian[i, at] * residual[at]
                slope[i] = total
                for j in range(0 if count > _FEW else i + 1):
                    total = 0.0
                    for at in range(len(residual)):
                        total += jacobian[i, at] * jacobian[j, at]
                    gram[i, j] = total
        _damped_solve(move, factor, gram, slope, damping)
        promised = 0.0
        for i in range(count):
            trial[i] = angles[i] + move[i]
            trial[i] -= 2 * math.pi * np.rint(trial[i] / (2 * math.pi))  # a sign for the state
            promised += move[i] * (damping * move[i] - slope[i])
        found = run(rows, start, program, trial)
        moved = found < weight
        if moved:
            damping *= max(0.1, 1 - (2 * (weight - found) / promised - 1) ** 3)
            weight = found
            for i in range(count):
                angles[i] = trial[i]
            if promised < 1e-4 * weight:
                break
        else:
            damping *= 4
        if step % _STRIDE == 0:
            pace = weight / mark
            if pace > 0.5 if weight <= goal else weight * pace ** (steps / _STRIDE) > goal:
                break
            mark = weight
    return weight
