"""Shots of a circuit of blocks, many side by side, and the parities of their bits.

A register is [amplitude, plane, lane]: each lane is one shot, and a second plane holds imaginary
parts. Bit k of an amplitude's index is the live qubit at place k. Single precision moves a
probability by about 1e-6, which no number of shots that are drawn one by one can show.
"""

import math

import numpy as np

from ...base.jit import kernel
from ...base.pacing import CANCELLED
from .blocks import APPLY, ENTER

LANES = 64
#: The bases in which a qubit is read.
Z, X, Y = range(3)
_RUN = 256


@kernel(reorder=True)
def _real_block(state: np.ndarray, size: int, first: int, second: int, m: np.ndarray) -> None:
    """Multiply by a real 4×4 matrix, whose two qubits have those strides."""
    m00, m01, m02, m03 = m[0, 0], m[0, 1], m[0, 2], m[0, 3]
    m10, m11, m12, m13 = m[1, 0], m[1, 1], m[1, 2], m[1, 3]
    m20, m21, m22, m23 = m[2, 0], m[2, 1], m[2, 2], m[2, 3]
    m30, m31, m32, m33 = m[3, 0], m[3, 1], m[3, 2], m[3, 3]
    low, high = min(first, second), max(first, second)
    for outer in range(0, size, 2 * high):
        for at in range(outer, outer + high, 2 * low):
            x0, x1 = state[at:], state[at + second :]
            x2, x3 = state[at + first :], state[at + first + second :]
            for j in range(low):
                a, b, c, d = x0[j], x1[j], x2[j], x3[j]
                x0[j] = m00 * a + m01 * b + m02 * c + m03 * d
                x1[j] = m10 * a + m11 * b + m12 * c + m13 * d
                x2[j] = m20 * a + m21 * b + m22 * c + m23 * d
                x3[j] = m30 * a + m31 * b + m32 * c + m33 * d


@kernel(reorder=True)
def _complex_block(
    state: np.ndarray, spare: np.ndarray, size: int, first: int, second: int, m: np.ndarray
) -> None:
    """Multiply by m[0] + i·m[1]."""
    for j in range(size):
        spare[j] = state[j]
    _real_block(state, size, first, second, m[0])
    _real_block(spare, size, first, second, m[1])
    for at in range(0, size, 2 * LANES):
        own, other = state[at:], spare[at:]
        for j in range(LANES):
            own[j] -= other[j + LANES]
            own[j + LANES] += other[j]


@kernel(reorder=True)
def _kick(lane: np.ndarray, size: int, first: int, second: int, unit: int, m: np.ndarray) -> None:
    """Multiply the first lane alone by a complex 4×4 matrix."""
    low, high, imaginary = min(first, second), max(first, second), unit - LANES
    for outer in range(0, size, 2 * high):
        for inner in range(outer, outer + high, 2 * low):
            for at in range(inner, inner + low, unit):
                rows = (at, at + second, at + first, at + first + second)
                if not imaginary:
                    p, q, r, s = lane[rows[0]], lane[rows[1]], lane[rows[2]], lane[rows[3]]
                    for k in range(4):
                        w = m[k].real
                        lane[rows[k]] = w[0] * p + w[1] * q + w[2] * r + w[3] * s
                    continue
                a = complex(lane[rows[0]], lane[rows[0] + imaginary])
                b = complex(lane[rows[1]], lane[rows[1] + imaginary])
                c = complex(lane[rows[2]], lane[rows[2] + imaginary])
                d = complex(lane[rows[3]], lane[rows[3] + imaginary])
                for k in range(4):
                    value = m[k, 0] * a + m[k, 1] * b + m[k, 2] * c + m[k, 3] * d
                    lane[rows[k]], lane[rows[k] + imaginary] = value.real, value.imag


@kernel(reorder=True)
def _bloch(sums: np.ndarray, state: np.ndarray, size: int, stride: int, unit: int) -> None:
    """For each lane, ⟨0|ρ|0⟩, ⟨1|ρ|1⟩, ⟨X⟩/2 and ⟨Y⟩/2 of the qubit with that stride."""
    sums[:] = 0
    zeros, ones, xs, ys = sums[0], sums[1], sums[2], sums[3]
    for outer in range(0, size, 2 * stride):
        for at in range(outer, outer + stride, LANES):
            a, b = state[at:], state[at + stride :]
            for j in range(LANES):
                zeros[j] += a[j] * a[j]
                ones[j] += b[j] * b[j]
                xs[j] += a[j] * b[j]
            if unit > LANES and at % unit == 0:
                for j in range(LANES):
                    ys[j] += a[j] * b[j + LANES] - a[j + LANES] * b[j]


@kernel()
def _choose(bits: np.ndarray, sums: np.ndarray, bases: np.ndarray, chances: np.ndarray) -> None:
    """Draw each lane's bit, and put into `sums` the bra (α, β + iγ) that leaves a unit vector."""
    for j in range(LANES):
        total = float(sums[0, j]) + sums[1, j]
        zero = sums[0, j] if bases[j] == Z else total / 2 + sums[1 + bases[j], j]
        bits[j] = bit = chances[j] * total >= zero
        scale = 1 / math.sqrt(max(total - zero if bit else zero, 1e-12))
        sums[:, j] = 0
        if bases[j] == Z:
            sums[int(bit), j] = scale
        else:
            sums[0, j] = scale = scale * math.sqrt(0.5)
            sums[bases[j], j] = scale if bit == (bases[j] == Y) else -scale


@kernel(reorder=True)
def _project(
    out: np.ndarray, state: np.ndarray, size: int, stride: int, unit: int, bra: np.ndarray
) -> None:
    """Contract the qubit with that stride with each lane's bra."""
    alpha, beta, gamma = bra[0], bra[1], bra[2]
    for outer in range(0, size, 2 * stride):
        for at in range(outer, outer + stride, LANES):
            a, b, c = state[at:], state[at + stride :], out[at - outer // 2 :]
            for j in range(LANES):
                c[j] = alpha[j] * a[j] + beta[j] * b[j]
            if unit > LANES:
                other = state[(at + stride) ^ LANES :]
                sign = np.float32(1 if at % unit else -1)
                for j in range(LANES):
                    c[j] += sign * gamma[j] * other[j]


@kernel()
def shoot(
    bits: np.ndarray,
    steps: np.ndarray,
    blocks: np.ndarray,
    bases: np.ndarray,
    chances: np.ndarray,
    planes: np.ndarray,
    events: np.ndarray,
    kicks: np.ndarray,
    registers: np.ndarray,
    sums: np.ndarray,
    signals: np.ndarray,
) -> None:
    """Fill `bits`, which like `bases` and the uniform `chances` is [qubit, shot].

    `blocks` is [block, plane, 4, 4]. Each batch of LANES shots has its number of `planes`. An
    event (shot, block) applies its one of the `kicks` before that block. They come in their order,
    and end in one of no block.
    """
    event = 0
    for batch in range(len(planes)):
        start, size = batch * LANES, planes[batch] * LANES
        unit, state, spare = size, registers[0], registers[1]
        state[:size] = 0
        state[:LANES] = 1
        for k in range(len(steps)):
            if signals[CANCELLED]:
                return
            kind, index = steps[k, 0], steps[k, 1]
            first, second = unit << steps[k, 2], unit << steps[k, 3]
            if kind == ENTER:
                state[size : 2 * size] = 0
                size *= 2
            elif kind == APPLY:
                while events[event, 0] < start + LANES and events[event, 1] == index:
                    lane = state[events[event, 0] - start :]
                    _kick(lane, size, first, second, unit, kicks[event])
                    event += 1
                if blocks.shape[1] == 1:
                    _real_block(state, size, first, second, blocks[index, 0])
                else:
                    _complex_block(state, spare, size, first, second, blocks[index])
            else:
                _bloch(sums, state, size, first, unit)
                _choose(bits[index, start:], sums, bases[index, start:], chances[index, start:])
                _project(spare, state, size, first, unit, sums)
                state, spare, size = spare, state, size // 2


@kernel(allocates=True, reorder=True)
def parities(
    z: np.ndarray,
    groups: np.ndarray,
    firsts: np.ndarray,
    masks: np.ndarray,
    members: np.ndarray,
    coefficients: np.ndarray,
) -> np.ndarray:
    """[2, shot]: Σ_t coefficients[t]·∏ z[k, shot] over the strings t of the shot's group.

    Group g has the strings from firsts[g], and string t the bits members[masks[t]:masks[t + 1]].
    """
    values, product, start = np.zeros((2, len(groups))), np.empty(_RUN), 0
    while start < len(groups):
        group, count = groups[start], 1
        while count < _RUN and start + count < len(groups) and groups[start + count] == group:
            count += 1
        first, second = values[0, start:], values[1, start:]
        for t in range(firsts[group], firsts[group + 1]):
            for j in range(count):
                product[j] = 1.0
            for k in range(masks[t], masks[t + 1]):
                row = members[k]
                for j in range(count):
                    product[j] *= z[row, np.uint64(start + j)]
            a, b = coefficients[t, 0], coefficients[t, 1]
            for j in range(count):
                first[j] += a * product[j]
                second[j] += b * product[j]
        start += count
    return values
