"""Gates on dense vectors, adjoint gradients and Jacobians.

These functions call each other, and numba's cache misses a change in another file, so they
share this one. Indices are unsigned so that loops need no wrap-around test and vectorise.
Once `signals` says CANCELLED, a kernel returns within one quick pass over a vector.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.jit import kernel
from ...base.pacing import CANCELLED, DONE, TOTAL

MATRIX, CZ, ROTATION, DIAGONAL = range(4)
#: The amplitudes that a step takes at once, unless one vector has more.
PIECE = 2**22
_u = np.uint64


class Steps(NamedTuple):
    """A circuit as the kernels read it. `codes[step]` is (kind, parameter, a, b, start).

    MATRIX: b qubits, whose masks start at masks[a], and the matrix at numbers[start].
    CZ: the masks a and b.
    ROTATION: cos + sin·G, where G|k⟩ = numbers[start]·(−1)^popcount(k & b)·|k ^ a⟩.
    DIAGONAL: exp(half the angle × numbers[start + k]) on |k⟩.
    """

    codes: np.ndarray
    affine: np.ndarray  # [step, 2]: half the angle is affine[0] + affine[1]·theta[parameter]
    masks: np.ndarray
    numbers: np.ndarray


@kernel()
def _sign(k: np.uint64) -> float:
    for shift in (_u(16), _u(8), _u(4), _u(2), _u(1)):
        k ^= k >> shift
    return 1.0 - 2.0 * np.int32(k & _u(1))


@kernel()
def _two_by_two(v: np.ndarray, stride: int, a: complex, b: complex, c: complex, d: complex) -> None:
    if stride == 1:
        for k in range(len(v) // 2):
            x, y = v[2 * k], v[2 * k + 1]
            v[2 * k], v[2 * k + 1] = a * x + b * y, c * x + d * y
    elif stride < 16:
        low, step = _u(stride - 1), _u(stride)
        for k in range(len(v) // 2):
            i = (_u(k) & ~low) * _u(2) + (_u(k) & low)
            x, y = v[i], v[i + step]
            v[i], v[i + step] = a * x + b * y, c * x + d * y
    else:
        for start in range(0, len(v), 2 * stride):
            up, down = v[start:], v[start + stride :]
            for k in range(stride):
                up[k], down[k] = a * up[k] + b * down[k], c * up[k] + d * down[k]


@kernel()
def _matrix(
    v: np.ndarray,
    masks: np.ndarray,
    matrix: np.ndarray,
    adjoint: bool,
    spare: np.ndarray,
    signals: np.ndarray,
) -> None:
    """`masks` holds the offset of each of the gate's basis states; the last has all its bits."""
    side, every = len(masks), masks[-1]
    rows, columns = (1, side) if adjoint else (side, 1)
    for base in range(len(v)):
        if base & every == 0:
            if signals[CANCELLED]:
                return
            for j in range(side):
                spare[j] = v[base + masks[j]].conjugate() if adjoint else v[base + masks[j]]
            for i in range(side):
                total = spare[0] * 0
                for j in range(side):
                    total += matrix[i * rows + j * columns] * spare[j]
                v[base + masks[i]] = total.conjugate() if adjoint else total


@kernel()
def _half_angle(steps: Steps, step: int, theta: np.ndarray) -> float:
    parameter = steps.codes[step, 1]
    turn = steps.affine[step, 1] * theta[parameter] if parameter >= 0 else 0.0
    return steps.affine[step, 0] + turn


@kernel()
def _apply(
    v: np.ndarray,
    steps: Steps,
    step: int,
    theta: np.ndarray,
    adjoint: bool,
    spare: np.ndarray,
    signals: np.ndarray,
) -> None:
    """One step, or its adjoint, on a vector or on several that lie end to end."""
    if signals[CANCELLED]:
        return
    code = steps.codes[step]
    kind, a, b, m = code[0], code[2], code[3], steps.numbers[code[4] :]
    half = _half_angle(steps, step, theta) * (-1 if adjoint else 1)
    if kind == CZ:
        both = _u(a | b)
        for k in range(len(v)):
            v[k] = -v[k] if _u(k) & both == both else v[k]
    elif kind == MATRIX and b == 1:
        p, q, r, s = m[0], m[1], m[2], m[3]
        if adjoint:
            p, q, r, s = p.conjugate(), r.conjugate(), q.conjugate(), s.conjugate()
        _two_by_two(v, steps.masks[a + 1], p, q, r, s)
    elif kind == MATRIX:
        _matrix(v, steps.masks[a : a + (1 << b)], m, adjoint, spare, signals)
    elif kind == DIAGONAL:
        for k in range(len(v)):
            if signals[CANCELLED]:
                return
            v[k] *= np.exp(half * m[k & (a - 1)])
    else:
        cos, sin = m[0] * 0 + math.cos(half), m[0] * math.sin(half)
        if a == 0:
            for k in range(len(v)):
                v[k] *= cos + sin * _sign(_u(k & b))
        elif a & (a - 1) == 0 and b | a == a:
            _two_by_two(v, a, cos, -sin if b else sin, sin, cos)
        else:
            for k in range(len(v)):
                if k < k ^ a:
                    x, y = v[k], v[k ^ a]
                    v[k] = cos * x + sin * _sign(_u((k ^ a) & b)) * y
                    v[k ^ a] = cos * y + sin * _sign(_u(k & b)) * x


@kernel()
def _goes_on(signals: np.ndarray) -> bool:
    """Count the step that has just been taken, unless it was cut short."""
    if signals[CANCELLED]:
        return False
    if signals[TOTAL]:
        signals[DONE] += 1
    return True


@kernel()
def add_word(out: np.ndarray, v: np.ndarray, flips: int, signs: int, factor: complex) -> None:
    """out += factor·W·v, where W|k⟩ = (−1)^popcount(k & signs)·|k ^ flips⟩."""
    x, z = _u(flips), _u(signs)
    for k in range(len(v)):
        out[k] += factor * _sign((_u(k) ^ x) & z) * v[_u(k) ^ x]


@kernel()
def _add_generated(out: np.ndarray, v: np.ndarray, steps: Steps, step: int) -> None:
    """out += (the step's derivative in its parameter)·(the step)†·v."""
    code, scale = steps.codes[step], steps.affine[step, 1]
    if code[0] == ROTATION:
        add_word(out, v, code[2], code[3], scale * steps.numbers[code[4]])
    else:
        for k in range(len(v)):
            out[k] += scale * steps.numbers[code[4] + k] * v[k]


@kernel(reorder=True)
def _slope(pull: np.ndarray, v: np.ndarray, steps: Steps, step: int) -> float:
    """Re ⟨pull|G|v⟩ for the generator G of a step."""
    code, total = steps.codes[step], v[0] * 0
    x, z, m = code[2], code[3], steps.numbers[code[4] :]
    if code[0] == DIAGONAL:
        for k in range(len(v)):
            total += pull[k].conjugate() * m[k] * v[k]
        return total.real
    if x >= 16 and x & (x - 1) == 0 and z | x == x:
        sign = -1.0 if z else 1.0
        for start in range(0, len(v), 2 * x):
            p, q, up, down = pull[start:], pull[start + x :], v[start:], v[start + x :]
            for k in range(x):
                total += sign * p[k].conjugate() * down[k] + q[k].conjugate() * up[k]
    else:
        for k in range(len(v)):
            source = _u(k) ^ _u(x)
            total += pull[k].conjugate() * _sign(source & _u(z)) * v[source]
    return (total * m[0]).real


@kernel()
def run(
    v: np.ndarray,
    steps: Steps,
    theta: np.ndarray,
    adjoint: bool,
    spare: np.ndarray,
    signals: np.ndarray,
) -> None:
    """The circuit, or its adjoint, in place."""
    count = len(steps.codes)
    for step in range(count):
        _apply(v, steps, count - 1 - step if adjoint else step, theta, adjoint, spare, signals)
        if not _goes_on(signals):
            return


@kernel()
def adjoint_gradient(
    gradient: np.ndarray,
    v: np.ndarray,
    pull: np.ndarray,
    steps: Steps,
    theta: np.ndarray,
    spare: np.ndarray,
    signals: np.ndarray,
) -> None:
    """Add the gradient of ⟨v|M|v⟩, given pull = M·v. Both vectors are undone along the way."""
    for step in range(len(steps.codes) - 1, -1, -1):
        parameter = steps.codes[step, 1]
        if parameter >= 0:
            gradient[parameter] += 2 * steps.affine[step, 1] * _slope(pull, v, steps, step)
        _apply(v, steps, step, theta, True, spare, signals)
        _apply(pull, steps, step, theta, True, spare, signals)
        if not _goes_on(signals):
            return


@kernel()
def tangents(
    rows: np.ndarray,
    size: int,
    steps: Steps,
    theta: np.ndarray,
    spare: np.ndarray,
    signals: np.ndarray,
) -> None:
    """Run the circuit on the first vector of `rows`; the zeros after it become its derivatives."""
    live, piece = 1, max(size, PIECE)
    for step in range(len(steps.codes)):
        for start in range(0, live * size, piece):
            _apply(
                rows[: live * size][start : start + piece],
                steps,
                step,
                theta,
                False,
                spare,
                signals,
            )
        parameter = steps.codes[step, 1]
        if parameter >= 0:
            live = max(live, parameter + 2)
            _add_generated(rows[(parameter + 1) * size :], rows[:size], steps, step)
        if not _goes_on(signals):
            return
