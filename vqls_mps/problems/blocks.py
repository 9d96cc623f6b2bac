"""Proven outer bounds on the eigenvalues of a Hamiltonian, from overlapping blocks of qubits.

If H = Σ H_B, its lowest eigenvalue is at least the sum of those of the H_B (Anderson, Phys. Rev.
83, 1260, 1951), and likewise for the highest. Any way of sharing the terms among the blocks gives
a proof. The choices below only make it tight.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ..base import pacing
from ..base.limits import one_blas_thread
from ..base.numbers import EPS
from ..operators.words import Word, pauli_masks

Terms = Sequence[tuple[Word, float]]
#: Blocks grow through these sizes for as long as that narrows the bounds by the share `_WORTH`.
SIZES = (6, 8, 10)
_WORTH = 1e-4


@functools.lru_cache(maxsize=256)
def dense_ends(n: int, terms: tuple[tuple[Word, float], ...]) -> tuple[float, float, float]:
    """The lowest and the highest eigenvalue of a sum on a few qubits, and the error of each."""
    masks = [(*pauli_masks(dict(word), n), c) for word, c in terms]
    index = np.arange(2**n)
    matrix = np.zeros((2**n, 2**n), complex if any(mask[2].imag for mask in masks) else float)
    for x, z, phase, c in masks:
        matrix[index ^ x, index] += c * phase * (1.0 - 2.0 * (np.bitwise_count(index & z) & 1))
    values = np.linalg.eigvalsh(matrix)
    weight = math.fsum(abs(c) for _, c in terms)
    return float(values[0]), float(values[-1]), (4 * 2**n + len(terms)) * EPS * weight


class _Cover:
    """Blocks of at most `size` qubits, which follow the couplings and not the qubits' order."""

    def __init__(self, terms: Terms, size: int) -> None:
        self._terms, self._size = terms, size
        self._links: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self._starting: dict[int, list[int]] = defaultdict(list)
        self._supports = [frozenset(q for q, _ in word) for word, _ in terms]
        short = [k for k, support in enumerate(self._supports) if len(support) <= size]
        for k in pacing.steps(short):
            self._starting[min(self._supports[k])].append(k)
            for j, other in itertools.permutations(sorted(self._supports[k]), 2):
                self._links[j][other] += abs(terms[k][1])
        #: The terms inside each block.
        self.blocks: dict[tuple[int, ...], list[int]] = {}
        self.covered: set[int] = set()
        qubits = sorted(set().union(*(self._supports[k] for k in short)))
        for q in pacing.steps(qubits):
            self._add([q])
        missed = sorted(set(short) - self.covered, key=lambda k: (-abs(terms[k][1]), k))
        least = 0.05 * max(abs(c) for _, c in terms)
        for k in pacing.steps(missed[: len(qubits)]):
            if k not in self.covered and abs(terms[k][1]) >= least:
                self._add(sorted(self._supports[k]))

    def _add(self, seed: list[int]) -> None:
        """Grow a block by the qubit most strongly bound to it; among equals, the first seen."""
        block: list[int] = []
        pull: dict[int, float] = dict.fromkeys(seed, math.inf)
        while pull and len(block) < self._size:
            strongest = max(pull.values())
            block.append(next(q for q, value in pull.items() if value >= 0.999 * strongest))
            del pull[block[-1]]
            for q, strength in self._links[block[-1]].items():
                if q not in block:
                    pull[q] = pull.get(q, 0.0) + strength
        qubits = frozenset(block)
        starting = (k for q in sorted(qubits) for k in self._starting[q])
        inside = [k for k in starting if self._supports[k] <= qubits]
        self.blocks[tuple(sorted(qubits))] = inside
        self.covered.update(inside)

    def _profile(self, block: tuple[int, ...]) -> dict[int, float]:
        """The lowest mode of the couplings' Laplacian, held at zero where they leave the block.

        On a chain that is a sine. With weights that fade as its square, a block's ground state
        is like the bulk's, where a sharp edge would lower its energy.
        """
        links = np.array([[self._links[j].get(k, 0.0) for k in block] for j in block])
        total = np.array([sum(self._links[j].values()) for j in block])
        mode = np.abs(np.linalg.eigh(np.diag(2 * total - links.sum(1)) - links)[1][:, 0])
        return dict(zip(block, np.maximum(mode / mode.max(), 0.01).round(6).tolist(), strict=True))

    def _claims(self, block: tuple[int, ...]) -> list[float]:
        profile = self._profile(block)
        heights = ([profile[q] for q, _ in self._terms[k][0]] for k in self.blocks[block])
        return [math.prod(own) ** (2 / len(own)) for own in heights]

    def ends(self) -> tuple[float, float]:
        """The bounds. A term that lies in no block counts with the size of its coefficient."""
        terms = self._terms
        claims = {block: self._claims(block) for block in pacing.steps(self.blocks)}
        claimed: dict[int, list[float]] = defaultdict(list)
        for block, inside in self.blocks.items():
            for k, claim in zip(inside, claims[block], strict=True):
                claimed[k].append(claim)
        totals = {k: math.fsum(values) for k, values in claimed.items()}
        loose = math.fsum(abs(c) for k, (_, c) in enumerate(terms) if k not in self.covered)
        lows, highs = [-loose], [loose]
        for block, inside in pacing.steps(self.blocks.items()):
            shares = [
                terms[k][1] * (c / totals[k]) for k, c in zip(inside, claims[block], strict=True)
            ]
            words = _renumbered((terms[k][0] for k in inside), block)
            low, high, error = dense_ends(len(block), tuple(zip(words, shares, strict=True)))
            lows.append(low - error)
            highs.append(high + error)
        shared = 8 * EPS * math.fsum(abs(c) for _, c in terms)  # the shares add up to 1 within this
        return math.fsum(lows) - shared, math.fsum(highs) + shared


def _renumbered(words: Iterable[Word], block: tuple[int, ...]) -> list[Word]:
    places = {q: k for k, q in enumerate(block)}
    return [tuple((places[q], letter) for q, letter in word) for word in words]


@pacing.task("bounds on the eigenvalues from blocks")
@one_blas_thread()
def block_ends(terms: Terms, sizes: Sequence[int] = SIZES) -> tuple[float, float]:
    """Bounds from below and from above on the eigenvalues of a sum without an identity term."""
    low, high = -math.inf, math.inf
    for size in sizes:
        found, before = _Cover(terms, size).ends(), high - low
        low, high = max(low, found[0]), min(high, found[1])
        if before - (high - low) < _WORTH * (high - low) and all(len(w) <= size for w, _ in terms):
            break
    return low, high
