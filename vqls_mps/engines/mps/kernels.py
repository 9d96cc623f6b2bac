"""The hot loop: site tensors from angles, the sweep over an MPO, and its reverse pass.

These functions call each other, and numba's cache misses a change in another file, so they
share this one. `layout` describes the arrays. Once `signals` says CANCELLED, a kernel returns
within one strip of a product, and what it has written is of no use.
"""

import math
from typing import Any

import numpy as np

from ...base.jit import kernel
from ...base.pacing import CANCELLED, DONE, TOTAL
from ...base.vectors import LANES, Emitter
from .layout import FixedState, Program, SparseMpo, Workspace

_u = np.uint64

# Register-blocked primitives. LLVM does not keep a tile of sums in registers when it is given
# scalar loops, so these two are emitted as vector code, which it lowers for any processor.
# The loops beside them say what they do, and stand in if numba or llvmlite has changed.


def _emit_product(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    emit = Emitter(context, builder, signature, arguments)
    c, c_row, a, a_row, a_column, b, b_row, rows, columns, depth, add, signals = emit.arguments
    height = 8 if emit.wide else 4

    def tiles(start: Any, stop: Any, width: int) -> None:
        cells = [(r, v) for r in range(height) for v in range(width)]
        with (
            emit.loop(0, rows, height) as (i, _),
            emit.unless_cancelled(signals),
            emit.loop(start, stop, width * LANES) as (j, _),
        ):
            sums = emit.sums(len(cells))
            corner = emit.at(c, (i, c_row), (j, 1))
            places = [emit.at(corner, (r, c_row), (v, LANES)) for r, v in cells]
            with builder.if_then(emit.utils.is_true(builder, add)):
                for total, place in zip(sums, places, strict=True):
                    builder.store(emit.load(place), total)
            with emit.loop(0, depth) as (k, _):
                right = [
                    emit.load(emit.at(b, (j, 1), (k, b_row), (v, LANES))) for v in range(width)
                ]
                column = emit.at(a, (i, a_row), (k, a_column))
                left = [emit.broadcast(emit.at(column, (r, a_row))) for r in range(height)]
                for total, (r, v) in zip(sums, cells, strict=True):
                    emit.accumulate(total, left[r], right[v])
            for total, place in zip(sums, places, strict=True):
                emit.store(builder.load(total), place)

    paired = builder.and_(columns, emit.utils.intp_t(-2 * LANES if emit.wide else 0))
    if emit.wide:
        tiles(0, paired, 2)
    tiles(paired, columns, 1)


def _emit_combination(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    emit = Emitter(context, builder, signature, arguments)
    out, blocks, row, rows, columns, sources, weights, first, last = emit.arguments
    height = 8 if emit.wide else 4
    with emit.loop(0, rows, height) as (i, _), emit.loop(0, columns, LANES) as (j, _):
        sums = emit.sums(height)
        with emit.loop(first, last) as (entry, _):
            weight = emit.broadcast(emit.at(weights, (entry, 1)))
            source = builder.load(emit.at(sources, (entry, 1)))
            corner = emit.at(blocks, (i, row), (j, 1), (source, columns))
            for r, total in enumerate(sums):
                emit.accumulate(total, weight, emit.load(emit.at(corner, (r, row))))
        for r, total in enumerate(sums):
            emit.store(builder.load(total), emit.at(out, (i, row), (j, 1), (r, row)))


@kernel(emit=_emit_product)
def _product(
    c: np.ndarray, c_row: int, a: np.ndarray, a_row: int, a_column: int, b: np.ndarray, b_row: int,
    rows: int, columns: int, depth: int, add: int, signals: np.ndarray,
) -> None:  # fmt: skip
    """c = a·b, or c += a·b if `add`. Each matrix is a flat array followed by its strides."""
    for i in range(rows):
        if signals[CANCELLED]:
            return
        at = _u(i * c_row)
        if not add:
            for j in range(columns):
                c[at + _u(j)] = 0.0
        for k in range(depth):
            factor, source = a[i * a_row + k * a_column], _u(k * b_row)
            for j in range(columns):
                c[at + _u(j)] += factor * b[source + _u(j)]


@kernel(emit=_emit_combination)
def _combination(
    out: np.ndarray, blocks: np.ndarray, row: int, rows: int, columns: int,
    sources: np.ndarray, weights: np.ndarray, first: int, last: int,
) -> None:  # fmt: skip
    """out = Σ weights[e] · (the block that starts at sources[e]·columns), first ≤ e < last."""
    for i in range(rows):
        at = _u(i * row)
        for j in range(columns):
            out[at + _u(j)] = 0.0
        for entry in range(first, last):
            weight, source = weights[entry], at + _u(sources[entry] * columns)
            for j in range(columns):
                out[at + _u(j)] += weight * blocks[source + _u(j)]


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    emit = Emitter(context, builder, signature, arguments)
    (array, start, size), ir, cgutils = emit.arguments, emit.ir, emit.utils
    flag = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    with emit.loop(start, builder.add(start, size), LANES) as (k, _):
        line = builder.bitcast(builder.gep(array, [k]), cgutils.voidptr_t)
        builder.call(hint, [line, flag(0), flag(2), flag(1)])  # to read, into L2, as data


@kernel(emit=_emit_prefetch)
def _prefetch(array: np.ndarray, start: int, size: int) -> None:
    """Ask for array[start : start + size] ahead of its use. A hint may pass the array's ends."""


# One site of a sweep.


@kernel()
def _ket_step(
    out: np.ndarray,
    env: np.ndarray,
    ket: np.ndarray,
    rows: int,
    left: int,
    right: int,
    planes: int,
    signals: np.ndarray,
) -> None:
    depth, columns = planes * left, 2 * planes * right
    _product(out, columns, env, depth, 1, ket, columns, rows, columns, depth, 0, signals)


@kernel()
def _bra_step(
    out: np.ndarray,
    bra: np.ndarray,
    block: np.ndarray,
    left: int,
    right: int,
    ket: int,
    planes: int,
    signals: np.ndarray,
) -> None:
    depth = 2 * planes * left
    for plane in range(planes):
        part, matrix = out[plane * ket :], bra[plane * depth * right :]
        _product(part, planes * ket, matrix, 1, right, block, ket, right, ket, depth, 0, signals)


@kernel()
def _mpo_step(
    out: np.ndarray,
    blocks: np.ndarray,
    starts: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    left: int,
    right: int,
    planes: int,
) -> None:
    row = 2 * planes * right
    for k in range(2 * planes):
        first, last = starts[k], starts[k + 1]
        _combination(out[k * right :], blocks, row, left, right, sources, weights, first, last)


@kernel()
def _slope_step(
    slope: np.ndarray,
    block: np.ndarray,
    env: np.ndarray,
    near: int,
    far: int,
    bra: int,
    planes: int,
    add: int,
    signals: np.ndarray,
) -> None:
    """slope[near, s, plane, plane', far] += Σ_a block[near, s, plane, a] · env[a, plane', far]."""
    rows, columns = 2 * planes * near, planes * far
    _product(slope, columns, block, bra, 1, env, columns, rows, columns, bra, add, signals)


@kernel()
def absorb_site(
    out: np.ndarray,
    env: np.ndarray,
    site: np.ndarray,
    starts: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    width_in: int,
    width_out: int,
    left: int,
    right: int,
    planes: int,
    blocks: np.ndarray,
    signals: np.ndarray,
) -> None:
    """Carry an environment over one site: the ket, then the MPO and the bra channel by channel."""
    _ket_step(blocks[0], env, site, width_in * left, left, right, planes, signals)
    size = planes * right * right
    for w in range(width_out):
        if signals[CANCELLED]:
            return
        _prefetch(out, (w + 1) * size, size)
        rows = starts[2 * planes * w :]
        _mpo_step(blocks[1], blocks[0], rows, sources, weights, left, right, planes)
        _bra_step(out[w * size :], site, blocks[1], left, right, right, planes, signals)
    if signals[TOTAL]:
        signals[DONE] += 1


@kernel()
def _clear(array: np.ndarray, size: int) -> None:
    for k in range(size):
        array[k] = 0.0


@kernel(reorder=True)
def paired_sums(
    out: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    rows_a: np.ndarray,
    rows_b: np.ndarray,
    signals: np.ndarray,
) -> None:
    """out[k] = a[rows_a[k]] · b[rows_b[k]]: joins left and right environments."""
    for k in range(len(out)):
        if signals[CANCELLED]:
            return
        x, y = a[rows_a[k]], b[rows_b[k]]
        out[k] = 0
        total = out[k]
        for i in range(len(x)):
            total += x[i] * y[i]
        out[k] = total


# Site tensors, and their reverse pass. Derivatives are plain ones, with no conjugation: the
# cost changes by 2·Re Σ (derivative × change).


@kernel()
def _multiply_chains(theta: np.ndarray, program: Program, work: Workspace) -> None:
    trig, products, factors = work.trig, work.products, program.factors
    for g in range(len(program.parameter)):
        half = program.affine[g, 0] + program.affine[g, 1] * theta[program.parameter[g]]
        trig[g, 0], trig[g, 1] = math.cos(half), math.sin(half)
    for chain in range(len(program.chains) - 1):
        first = program.chains[chain]
        for f in range(first, program.chains[chain + 1]):
            a, b, c, d = _factor(
                factors, f, trig[program.rotation[f], 0], trig[program.rotation[f], 1]
            )
            if f > first:
                p = products[f - 1]
                a, b, c, d = (
                    a * p[0] + b * p[2],
                    a * p[1] + b * p[3],
                    c * p[0] + d * p[2],
                    c * p[1] + d * p[3],
                )
            products[f, 0], products[f, 1], products[f, 2], products[f, 3] = a, b, c, d


@kernel()
def _factor(factors: np.ndarray, f: int, cos: float, sin: float) -> tuple:
    return (
        cos * factors[f, 0, 0] + sin * factors[f, 1, 0],
        cos * factors[f, 0, 1] + sin * factors[f, 1, 1],
        cos * factors[f, 0, 2] + sin * factors[f, 1, 2],
        cos * factors[f, 0, 3] + sin * factors[f, 1, 3],
    )


@kernel()
def _grow_site(i: int, program: Program, work: Workspace) -> tuple[int, int]:
    """Walk every path of site i. Returns where in `grown` the results start, and their number."""
    if not len(program.stages):
        return program.sites[i, 1], program.sites[i + 1, 1] - program.sites[i, 1]
    up, down = work.grown[0], work.grown[1]
    up[0], down[0] = 1.0, 0.0
    start, count = 0, 1
    for stage in range(program.sites[i, 0], program.sites[i + 1, 0]):
        x, y, end = up[start:], down[start:], start + count
        for chain in range(program.stages[stage], program.stages[stage + 1]):
            p = work.products[program.chains[chain + 1] - 1]
            a, b, c, d = p[0], p[1], p[2], p[3]
            new_x, new_y = up[end:], down[end:]
            for k in range(count):
                new_x[k], new_y[k] = a * x[k] + b * y[k], c * x[k] + d * y[k]
            end += count
        start, count = start + count, end - start - count
    return start, count


@kernel()
def _place_site(
    matrix: np.ndarray, i: int, side: int, planes: int, program: Program, work: Workspace
) -> tuple[int, int]:
    """Write site i as a site matrix: with `side` 0 as it stands, with 1 mirrored."""
    start, count = _grow_site(i, program, work)
    rows, columns = program.bonds[i + side], program.bonds[i + 1 - side]
    if count < rows * columns:
        _clear(matrix, 2 * planes * planes * rows * columns)
    first = program.sites[i, 1]
    row_of, column_of = program.paths[side, first:], program.paths[1 - side, first:]
    stride = np.uint64(2 * planes * columns)
    if planes == 1:
        up, down, beside = work.grown[0, start:], work.grown[1, start:], matrix[columns:]
        for k in range(count):
            at = row_of[k] * stride + column_of[k]
            matrix[at], beside[at] = up[k].real, down[k].real
        return start, count
    for s in range(2):
        values, real = work.grown[s, start:], matrix[2 * s * columns :]
        imag, below = real[columns:], real[4 * rows * columns :]
        corner = below[columns:]
        for k in range(count):
            at = row_of[k] * stride + column_of[k]
            real[at] = corner[at] = values[k].real
            imag[at], below[at] = values[k].imag, -values[k].imag
    return start, count


@kernel(reorder=True)
def _site_gradient(
    gradient: np.ndarray, i: int, start: int, count: int, program: Program, work: Workspace
) -> None:
    """Take the derivative with respect to site i's paths back to the angles."""
    up, down, trig, factors = work.adjoint[0], work.adjoint[1], work.trig, program.factors
    zero = up[start] * 0
    for stage in range(program.sites[i + 1, 0] - 1, program.sites[i, 0] - 1, -1):
        count //= program.stages[stage + 1] - program.stages[stage]
        end, start = start, start - count
        x, y, dx, dy = work.grown[0, start:], work.grown[1, start:], up[start:], down[start:]
        for k in range(count):
            dx[k] = dy[k] = 0.0
        for chain in range(program.stages[stage], program.stages[stage + 1]):
            first, last = program.chains[chain], program.chains[chain + 1] - 1
            p = work.products[last]
            a, b, c, d = p[0], p[1], p[2], p[3]
            u, v = up[end:], down[end:]
            da = db = dc = dd = zero
            for k in range(count):
                da += u[k] * x[k]
                db += u[k] * y[k]
                dc += v[k] * x[k]
                dd += v[k] * y[k]
            for k in range(count):
                dx[k] += a * u[k] + c * v[k]
                dy[k] += b * u[k] + d * v[k]
            end += count
            for f in range(last, first - 1, -1):
                g = program.rotation[f]
                if g >= 0:
                    a, b, c, d = _factor(factors, f, -trig[g, 1], trig[g, 0])
                    if f > first:
                        p = work.products[f - 1]
                        change = (da * a + dc * c) * p[0] + (db * a + dd * c) * p[1]
                        change += (da * b + dc * d) * p[2] + (db * b + dd * d) * p[3]
                    else:
                        change = da * a + db * b + dc * c + dd * d
                    gradient[program.parameter[g]] += 2 * program.affine[g, 1] * change.real
                a, b, c, d = _factor(factors, f, trig[g, 0], trig[g, 1])
                da, db, dc, dd = a * da + c * dc, a * db + c * dd, b * da + d * dc, b * db + d * dd


@kernel()
def _read_slope(
    slope: np.ndarray,
    i: int,
    start: int,
    count: int,
    planes: int,
    program: Program,
    work: Workspace,
) -> None:
    """Pick the paths of site i out of the products that `_slope_step` summed."""
    left, first = program.bonds[i], program.sites[i, 1]
    left_of, right_of = program.paths[0, first:], program.paths[1, first:]
    stride = np.uint64(2 * planes * planes * left)
    if planes == 1:
        up, down, beside = work.adjoint[0, start:], work.adjoint[1, start:], slope[left:]
        for k in range(count):
            at = right_of[k] * stride + left_of[k]
            up[k], down[k] = slope[at], beside[at]
        return
    for s in range(2):
        pairs, rr = work.adjoint[s, start:].view(np.float64), slope[4 * s * left :]
        ri, ir, ii = rr[left:], rr[2 * left :], rr[3 * left :]
        for k in range(count):
            at = right_of[k] * stride + left_of[k]
            pairs[2 * k], pairs[2 * k + 1] = rr[at] + ii[at], ri[at] - ir[at]


# Whole sweeps.


@kernel()
def _forward(
    program: Program,
    mpo: SparseMpo,
    target: FixedState,
    work: Workspace,
    planes: int,
    overlap: bool,
    record: bool,
    signals: np.ndarray,
) -> tuple[int, int, int]:
    """Sweep to the right. Returns where the two tapes end, and the overlap's binary exponent."""
    site, tape, other, bonds = work.scratch[0], work.tape, work.overlap_tape, program.bonds
    _clear(tape, planes * LANES * LANES)
    _clear(other, planes * LANES * LANES)
    tape[0] = other[0] = 1.0
    at = other_at = exponent = 0
    for i in range(len(bonds) - 1):
        if signals[CANCELLED]:
            break
        left, right = bonds[i], bonds[i + 1]
        _place_site(site, i, 0, planes, program, work)
        after = at + mpo.widths[i] * planes * left * left
        if not record:  # `absorb_site` has read all its input before it writes
            after = 0
        absorb_site(
            tape[after:], tape[at:], site, mpo.starts[mpo.sites[i] :], mpo.sources, mpo.weights,
            mpo.widths[i], mpo.widths[i + 1], left, right, planes, work.blocks, signals,
        )  # fmt: skip
        at = after
        if overlap:
            bra, rows, new_rows = (
                target.matrices[target.starts[i] :],
                target.bonds[i],
                target.bonds[i + 1],
            )
            _ket_step(work.blocks[1], other[other_at:], site, rows, left, right, planes, signals)
            other_at += rows * planes * left if record else 0
            env = other[other_at : other_at + new_rows * planes * right]
            _bra_step(env, bra, work.blocks[1], rows, new_rows, right, planes, signals)
            shift = _rescale(env)
            work.rescale[i] = math.ldexp(1.0, -shift)
            exponent += shift
    return at, other_at, exponent


@kernel(reorder=True)
def _rescale(env: np.ndarray) -> int:
    """Keep a shrinking environment from underflowing. Returns the exponent taken out."""
    size = 0.0
    for k in range(len(env)):
        size += abs(env[k])
    if not 1e-300 < size < 1e-30:
        return 0
    shift = math.frexp(size)[1]
    factor = math.ldexp(1.0, -shift)
    for k in range(len(env)):
        env[k] *= factor
    return shift


@kernel()
def _backward(
    gradient: np.ndarray,
    program: Program,
    mpo: SparseMpo,
    target: FixedState,
    work: Workspace,
    planes: int,
    overlap: bool,
    at: int,
    other_at: int,
    signals: np.ndarray,
) -> None:
    """Sweep to the left with the mirrored adjoints, from the seeds in the scratch rows 1 and 2.

    Before its bra is absorbed, each channel is one product away from the derivative of the site.
    """
    site, env, other, slope = work.scratch[0], work.scratch[1], work.scratch[2], work.scratch[3]
    blocks, block, n = work.blocks[0], work.blocks[1], len(program.bonds) - 1
    for step in range(n):
        i = n - 1 - step
        left, right = program.bonds[i], program.bonds[i + 1]
        start, count = _place_site(site, i, 1, planes, program, work)
        size, width = planes * left * left, mpo.widths[step + 1]
        at -= width * size
        _ket_step(blocks, env, site, mpo.widths[step] * right, right, left, planes, signals)
        for w in range(width):
            if signals[CANCELLED]:
                return
            _prefetch(work.tape, at + (w - width) * size, size)
            rows = mpo.starts[mpo.sites[step] + 2 * planes * w :]
            _mpo_step(block, blocks, rows, mpo.sources, mpo.weights, right, left, planes)
            stored = work.tape[at + w * size :]
            _slope_step(slope, block, stored, right, left, left, planes, w, signals)
            _bra_step(env[w * size :], site, block, right, left, left, planes, signals)
        if overlap:
            ket, near, far = (
                target.matrices[target.starts[step] :],
                target.bonds[step],
                target.bonds[step + 1],
            )
            for k in range(right * planes * near):
                other[k] *= work.rescale[i]
            other_at -= far * planes * left
            _ket_step(block, other, ket, right, near, far, planes, signals)
            stored = work.overlap_tape[other_at:]
            _slope_step(slope, block, stored, right, left, far, planes, 1, signals)
            _bra_step(other, site, block, right, left, far, planes, signals)
        _read_slope(slope, i, start, count, planes, program, work)
        _site_gradient(gradient, i, start, count, program, work)
        if signals[TOTAL]:
            signals[DONE] += 1


@kernel()
def evaluate(
    thetas: np.ndarray,
    results: np.ndarray,
    gradients: np.ndarray,
    program: Program,
    mpo: SparseMpo,
    mirrored_mpo: SparseMpo,
    target: FixedState,
    mirrored_target: FixedState,
    work: Workspace,
    normalized: bool,
    energy: bool,
    overlap: bool,
    signals: np.ndarray,
) -> None:
    """For each row of `thetas`, (cost, norm, norm − |⟨target|x⟩|²), and the gradient.

    The MPO's last bond ends in the norm. If it has a second channel, that is the numerator of
    the cost; if not, the third result is, or for the `energy` −|⟨target|x⟩|². `gradients` comes
    zeroed, or has no rows. Each site of each sweep is one step DONE.
    """
    planes, record = work.grown.itemsize // 8, len(gradients) > 0
    local, channel = mpo.widths[-1] == 2, planes * LANES * LANES
    for row in range(len(thetas)):
        _multiply_chains(thetas[row], program, work)
        at, other_at, exponent = _forward(
            program, mpo, target, work, planes, overlap, record, signals
        )
        if signals[CANCELLED]:
            return
        norm, residual, real, imag = work.tape[at], np.nan, 0.0, 0.0
        if overlap:
            real = work.overlap_tape[other_at]
            imag = work.overlap_tape[other_at + LANES] if planes == 2 else 0.0
            residual = norm - math.ldexp(real * real + imag * imag, 2 * exponent)
        top = work.tape[at + channel] if local else residual
        top = 0.0 if top < 0 else top  # only rounding makes it negative
        if energy:
            top = -math.ldexp(real * real + imag * imag, 2 * exponent)
        weight = 1 / norm if normalized else 1.0
        results[row, 0], results[row, 1], results[row, 2] = weight * top, norm, residual
        if record:
            env, other = work.scratch[1], work.scratch[2]
            _clear(env, 2 * channel)
            _clear(other, channel)
            env[0] = -weight * top * weight if normalized else 0.0
            if local:
                env[channel] = weight
            else:
                # For C_G the two parts of the norm's seed are joined, so nothing cancels.
                fidelity = math.ldexp(real * real + imag * imag, 2 * exponent) * weight
                env[0] = weight * fidelity if normalized else 1.0
                other[0] = -weight * math.ldexp(real, 2 * exponent)
                other[LANES] = -weight * math.ldexp(imag, 2 * exponent)
            _backward(
                gradients[row], program, mirrored_mpo, mirrored_target, work,
                planes, not local, at, other_at, signals,
            )  # fmt: skip
