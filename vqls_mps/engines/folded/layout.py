"""Where a density matrix's environment lies in memory, and the phases that a sweep falls into.

The slots are split into early ones, one in the middle, and late ones. A *lane* fixes the indices
on one side, and a *row* is one vector of lanes, so every step does the same to all of them:

    late layout    lanes: the early indices              rows: [channel, middle, late indices]
    early layout   lanes: the channel and late indices   rows: [middle, early indices]

A *tile* is all the rows of one vector of lanes, and stays in the cache for a whole *phase*: a run
of steps that suit one layout. Between phases the environment is transposed. Swapping ket and bra
only conjugates it, up to the channel's sign, so of two lanes that this swaps one is kept.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.vectors import has_wide_registers
from .steps import IDLE, Step

#: The lanes of a row of real and of complex numbers. More than a register holds would be padding.
REAL_LANES, COMPLEX_LANES = 8 if has_wide_registers() else 4, 4
_CHUNK_BYTES = 24_000  # small tiles are taken together, up to about this size
#: (bytes, what each row of a larger tile costs) for the first two caches of a small processor.
_CACHES = ((2**15, 4), (2**18, 12))

PHASE = np.dtype(
    [
        (name, np.int64)
        for name in (
            "lanes",  # its first tile in `Lanes`
            "tiles",
            "chunk",  # tiles that are taken together
            "middle",  # the rows from one value of the middle index to the next
            "rows",  # of a tile, at first
            "final_rows",
            "first",  # its operations
            "last",
            "tape",  # the rows that the phases before it record
        )
    ]
)
OPERATION = np.dtype(
    [
        (name, np.int64)
        for name in (
            "number",  # of a pass's T, or of a mix's site
            "target",  # the rows from one value of that index to the next; 0 for a mix
            "control",  # likewise, or 0 if there is none
            "rows",  # of a tile, before it
            "final_rows",
            "varies",  # whether it depends on the angles
        )
    ]
)


class Lanes(NamedTuple):
    """What transposing takes, for each tile of each layout. `swapped` is 0 or 1."""

    rows: np.ndarray  # [tile, swapped, lane]: the row that it is in the other layout
    factors: np.ndarray  # [tile, weighted, read or written, swapped, float]: see `_tiles`


class Split(NamedTuple):
    """The numbers of early and of late slots, and of floats in a number."""

    early: int
    late: int
    unit: int

    @property
    def lanes(self) -> int:
        """Those of a row."""
        return REAL_LANES if self.unit == 1 else COMPLEX_LANES

    @property
    def row_bytes(self) -> int:
        """Those of a row."""
        return 8 * self.unit * self.lanes

    def tiles(self, late: bool, width: int) -> int:
        """How many an environment of that many channels has."""
        slots = self.early if late else self.late
        return -(-((4**slots + 2**slots) // 2 * (1 if late else width)) // self.lanes)

    def middle(self, late: bool) -> int:
        """The rows from one value of the middle index to the next."""
        return 4 ** (self.late if late else self.early)

    def rows(self, late: bool, width: int) -> int:
        """Those of one tile."""
        return 4 * self.middle(late) * (width if late else 1)

    def size(self, late: bool, width: int) -> int:
        """The rows of a whole environment."""
        return self.tiles(late, width) * self.rows(late, width)

    def work(self, width: int, pairs: float) -> float:
        """Vector multiply-adds for a site of a brick wall, with the rest counted as such."""
        late, early = self.size(True, width), self.size(False, width)
        moved = 8 * self.tiles(True, width) * self.tiles(False, width) * self.lanes
        spilled = sum(
            self.size(one, width) * price
            for one in (True, False)
            for cache, price in _CACHES
            if self.rows(one, width) * self.row_bytes > cache
        )
        return (
            late * (4 * self.late + 4 + 2 * pairs / width)
            + 4 * early * self.early
            + 6 * moved
            + spilled
        )


def best_split(depth: int, unit: int, width: int, pairs: float) -> Split:
    """The split of `depth` slots with the least work, which is near the even one."""
    lates = range(max(1, depth // 2 - 2), min(depth - 1, depth // 2 + 1))
    splits = [Split(depth - 1 - late, late, unit) for late in lates]
    return min(splits, key=lambda split: split.work(width, pairs))


@functools.cache
def _kept(slots: int) -> np.ndarray:
    """[swapped, lane]: the values of that many indices that have lanes, and their partners."""
    values = np.arange(4**slots)
    bras = values & (4**slots - 1) // 3
    swapped = (bras << 1) | (values - bras) >> 1
    return np.array([values, swapped])[:, values <= swapped]


def _tiles(split: Split, late: bool, signs: Sequence[float]) -> tuple[Lanes, np.ndarray]:
    """A layout's entries in `Lanes`, and how many lanes of the whole each of its own stands for.

    The factors bring in the sign and the conjugation of a swap. An adjoint is kept multiplied by
    the lanes' weights, so that a plain sum over it is the whole sum: `weighted` takes those off
    the lanes that are read, and puts them on those that are written. A lane that only fills a
    vector has no weight, and stands for the same row as the first of its tile.
    """
    kept = _kept(split.early if late else split.late)
    channels = np.arange(1 if late else len(signs))[:, None]
    rows = (kept[:, None] + channels * split.rows(True, 1)).reshape(2, -1)
    count = rows.shape[1]
    lane = np.arange(split.tiles(late, len(signs)) * split.lanes).reshape(-1, split.lanes)
    rows = rows[:, np.where(lane < count, lane, lane[:, :1])].swapaxes(0, 1)
    weights = np.where(rows[:, 0] == rows[:, 1], 1.0, 2.0)
    factors = np.ones((len(lane), 2, 2, 2, split.lanes, split.unit))
    if not late:
        sign = np.asarray(signs)[rows[:, 0] // split.rows(True, 1)]
        factors[:, :, :, 1] = sign[:, None, None, :, None]
        factors[:, :, :, 1, :, 1:] *= -1
    factors[:, 1, 0] /= weights[:, None, :, None]
    weights *= lane < count
    factors[:, 1, 1] *= weights[:, None, :, None]
    return Lanes(rows, factors.reshape(len(lane), 2, 2, 2, -1)), weights


def late_weights(split: Split) -> np.ndarray:
    """[tile, lane]: how many lanes of the whole each one of the late layout stands for."""
    return _tiles(split, True, (1.0,))[1]


class Route(NamedTuple):
    """One half's way from its end of the chain to the cut. Phase 0 only describes the start."""

    phases: np.ndarray
    operations: np.ndarray
    lanes: Lanes


def route(split: Split, steps: list[Step], signs: list[np.ndarray], varies: list[bool]) -> Route:
    """The phases of these steps, whose mixes lead through the bonds that have those `signs`.

    `varies` says of each pass whether it depends on the angles.
    """
    middle, bonds = split.early, iter(signs)
    bond = tuple(next(bonds))
    known: dict[tuple, int] = {}
    tables: list[Lanes] = []
    phases: list[list[int]] = []
    operations: list[tuple[int, ...]] = []

    def begin(late: bool) -> bool:
        key = (1.0,) if late else bond
        if (late, key) not in known:
            known[late, key] = sum(len(table.rows) for table in tables)
            tables.append(_tiles(split, late, key)[0])
        tiles, rows = split.tiles(late, len(bond)), split.rows(late, len(bond))
        chunk = math.ceil(
            tiles / math.ceil(tiles * rows / max(rows, _CHUNK_BYTES / split.row_bytes))
        )
        tape = phases[-1][-1] + phases[-1][1] * phases[-1][4] if phases else 0
        sizes = [tiles, chunk, split.middle(late), rows, rows]
        phases.append([known[late, key], *sizes, len(operations), len(operations), tape])
        return late

    def is_late(target: int, control: int) -> bool:
        return target < 0 or max(target, control) > middle

    def stride(slot: int) -> int:
        return 0 if slot < 0 else 4 ** (middle + split.late - slot if late else slot)

    if not steps or not is_late(*steps[-1][:2]):  # the halves meet in the late layout
        steps = [*steps, (middle + split.late, -1, IDLE)]
    late = begin(not is_late(*steps[0][:2]))
    for target, control, number in steps:
        if is_late(target, control) != late:
            late = begin(not late)
        rows = split.rows(late, len(bond))
        bond = tuple(next(bonds)) if target < 0 else bond
        after, varying = split.rows(late, len(bond)), target < 0 or varies[number]
        operations.append((number, stride(target), stride(control), rows, after, varying))
        phases[-1][5], phases[-1][7] = after, len(operations)
    return Route(
        np.array(list(map(tuple, phases)), PHASE),
        np.array(operations, OPERATION),
        Lanes(*(np.ascontiguousarray(np.concatenate(part)) for part in zip(*tables, strict=True))),
    )
