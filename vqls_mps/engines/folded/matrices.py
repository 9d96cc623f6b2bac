"""Kernels from the angles to the steps' T and B, and back to the gradient.

All arrays here are flat, and a matrix is `side`² numbers in a row, followed by its transpose.
`values` is range(side) as a tuple, whose length numba knows when it compiles the loops.

The derivative of the result f by an array X is the dX for which f changes by Re Σ dX·(change of
X). Each `_back` kernel adds the derivatives by its inputs, given those by its outputs.
"""

import math

import numpy as np

from ...base.jit import kernel
from .steps import Recipes
from .wires import Chains

_u = np.uint64


@kernel()
def _factor(factors: np.ndarray, f: int, cos: float, sin: float) -> tuple:
    return (
        cos * factors[f, 0] + sin * factors[f, 4],
        cos * factors[f, 1] + sin * factors[f, 5],
        cos * factors[f, 2] + sin * factors[f, 6],
        cos * factors[f, 3] + sin * factors[f, 7],
    )


@kernel()
def multiply(
    single: np.ndarray,
    double: np.ndarray,
    partial: np.ndarray,
    trig: np.ndarray,
    theta: np.ndarray,
    chains: Chains,
) -> None:
    """Each chain's product U, and S = N·(U ⊗ Ū), where N is its depolarising noise.

    N = shrink·1 + (1 − shrink)/2·|t⟩⟨t|, and t = (1, 0, 0, 1) takes the trace. It commutes with
    the gates. `partial` keeps the product up to each factor.
    """
    for m in range(len(chains.shrink)):
        zero = chains.factors[0, 0] * 0
        a, b, c, d = zero + 1, zero, zero, zero + 1
        for f in range(_u(chains.starts[m]), _u(chains.starts[m + 1])):
            cos, sin = 1.0, 0.0
            if chains.parameter[f] >= 0:
                half = chains.affine[f, 0] + chains.affine[f, 1] * theta[chains.parameter[f]]
                cos, sin = math.cos(half), math.sin(half)
            trig[f, 0], trig[f, 1] = cos, sin
            partial[f, 0], partial[f, 1], partial[f, 2], partial[f, 3] = a, b, c, d
            p, q, r, s = _factor(chains.factors, f, cos, sin)
            a, b, c, d = p * a + q * c, p * b + q * d, r * a + s * c, r * b + s * d
        u, out, shrink = single[8 * m :], double[32 * m :], chains.shrink[m]
        u[0], u[1], u[2], u[3], u[4], u[5], u[6], u[7] = a, b, c, d, a, c, b, d
        top, bottom = (a, b), (c, d)
        for j in range(4):
            ket, bra = j >> 1, j & 1
            up, down = top[ket] * np.conj(top[bra]), bottom[ket] * np.conj(bottom[bra])
            mixed = (1 - shrink) / 2 * (up + down)
            out[j] = out[16 + 4 * j] = shrink * up + mixed
            out[4 + j] = out[17 + 4 * j] = shrink * top[ket] * np.conj(bottom[bra])
            out[8 + j] = out[18 + 4 * j] = shrink * bottom[ket] * np.conj(top[bra])
            out[12 + j] = out[19 + 4 * j] = shrink * down + mixed


@kernel()
def multiply_back(
    gradient: np.ndarray,
    d_single: np.ndarray,
    d_double: np.ndarray,
    single: np.ndarray,
    partial: np.ndarray,
    trig: np.ndarray,
    chains: Chains,
) -> None:
    """The derivatives by the angles, given those by each U and S.

    dU[o, i] += Σ (N·dS)[oo', ii']·Ū[o', i'] + conj((N·dS)[o'o, i'i]·U[o', i']).
    """
    for m in range(len(chains.shrink)):
        if chains.parameter[chains.starts[m]] < 0:
            continue
        u, du, ds, shrink = single[8 * m :], d_single[8 * m :], d_double[32 * m :], chains.shrink[m]
        for j in range(4):
            up, down = ds[j] + ds[16 + 4 * j], ds[12 + j] + ds[19 + 4 * j]
            mixed = (1 - shrink) / 2 * (up + down)
            ds[j], ds[12 + j] = shrink * up + mixed, shrink * down + mixed
            ds[4 + j] = shrink * (ds[4 + j] + ds[17 + 4 * j])
            ds[8 + j] = shrink * (ds[8 + j] + ds[18 + 4 * j])
        for x in range(4):
            total = du[x] + du[4 + 2 * (x & 1) + (x >> 1)]
            for y in range(4):
                ket, bra = 4 * (x & 2) + 2 * (x & 1), 2 * (y & 2) + (y & 1)
                swapped = 2 * (x & 2) + (x & 1) + 4 * (y & 2) + 2 * (y & 1)
                total += (ds[ket + bra] + np.conj(ds[swapped])) * np.conj(u[y])
            du[x] = total
        a, b, c, d = du[0], du[1], du[2], du[3]
        for f in range(chains.starts[m + 1] - 1, chains.starts[m] - 1, -1):
            p, q, r, s = _factor(chains.factors, f, -trig[f, 1], trig[f, 0])
            change = (a * p + c * r) * partial[f, 0] + (b * p + d * r) * partial[f, 1]
            change += (a * q + c * s) * partial[f, 2] + (b * q + d * s) * partial[f, 3]
            gradient[chains.parameter[f]] += chains.affine[f, 1] * change.real
            p, q, r, s = _factor(chains.factors, f, trig[f, 0], trig[f, 1])
            a, b, c, d = p * a + r * c, p * b + r * d, q * a + s * c, q * b + s * d


@kernel()
def _mixed_rows(out: np.ndarray, weights: tuple, matrix: np.ndarray, values: tuple) -> None:
    """out[a] = Σ_z weights[z]·matrix[z, a]. There are four weights, of which `side` count."""
    side = len(values)
    for a in range(side):
        total = weights[0] * matrix[a] + weights[1] * matrix[side + a]
        if side == 4:
            total = total + weights[2] * matrix[8 + a] + weights[3] * matrix[12 + a]
        out[a] = total


@kernel()
def _four(numbers: np.ndarray, stride: int, values: tuple) -> tuple:
    """Entries at that stride, as values that a store cannot change, and so need no reloading."""
    more = stride if len(values) == 4 else 0
    return numbers[0], numbers[stride], numbers[2 * more], numbers[3 * more]


@kernel()
def tabulate(
    tables: np.ndarray, blocks: np.ndarray, matrices: np.ndarray, recipes: Recipes, values: tuple
) -> None:
    """T[c, o, a] of each pass and B[z] of each pair of channels, as `steps` defines them."""
    side = len(values)
    size = side * side
    for number in range(len(recipes.passes)):
        row, table = recipes.passes[number], tables[number * side * size :]
        p, k = matrices[row[0] * size :], matrices[row[1] * size :]
        q, e = matrices[row[2] * size :], matrices[row[3] * size :]
        for o in range(side):
            x, scale = _four(p[o * side :], 1, values), e[o * side]
            x = (scale * x[0], scale * x[1], scale * x[2], scale * x[3])
            for c in range(side):
                if row[4] or not c:
                    y = _four(q[c:], side, values)
                    weights = (x[0] * y[0], x[1] * y[1], x[2] * y[2], x[3] * y[3])
                    _mixed_rows(table[c * size + o * side :], weights, k, values)
    for pair in range(len(recipes.closing)):
        last = matrices[recipes.closing[pair] * size :]
        _mixed_rows(blocks[pair * side :], _four(recipes.weights[pair], 1, values), last, values)


@kernel()
def compose(tables: np.ndarray, products: np.ndarray, values: tuple) -> None:
    """The last tables, each T[c] = T₂·T₁[c] for the numbers (T₁, T₂) in `products`."""
    for k in range(len(products)):
        first, second = tables[64 * products[k, 0] :], tables[64 * products[k, 1] :]
        out = tables[len(tables) - 64 * (len(products) - k) :]
        for o in range(4):
            weights = _four(second[4 * o :], 1, values)
            for c in range(4):
                _mixed_rows(out[16 * c + 4 * o :], weights, first[16 * c :], values)


@kernel()
def compose_back(d_tables: np.ndarray, tables: np.ndarray, products: np.ndarray) -> None:
    """dT₁[c] += T₂ᵀ·dT[c], and dT₂ += Σ_c dT[c]·T₁[c]ᵀ."""
    for k in range(len(products) - 1, -1, -1):
        first, second = tables[64 * products[k, 0] :], tables[64 * products[k, 1] :]
        d_first, d_second = d_tables[64 * products[k, 0] :], d_tables[64 * products[k, 1] :]
        slope = d_tables[len(tables) - 64 * (len(products) - k) :]
        for o in range(4):
            for z in range(4):
                weight, total = second[4 * o + z], second[0] * 0
                for c in range(0, 64, 16):
                    for a in range(4):
                        change = slope[c + 4 * o + a]
                        total += change * first[c + 4 * z + a]
                        d_first[c + 4 * z + a] += weight * change
                d_second[4 * o + z] += total


@kernel()
def tabulate_back(
    d_matrices: np.ndarray,
    d_tables: np.ndarray,
    d_blocks: np.ndarray,
    matrices: np.ndarray,
    recipes: Recipes,
    values: tuple,
) -> None:
    """The derivatives by P, K, Q, E and the last matrices, from those by T and B."""
    side = len(values)
    size, zero = side * side, matrices[0] * 0
    for number in range(len(recipes.passes)):
        row, table = recipes.passes[number], d_tables[number * side * size :]
        p, k = matrices[row[0] * size :], matrices[row[1] * size :]
        q, e = matrices[row[2] * size :], matrices[row[3] * size :]
        dp, dk = d_matrices[row[0] * size :], d_matrices[row[1] * size :]
        dq, de = d_matrices[row[2] * size :], d_matrices[row[3] * size :]
        for z in range(side):
            x, y = _four(k[z * side :], 1, values), _four(q[z * side :], 1, values)
            for o in range(side):
                along, weight = zero, e[o * side] * p[o * side + z]
                for c in range(side):
                    if row[4] or not c:
                        slope = table[c * size + o * side :]
                        total = x[0] * slope[0] + x[1] * slope[1]
                        if side == 4:
                            total = total + x[2] * slope[2] + x[3] * slope[3]
                        along += total * y[c]
                        dq[z * side + c] += total * weight
                        for a in range(side if row[5] else 0):
                            dk[z * side + a] += weight * y[c] * slope[a]
                dp[o * side + z] += along * e[o * side]
                de[o * side] += along * p[o * side + z]
    for pair in range(len(recipes.closing)):
        last = d_matrices[recipes.closing[pair] * size :]
        x, y = _four(recipes.weights[pair], 1, values), _four(d_blocks[pair * side :], 1, values)
        for s in range(side):
            if x[s] != 0:
                for z in range(side):
                    last[s * side + z] += x[s] * y[z]


def of_state(chains: Chains, passes: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each chain's U[o, i] and each pass's T[c, o, a], for the state itself."""
    count, factors, dtype = len(chains.shrink), len(chains.factors), chains.factors.dtype
    single, tables = np.zeros(8 * count, dtype), np.zeros(8 * len(passes), dtype)
    spare = (np.zeros(32 * count, dtype), np.zeros((factors, 4), dtype), np.zeros((factors, 2)))
    multiply(single, *spare, theta, chains)
    recipes = Recipes(passes, np.zeros((0, 2), dtype), np.zeros(0, np.int64))
    tabulate(tables, tables[:0], single, recipes, (0, 1))
    return single.reshape(-1, 2, 2, 2)[:, 0], tables.reshape(-1, 2, 2, 2)
