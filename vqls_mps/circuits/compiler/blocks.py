"""The search for a short circuit on a few neighbouring qubits that leaves the last one in |0⟩."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...base import pacing
from ..gates import FIXED, rotation_partner

#: Gates by their names and first qubits, counted from the block's, as they undo a state.
Steps = tuple[tuple[str, int], ...]

#: Schmidt values that span many orders make a narrow, curved valley. So a fit takes them in
#: stages, cut off at these multiples of the error that is allowed.
_CEILINGS = (30.0, 3e3, math.inf)
_ITERATIONS = 240
#: What the random starts for one number of CZ gates may cost, in cubes of the number of angles.
_EFFORT, _MOST_STARTS = 1e5, 24
#: From this many CZ gates on, counting conditions tells more than the block before does.
_MANY = 32


class Block(NamedTuple):
    """Gates, their angles, and the weight that they leave outside |0⟩."""

    steps: Steps
    angles: np.ndarray
    weight: float


@functools.cache
def _permutation(name: str, first: int, width: int, real: bool) -> tuple[np.ndarray, np.ndarray]:
    """A step as the kernel takes it. A complex matrix has its imaginary part below its real one."""
    own = FIXED[name] if name in FIXED else rotation_partner(name[1:])
    matrix = np.kron(np.kron(np.eye(2**first), own), np.eye(2 ** (width - first) // len(own)))
    if not real:
        matrix = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    return np.abs(matrix).argmax(1), matrix.sum(1)


@functools.lru_cache(maxsize=64)
def _program(steps: Steps, width: int, real: bool) -> tuple[np.ndarray, ...]:
    partners, signs = zip(*(_permutation(*step, width, real) for step in steps), strict=True)
    lost = np.arange(1, len(signs[0]), 2)
    return np.array(partners), np.array(signs), lost


def _in_reals(rows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(
        np.vstack([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows
    )


@dataclasses.dataclass(frozen=True)
class Target:
    """The state of a block's qubits, by its Schmidt vectors, which are columns, and values."""

    vectors: np.ndarray
    values: np.ndarray
    #: The weight that may be left outside |0⟩.
    allowed: float

    @property
    def width(self) -> int:
        return len(self.vectors).bit_length() - 1

    @property
    def real(self) -> bool:
        return not np.iscomplexobj(self.vectors)

    def fit(self, steps: Steps, angles: np.ndarray) -> Block:
        """The nearest minimum from those angles, as far as it is worth following."""
        from .kernels import descend

        program, angles = _program(steps, self.width, self.real), angles.copy()
        for multiple in _CEILINGS:
            ceiling = multiple * math.sqrt(self.allowed)
            last = ceiling >= self.values[0]
            start = _in_reals(self.vectors * np.minimum(self.values, ceiling))
            limits = self.allowed, self.allowed * (1e-3 if last else 0.1), _ITERATIONS
            weight = descend(start, program, angles, *limits, pacing.signals())
            pacing.beat()
            if last or weight > self.allowed:
                break
        return Block(steps, angles, weight)

    def undone(self, block: Block, rows: np.ndarray) -> np.ndarray:
        """The block applied to the columns of `rows`."""
        from .kernels import run

        image = np.empty_like(start := _in_reals(rows))
        run(image, start, _program(block.steps, self.width, self.real), block.angles)
        return image if self.real else image[: len(rows)] + 1j * image[len(rows) :]

    def generic_count(self) -> int:
        """The CZ gates whose angles are as many as the conditions that matter."""
        columns = np.count_nonzero(np.cumsum(self.values[::-1] ** 2) > 2 * self.allowed)
        return 2**self.width * int(columns) // 4

    def resembles(self, other: "Target") -> bool:
        """Whether a search would come out much the same for both."""
        sizes = [(t.values / math.sqrt(t.allowed)).tolist() for t in (self, other)]
        pairs = itertools.zip_longest(*sizes, fillvalue=0.0)
        return all(abs(math.log1p(a) - math.log1p(b)) < 0.5 for a, b in pairs)


def _turned(target: Target) -> Block:
    """One qubit needs no search."""
    zero, one = target.vectors[:, 0]
    if target.real:
        return Block((("RY", 0),), np.array([-2 * math.atan2(one, zero)]), 0.0)
    angles = [np.angle(zero) - np.angle(one), -2 * math.atan2(abs(one), abs(zero))]
    return Block((("RZ", 0), ("RY", 0)), np.array(angles), 0.0)


class Search:
    """Finds the blocks along one chain. Neighbouring sites are often alike, so it remembers."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        #: By width: the count of CZ gates that last served.
        self._count: dict[int, int] = {}
        #: By width and count: the latest best block, and the target of the last full search.
        self._known: dict[tuple[int, int], tuple[Block, Target]] = {}

    def _layouts(self, target: Target, count: int) -> Iterator[Steps]:
        """Ways to place so many CZ gates, with all the rotations that the next block cannot make.

        Each CZ must bear on the last qubit, and a third in a row on one pair would be idle.
        """
        width, names = target.width, ("RY",) if target.real else ("RZ", "RY")
        regular = [width - 2 - k % (width - 1) for k in range(count)]
        for attempt in itertools.count():
            pairs = regular[:1] if attempt % 2 and width == 3 else regular
            while len(pairs) < count:
                stay = pairs[-2:] != pairs[-1:] * 2 and self._rng.random() < 0.4
                pairs.append(pairs[-1] if stay else 1 - pairs[-1])
            steps: list[tuple[str, int]] = []
            for first in reversed(pairs):
                steps += [(name, q) for q in (first + 1, first) for name in names] + [("CZ", first)]
            yield (*steps, *((name, width - 1) for name in names))

    def _attempt(self, target: Target, count: int) -> Block:
        """The first block that serves, or else the best, from the last of its kind or at random."""
        kind, layouts = (target.width, count), self._layouts(target, count)
        tries = min(1 + int(_EFFORT / (2 * count + 1) ** 3), 1 + 3 * count**2, _MOST_STARTS)
        best, searched = self._known.get(kind, (None, target))
        if best is not None:
            best = target.fit(best.steps, best.angles)
            tries, searched = (1, searched) if target.resembles(searched) else (tries, target)
        for _ in range(tries):
            if best is not None and best.weight <= target.allowed:
                break
            steps = next(layouts)
            angles = self._rng.uniform(-np.pi, np.pi, sum(name != "CZ" for name, _ in steps))
            found = target.fit(steps, angles)
            best = found if best is None or found.weight < best.weight else best
        assert best is not None
        self._known[kind] = best, searched
        return best

    def shortest(self, target: Target) -> Block:
        """The block with the fewest CZ gates that is found to serve, or else to come near."""
        if target.width == 1:
            return _turned(target)
        count = target.generic_count()
        if count < _MANY:
            count = min(self._count.get(target.width, count), count + 1)
        stride, most = 1 + count // 16, 2**target.width * len(target.values) // 2 + 2
        best = self._attempt(target, count)
        while best.weight <= target.allowed and count >= stride:
            if (found := self._attempt(target, count - stride)).weight > target.allowed:
                break
            best, count = found, count - stride
        while best.weight > target.allowed and count < most:
            count += stride
            best = min(best, self._attempt(target, count), key=lambda block: block.weight)
        while best.weight > target.allowed:  # such a fit was left at an early stage
            target = dataclasses.replace(target, allowed=10 * target.allowed)
            best = self._attempt(target, count)
        self._count[target.width] = count
        return best
