"""The hot loop: the steps of `steps` on the tiles of `layout`, and their reverse pass.

One flat array, `space`, holds every environment, and a place in it is counted in rows. Once
`signals` says CANCELLED a kernel returns within one tile, and what it has written is of no use.
"""

from typing import Any

import numpy as np

from ...base.jit import kernel
from ...base.pacing import CANCELLED, DONE, TOTAL
from ...base.vectors import Emitter
from .layout import COMPLEX_LANES, REAL_LANES, Lanes
from .steps import Links

_SWAPPED = (0, 2, 1, 3)


class _Rows(Emitter):
    """Vector operations on rows of real or of complex numbers, as the first argument has them.

    With x = re + i·im, the product x·y is re·y + im·(i·y): the sum of `parts` times `turned`.
    """

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.unit = signature.args[0].dtype.bitwidth // 64
        self.lanes = REAL_LANES if self.unit == 1 else COMPLEX_LANES
        super().__init__(context, builder, signature, arguments, self.unit * self.lanes)
        #: How many rows may be summed at once: half as many as the registers hold.
        self.height = 16 if self.wide else 32 // self.size

    def row(self, pointer: Any, *steps: tuple[Any, Any]) -> Any:
        """The pointer, as one to vectors, moved by a sum of products of rows."""
        return self.at(self.builder.bitcast(pointer, self.vector.as_pointer()), *steps)

    def pick(self, a: Any, b: Any, places: Any) -> Any:
        mask = self.ir.VectorType(self.ir.IntType(32), self.size)(list(places))
        return self.builder.shuffle_vector(a, b, mask)

    def scalar(self, pointer: Any) -> list[Any]:
        """The `parts` of one number in every lane."""
        floats = self.builder.bitcast(pointer, self.ir.DoubleType().as_pointer())
        return [self.broadcast(self.at(floats, (k, 1))) for k in range(self.unit)]

    def parts(self, x: Any) -> list[Any]:
        spread = [[k - k % self.unit + part for k in range(self.size)] for part in range(self.unit)]
        return [self.pick(x, x, places) for places in spread]

    def turned(self, y: Any) -> list[Any]:
        if self.unit == 1:
            return [y]
        swapped = self.pick(y, y, (k ^ 1 for k in range(self.size)))
        return [y, self.builder.fmul(swapped, self.vector([-1.0, 1.0] * self.lanes))]

    def add_product(self, total: Any, parts: list[Any], turned: list[Any]) -> None:
        for a, b in zip(parts, turned, strict=True):
            self.accumulate(total, a, b)

    def exchanged(self, a: Any, b: Any, distance: int) -> tuple[Any, Any]:
        """The two vectors after lanes at that distance have changed over, as in a transposition."""
        bit = distance * self.unit
        low = [k + (self.size - bit if k & bit else 0) for k in range(self.size)]
        return self.pick(a, b, low), self.pick(a, b, (k + bit for k in low))

    def transposed(self, rows: list[Any]) -> list[Any]:
        rows, distance = list(rows), self.lanes
        while distance := distance // 2:
            for k in range(self.lanes):
                if not k & distance:
                    rows[k], rows[k + distance] = self.exchanged(
                        rows[k], rows[k + distance], distance
                    )
        return rows

    def add_totals(self, pointer: Any, sums: list[Any]) -> None:
        """Add the total of the lanes of sums[k] to pointer[k]."""
        builder = self.builder
        for start in range(0, len(sums), self.lanes):
            rows, distance = [builder.load(total) for total in sums[start : start + self.lanes]], 1
            count = len(rows) * self.unit
            while distance < self.lanes:
                pairs = zip(rows[::2], rows[1::2] or rows, strict=True)
                rows = [builder.fadd(*self.exchanged(a, b, distance)) for a, b in pairs]
                distance *= 2
            mask = self.ir.VectorType(self.ir.IntType(32), count)(list(range(count)))
            totals = builder.shuffle_vector(rows[0], rows[0], mask)
            place = builder.bitcast(self.at(pointer, (start, 1)), totals.type.as_pointer())
            builder.store(builder.fadd(builder.load(place, align=8), totals), place, align=8)

    def controls(self, control: Any) -> Any:
        """A loop over the values of the control, or of one turn if there is none."""
        size = self.utils.intp_t
        return self.loop(
            0, self.builder.select(self.utils.is_true(self.builder, control), size(4), size(1))
        )

    def groups(self, rows: Any, target: Any, control: Any, body: Any) -> None:
        """Emit body(row) for each row at which the target's and the control's index are 0."""
        builder, size = self.builder, self.utils.intp_t
        holes = builder.mul(builder.add(target, control), size(3))
        row = self.utils.alloca_once_value(builder, size(0))
        block, after = builder.append_basic_block("group"), builder.append_basic_block("after")
        builder.branch(block)
        builder.position_at_end(block)
        body(builder.load(row))
        carried = builder.add(builder.or_(builder.load(row), holes), size(1))
        builder.store(builder.and_(carried, builder.not_(holes)), row)
        builder.cbranch(builder.icmp_signed("<", builder.load(row), rows), block, after)
        builder.position_at_end(after)


# The primitives. Each is emitted as vector code; the loops below it say what it does, and stand
# in if numba or llvmlite has changed.


@kernel()
def _lanes(space: np.ndarray) -> int:
    return REAL_LANES if space.itemsize == 8 else COMPLEX_LANES


def _emit_pass(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    emit = _Rows(context, builder, signature, arguments)
    space, new, old, rows, target, control, table, down, across = emit.arguments
    with emit.controls(control) as (c, _):

        def entry(o: int, a: int) -> list[Any]:
            return emit.scalar(emit.at(table, (c, 16), (o, down), (a, across)))

        held = [[entry(o, a) for a in range(4)] for o in range(4)] if emit.unit == 1 else None
        sources, places = (
            [emit.row(space, (start, 1), (c, control), (k, target)) for k in range(4)]
            for start in (old, new)
        )

        def group(row: Any) -> None:
            sums = emit.sums(4)
            for a in range(4):
                y = emit.turned(emit.load(emit.at(sources[a], (row, 1))))
                for o in range(4):
                    emit.add_product(sums[o], held[o][a] if held else entry(o, a), y)
            for total, place in zip(sums, places, strict=True):
                emit.store(builder.load(total), emit.at(place, (row, 1)))

        emit.groups(rows, target, control, group)


@kernel(emit=_emit_pass)
def _pass(
    space: np.ndarray, new: int, old: int, rows: int, target: int, control: int,
    table: np.ndarray, down: int, across: int,
) -> None:  # fmt: skip
    """new[c, o] = Σ_a table[16·c + down·o + across·a]·old[c, a]. `new` may be `old`."""
    lanes = _lanes(space)
    for row in range(rows):
        if row & 3 * target == 0:
            t, step = table[16 * (row // control % 4) if control else 0 :], target * lanes
            x, y = space[(old + row) * lanes :], space[(new + row) * lanes :]
            for k in range(lanes):
                a, b, c, d = x[k], x[k + step], x[k + 2 * step], x[k + 3 * step]
                for o in range(4):
                    first = o * down
                    total = t[first] * a + t[first + across] * b + t[first + 2 * across] * c
                    y[k + o * step] = total + t[first + 3 * across] * d


def _emit_pass_slope(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    emit = _Rows(context, builder, signature, arguments)
    space, right, left, rows, target, control, slope = emit.arguments
    height = emit.height // 4
    with emit.controls(control) as (c, _), emit.loop(0, emit.utils.intp_t(4), height) as (o, _):
        sums = emit.sums(4 * height)
        rights = emit.row(space, (right, 1), (c, control), (o, target))
        lefts = emit.row(space, (left, 1), (c, control))

        def group(row: Any) -> None:
            xs = [
                emit.parts(emit.load(emit.at(rights, (r, target), (row, 1)))) for r in range(height)
            ]
            for a in range(4):
                y = emit.turned(emit.load(emit.at(lefts, (a, target), (row, 1))))
                for r, x in enumerate(xs):
                    emit.add_product(sums[4 * r + a], x, y)

        emit.groups(rows, target, control, group)
        emit.add_totals(emit.at(slope, (c, 16), (o, 4)), sums)


@kernel(emit=_emit_pass_slope)
def _pass_slope(
    space: np.ndarray, right: int, left: int, rows: int, target: int, control: int,
    slope: np.ndarray,
) -> None:  # fmt: skip
    """slope[c, o, a] += Σ right[c, o]·left[c, a], over all other indices and the lanes."""
    lanes = _lanes(space)
    for row in range(rows):
        if row & 3 * target == 0:
            t, step = slope[16 * (row // control % 4) if control else 0 :], target * lanes
            x, y = space[(right + row) * lanes :], space[(left + row) * lanes :]
            for entry in range(16):
                for k in range(lanes):
                    t[entry] += x[k + entry // 4 * step] * y[k + entry % 4 * step]


def _emit_mix(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    emit = _Rows(context, builder, signature, arguments)
    space, new, after, old, before, count, rows, blocks, entries, first, last = emit.arguments
    with emit.loop(0, count) as (tile, _), emit.loop(0, rows, emit.height) as (row, _):
        sums = emit.sums(emit.height)
        with emit.loop(first, last) as (entry, _):
            channel, pair = (builder.load(emit.at(entries, (entry, 2), (k, 1))) for k in range(2))
            source = emit.row(space, (old, 1), (tile, before), (row, 1), (channel, rows))
            weights = [emit.scalar(emit.at(blocks, (pair, 4), (z, 1))) for z in range(4)]
            for r, total in enumerate(sums):
                y = emit.turned(emit.load(emit.at(source, (r, 1))))
                emit.add_product(total, weights[r % 4], y)
        place = emit.row(space, (new, 1), (tile, after), (row, 1))
        for r, total in enumerate(sums):
            emit.store(builder.load(total), emit.at(place, (r, 1)))


@kernel(emit=_emit_mix)
def _mix(
    space: np.ndarray, new: int, after: int, old: int, before: int, count: int, rows: int,
    blocks: np.ndarray, entries: np.ndarray, first: int, last: int,
) -> None:  # fmt: skip
    """new[z] = Σ blocks[pair, z]·old[channel, z] over those entries: one channel of `rows` rows.

    It takes `count` tiles, which have `before` rows in `old` and `after` rows in `new`.
    """
    lanes = _lanes(space)
    for tile in range(count):
        y = space[(new + tile * after) * lanes :]
        for k in range(rows * lanes):
            y[k] = 0
        for entry in range(first, last):
            x = space[(old + tile * before + entries[entry, 0] * rows) * lanes :]
            weights = blocks[4 * entries[entry, 1] :]
            for k in range(rows * lanes):
                y[k] += weights[k // lanes % 4] * x[k]


def _emit_mix_slope(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    emit = _Rows(context, builder, signature, arguments)
    space, new, after, old, before, count, rows, slope = emit.arguments
    sums = emit.sums(4)
    with emit.loop(0, count) as (tile, _), emit.loop(0, rows, 16) as (row, _):
        both = [
            emit.row(space, (at, 1), (tile, size), (row, 1))
            for at, size in ((new, after), (old, before))
        ]
        for r in range(16):
            x, y = (emit.load(emit.at(at, (r, 1))) for at in both)
            emit.add_product(sums[r % 4], emit.parts(x), emit.turned(y))
    emit.add_totals(slope, sums)


@kernel(emit=_emit_mix_slope)
def _mix_slope(
    space: np.ndarray, new: int, after: int, old: int, before: int, count: int, rows: int,
    slope: np.ndarray,
) -> None:  # fmt: skip
    """slope[z] += Σ new[z]·old[z], for a channel of each, in tiles as `_mix` has them."""
    lanes = _lanes(space)
    for tile in range(count):
        x, y = space[(new + tile * after) * lanes :], space[(old + tile * before) * lanes :]
        for k in range(rows * lanes):
            slope[k // lanes % 4] += x[k] * y[k]


def _emit_transpose(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    emit = _Rows(context, builder, signature, arguments)
    space, new, new_step, places, after, old, old_step, sources, before, swapped, count, size = (
        emit.arguments
    )
    lanes, second = range(emit.lanes), emit.load(after)
    offsets = [builder.load(emit.at(sources, (k, 1))) for k in lanes]
    with emit.loop(0, count) as (tile, _):
        own, first = (
            emit.at(places, (tile, 2 * emit.lanes)),
            emit.load(emit.at(before, (tile, 8 * emit.size))),
        )
        rows = [builder.load(emit.at(own, (k, 1))) for k in lanes]
        for middle, partner in enumerate(_SWAPPED):
            step = builder.add(
                emit.utils.intp_t(middle), builder.mul(swapped, emit.utils.intp_t(partner - middle))
            )
            source = emit.row(space, (old, 1), (tile, size), (step, old_step))
            place = emit.row(space, (new, 1), (middle, new_step))
            read = [builder.fmul(emit.load(emit.at(source, (at, 1))), first) for at in offsets]
            for row, at in reversed(list(zip(emit.transposed(read), rows, strict=True))):
                emit.store(builder.fmul(row, second), emit.at(place, (at, 1)))


@kernel(emit=_emit_transpose)
def _transpose(
    space: np.ndarray, new: int, new_step: int, places: np.ndarray, after: np.ndarray,
    old: int, old_step: int, sources: np.ndarray, before: np.ndarray, swapped: int, count: int,
    size: int,
) -> None:  # fmt: skip
    """Lane i of the row places[tile, j] from lane j of that tile's row sources[i].

    That is done for each middle index, and for `count` old tiles of `size` rows. The factors act
    on real and imaginary parts. Of equal places, the first is written last.
    """
    unit, lanes, floats = space.itemsize // 8, _lanes(space), space.view(np.float64)
    for tile in range(count):
        for middle in range(4):
            start = old + tile * size + (_SWAPPED[middle] if swapped else middle) * old_step
            for j in range(lanes - 1, -1, -1):
                y = floats[(new + places[tile, j] + middle * new_step) * lanes * unit :]
                for k in range(lanes * unit):
                    at, row = j * unit + k % unit, start + sources[k // unit]
                    y[k] = floats[row * lanes * unit + at] * before[tile, at] * after[k]


# Phases. Their environments lie in turn at two places, and `scratch` is where a chunk of tiles
# is worked on, in pieces of `room` rows.


@kernel()
def _gather(
    space: np.ndarray, new: int, own: Any, rows: int, start: int, count: int,
    old: int, other: Any, other_rows: int, lanes: Lanes, weighted: int,
) -> None:  # fmt: skip
    """`count` tiles of the phase `own`, from the environment in the layout of the `other`."""
    for swapped in range(2):
        places = lanes.rows[other.lanes :, swapped]
        before = lanes.factors[other.lanes :, weighted, 0, swapped]
        for tile in range(count):
            mine = np.uint64(own.lanes + start + tile)
            _transpose(
                space, new + tile * rows, own.middle, places,
                lanes.factors[mine, weighted, 1, swapped], old, other.middle,
                lanes.rows[mine, swapped], before, swapped, other.tiles, other_rows,
            )  # fmt: skip


@kernel()
def _apply(
    space: np.ndarray, new: int, old: int, count: int, channel: int, step: Any, back: int,
    flipped: int, tables: np.ndarray, blocks: np.ndarray, links: Links,
) -> None:  # fmt: skip
    """One step on `count` tiles, or with `back` its transpose."""
    if step.target:
        down, across = (1, 4) if back != flipped else (4, 1)
        table = tables[64 * step.number :]
        _pass(space, new, old, count * step.rows, step.target, step.control, table, down, across)
        return
    before, after = (step.final_rows, step.rows) if back else (step.rows, step.final_rows)
    starts = links.starts[links.lists[step.number, back] :]
    v = np.uint64(0)
    for row in range(new, new + after, channel):
        first, last = starts[v], starts[v + np.uint64(1)]
        _mix(space, row, after, old, before, count, channel, blocks, links.entries, first, last)
        v += np.uint64(1)


@kernel()
def _count(signals: np.ndarray, operations: np.ndarray) -> None:
    if signals[TOTAL]:
        for k in range(len(operations)):
            signals[DONE] += operations[k].target == 0


@kernel()
def advance(
    space: np.ndarray, size: int, scratch: int, room: int, tape: int, first: int, last: int,
    flipped: int, phases: np.ndarray, operations: np.ndarray, lanes: Lanes,
    tables: np.ndarray, blocks: np.ndarray, links: Links, signals: np.ndarray,
) -> None:  # fmt: skip
    """Carry the environment through the phases first ≤ p < last. Phase p leaves it at p % 2·size.

    Unless `tape` is 0, each phase's input is recorded from there on. The right half of the chain
    is `flipped`: it comes from the other end, and so takes the transposes of the passes.
    """
    for p in range(first, last):
        phase, other = phases[p], phases[p - 1]
        steps = operations[phase.first : phase.last]
        for start in range(0, phase.tiles, phase.chunk):
            if signals[CANCELLED]:
                return
            count = min(phase.chunk, phase.tiles - start)
            end = p % 2 * size + start * phase.final_rows
            at = tape + phase.tape - phases[first].tape + start * phase.rows if tape else scratch
            source = (p - 1) % 2 * size
            _gather(
                space,
                at,
                phase,
                phase.rows,
                start,
                count,
                source,
                other,
                other.final_rows,
                lanes,
                0,
            )
            for k in range(len(steps)):
                step = steps[k]
                new = at if step.target and (k or not tape) else scratch + room * (at == scratch)
                new = end if k == len(steps) - 1 else new
                _apply(
                    space, new, at, count, 4 * phase.middle, step, 0, flipped, tables, blocks, links
                )
                at = new
        _count(signals, steps)


@kernel()
def _slope(
    d_tables: np.ndarray, d_blocks: np.ndarray, space: np.ndarray, adjoint: int, old: int,
    count: int, channel: int, step: Any, flipped: int, links: Links,
) -> None:  # fmt: skip
    """The derivative by a step's T or B: the adjoint of its output times its input."""
    if step.target:
        right, left = (old, adjoint) if flipped else (adjoint, old)
        slope = d_tables[64 * step.number :]
        _pass_slope(space, right, left, count * step.rows, step.target, step.control, slope)
        return
    starts = links.starts[links.lists[step.number, 1] :]
    for w in range(step.rows // channel):
        for entry in range(np.uint64(starts[w]), np.uint64(starts[w + 1])):
            _mix_slope(
                space, adjoint + links.entries[entry, 0] * channel, step.final_rows,
                old + w * channel, step.rows, count, channel,
                d_blocks[4 * links.entries[entry, 1] :],
            )  # fmt: skip


@kernel()
def retreat(
    d_tables: np.ndarray, d_blocks: np.ndarray,
    space: np.ndarray, size: int, scratch: int, room: int, tape: int, first: int, last: int,
    flipped: int, phases: np.ndarray, operations: np.ndarray, lanes: Lanes,
    tables: np.ndarray, blocks: np.ndarray, links: Links, signals: np.ndarray,
) -> None:  # fmt: skip
    """The reverse pass of `advance`, which adds the result's derivatives by each T and B.

    The adjoint is the environment of all that lies beyond, and moves by the steps' transposes.
    That of the input of phase p is left at (2 + p % 2)·size. The steps' inputs are computed again
    from the tape, a chunk at a time.
    """
    for p in range(last - 1, first - 1, -1):
        phase, source = phases[p], (2 + (p + 1) % 2) * size
        steps, channel = operations[phase.first : phase.last], 4 * phase.middle
        for start in range(0, phase.tiles, phase.chunk):
            if signals[CANCELLED]:
                return
            count = min(phase.chunk, phase.tiles - start)
            recorded = tape + phase.tape - phases[first].tape + start * phase.rows
            for k in range(len(steps) - 1):
                new = scratch + (2 + k) * room
                old = new - room if k else recorded
                _apply(space, new, old, count, channel, steps[k], 0, flipped, tables, blocks, links)
            at = source + start * phase.final_rows
            if p + 1 < len(phases):
                at, other = scratch, phases[p + 1]
                _gather(
                    space,
                    at,
                    phase,
                    phase.final_rows,
                    start,
                    count,
                    source,
                    other,
                    other.rows,
                    lanes,
                    1,
                )
            end = (2 + p % 2) * size + start * phase.rows
            for k in range(len(steps) - 1, -1, -1):
                step, old = steps[k], scratch + (1 + k) * room if k else recorded
                if step.varies:
                    _slope(d_tables, d_blocks, space, at, old, count, channel, step, flipped, links)
                new = at if step.target else scratch + room * (at == scratch)
                new = new if k else end
                _apply(space, new, at, count, channel, step, 1, flipped, tables, blocks, links)
                at = new
        _count(signals, steps)


# The cut. Both environments are in the late layout, as [tile, channel, the rest].


@kernel(reorder=True)
def join(
    values: np.ndarray, left: np.ndarray, right: np.ndarray, links: np.ndarray, weights: np.ndarray
) -> None:
    """values[k] = Re Σ links[k, w, v]·weights·left[w]·right[v]."""
    for k in range(len(links)):
        values[k] = 0.0
        for w in range(links.shape[1]):
            for v in range(links.shape[2]):
                if links[k, w, v] != 0:
                    total = links[k, w, v] * 0
                    for tile in range(len(weights)):
                        for i in range(weights.shape[1]):
                            total += weights[tile, i] * left[tile, w, i] * right[tile, v, i]
                    values[k] += (links[k, w, v] * total).real


@kernel()
def seed(adjoint: np.ndarray, other: np.ndarray, links: np.ndarray, weights: np.ndarray) -> None:
    """The adjoint of one half's environment: adjoint[w] = weights·Σ links[w, v]·other[v]."""
    for tile in range(len(weights)):
        for w in range(len(links)):
            for i in range(weights.shape[1]):
                adjoint[tile, w, i] = 0
            for v in range(links.shape[1]):
                if links[w, v] != 0:
                    for i in range(weights.shape[1]):
                        adjoint[tile, w, i] += links[w, v] * weights[tile, i] * other[tile, v, i]
