"""⟨target|x⟩ by the same steps on the state itself.

Its environment has 2^depth entries a channel, too few to need a layout of their own:
[channel, slot 0, …, last slot].
"""

import numpy as np

from ...base.jit import kernel
from .steps import Links, Step

_u = np.uint64
#: An environment below this is taken as 0, since its square is, and subnormal numbers are slow.
_NEGLIGIBLE = 1e-200


def laid_out(steps: list[Step], widths: list[int], depth: int) -> np.ndarray:
    """[step + 1]: (number, target's stride or 0, control's stride or 0, its input on the tape)."""
    target, control, number = np.array([*steps, (0, -1, 0), (0, -1, 0)]).T
    mixes = np.cumsum(target < 0) - (target < 0)
    sizes = np.array(widths)[mixes] << depth
    strides = [np.where(slot < 0, 0, 1 << (depth - 1 - slot)) for slot in (target, control)]
    return np.ascontiguousarray(np.array([number, *strides, np.cumsum(sizes) - sizes]).T)


@kernel()
def forward(
    tape: np.ndarray,
    steps: np.ndarray,
    size: int,
    tables: np.ndarray,
    blocks: np.ndarray,
    links: Links,
) -> complex:
    """The overlap. Each step's input stays on the tape, which begins with the first of them."""
    zero = tables[0] * 0
    for k in range(len(steps) - 2):
        number, target, control = steps[k, 0], _u(steps[k, 1]), _u(steps[k, 2])
        old, new = tape[steps[k, 3] : steps[k + 1, 3]], tape[steps[k + 1, 3] : steps[k + 2, 3]]
        if target:
            for c in range(_u(2 if control else 1)):
                t, low = tables[8 * number + 4 * np.int64(c) :], _u(0)
                p, q, r, s = t[0], t[1], t[2], t[3]
                while low < _u(len(old)):
                    at = low + c * control
                    x, y = old[at], old[at + target]
                    new[at], new[at + target] = p * x + q * y, r * x + s * y
                    low = ((low | target | control) + _u(1)) & ~(target | control)
            continue
        starts, largest = links.starts[links.lists[number, 0] :], 0.0
        for v in range(len(new) // size):
            out = new[v * size :]
            for i in range(size):
                out[i] = zero
            for entry in range(starts[v], starts[v + 1]):
                x, b = old[links.entries[entry, 0] * size :], blocks[2 * links.entries[entry, 1] :]
                p, q = b[0], b[1]
                for i in range(_u(size)):
                    out[i] += (q if i & _u(1) else p) * x[i]
        for i in range(len(new)):
            largest += abs(new[i].real) + abs(new[i].imag)
        if largest < _NEGLIGIBLE:
            return zero
    total = zero
    for i in range(steps[-2, 3], steps[-1, 3]):
        total += tape[i]
    return total


@kernel()
def backward(
    d_tables: np.ndarray, d_blocks: np.ndarray, adjoints: np.ndarray, factor: complex,
    tape: np.ndarray, steps: np.ndarray, size: int, tables: np.ndarray, blocks: np.ndarray,
    links: Links,
) -> None:  # fmt: skip
    """The derivatives of Re(factor·overlap) by each T and B."""
    adjoint, spare, zero = adjoints[0], adjoints[1], tables[0] * 0
    for i in range(size):
        adjoint[i] = factor
    for k in range(len(steps) - 3, -1, -1):
        number, target, control = steps[k, 0], _u(steps[k, 1]), _u(steps[k, 2])
        old = tape[steps[k, 3] : steps[k + 1, 3]]
        if target:
            for c in range(_u(2 if control else 1)):
                first, low = 8 * number + 4 * np.int64(c), _u(0)
                t, slope = tables[first:], d_tables[first:]
                p, q, r, s = t[0], t[1], t[2], t[3]
                dp = dq = dr = ds = zero
                while low < _u(len(old)):
                    at = low + c * control
                    x, y, u, v = old[at], old[at + target], adjoint[at], adjoint[at + target]
                    dp, dq, dr, ds = dp + u * x, dq + u * y, dr + v * x, ds + v * y
                    adjoint[at], adjoint[at + target] = p * u + r * v, q * u + s * v
                    low = ((low | target | control) + _u(1)) & ~(target | control)
                slope[0], slope[1], slope[2], slope[3] = dp, dq, dr, ds
            continue
        starts = links.starts[links.lists[number, 1] :]
        for w in range(len(old) // size):
            out, values = spare[w * size :], old[w * size :]
            for j in range(size):
                out[j] = zero
            for entry in range(starts[w], starts[w + 1]):
                after, pair = adjoint[links.entries[entry, 0] * size :], links.entries[entry, 1]
                for z in range(2):
                    weight, total = blocks[2 * pair + z], zero
                    for j in range(_u(z), _u(size), _u(2)):
                        out[j] += weight * after[j]
                        total += after[j] * values[j]
                    d_blocks[2 * pair + z] = total
        adjoint, spare = spare, adjoint
