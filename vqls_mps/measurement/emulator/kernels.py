"""Shots of a circuit of blocks, many side by side, and the parities of their bits.

A register is [amplitude, plane, lane]: each lane is one shot, and a second plane holds imaginary
parts. Bit k of an amplitude's index is the live qubit at place k. Single precision moves an
amplitude by about 1e-6, which no number of shots that are drawn one by one can show.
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
_NEGLIGIBLE = 1e-20
#: [basis, bit]: α, β and γ of the bra, which need not be a unit vector, and a norm of 0.
_BRAS = np.array(
    [[[1, 0, 0, 0], [0, 1, 0, 0]], [[1, 1, 0, 0], [1, -1, 0, 0]], [[1, 0, -1, 0], [1, 0, 1, 0]]],
    np.float32,
)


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
def _project(
    out: np.ndarray, state: np.ndarray, size: int, stride: int, unit: int, bra: np.ndarray
) -> None:
    """Contract the qubit with that stride with each lane's (α, β + iγ), and add up the norms."""
    alpha, beta, gamma, norms = bra[0], bra[1], bra[2], bra[3]
    for outer in range(0, size, 2 * stride):
        for at in range(outer, outer + stride, LANES):
            a, b, c = state[at:], state[at + stride :], out[at - outer // 2 :]
            other, sign = (
                state[(at + stride) ^ (unit - LANES) :],
                np.float32(1 if at % unit else -1),
            )
            for j in range(LANES):
                c[j] = value = alpha[j] * a[j] + beta[j] * b[j] + sign * gamma[j] * other[j]
                norms[j] += value * value


@kernel()
def _choose(
    bits: np.ndarray, weights: np.ndarray, norms: np.ndarray, chances: np.ndarray, floor: float
) -> None:
    """Draw each lane's bit, and turn its two `norms` into the factors that leave a unit vector."""
    for j in range(LANES):
        zero, one = float(norms[0, j]), float(norms[1, j])
        true = one / (zero + one)
        used = min(max(true, floor), 1 - floor) if min(zero, one) > _NEGLIGIBLE else true
        bits[j] = bit = chances[j] < used
        weights[j] *= true / used if bit else (1 - true) / (1 - used)
        norms[0, j] = 0 if bit else 1 / math.sqrt(zero)
        norms[1, j] = 1 / math.sqrt(one) if bit else 0


@kernel(reorder=True)
def _keep(
    state: np.ndarray, halves: np.ndarray, size: int, zero: np.ndarray, one: np.ndarray
) -> None:
    """Put the two halves, each of that size, together with each lane's factors."""
    for at in range(0, size, LANES):
        a, b, c = halves[at:], halves[size + at :], state[at:]
        for j in range(LANES):
            c[j] = zero[j] * a[j] + one[j] * b[j]


@kernel()
def shoot(
    bits: np.ndarray,
    weights: np.ndarray,
    floor: float,
    steps: np.ndarray,
    blocks: np.ndarray,
    bases: np.ndarray,
    chances: np.ndarray,
    planes: np.ndarray,
    events: np.ndarray,
    kicks: np.ndarray,
    registers: np.ndarray,
    bras: np.ndarray,
    signals: np.ndarray,
) -> None:
    """Fill `bits`, which like `bases` and the uniform `chances` is [qubit, shot].

    An outcome that is rarer than `floor` is drawn that often, which the shot's weight undoes.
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
                for bit in range(2):
                    for j in range(LANES):
                        for part in range(4):
                            bras[bit, part, j] = _BRAS[bases[index, start + j], bit, part]
                    _project(spare[bit * size // 2 :], state, size, first, unit, bras[bit])
                norms, size = bras[:, 3], size // 2
                _choose(bits[index, start:], weights[start:], norms, chances[index, start:], floor)
                _keep(state, spare, size, bras[0, 3], bras[1, 3])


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
