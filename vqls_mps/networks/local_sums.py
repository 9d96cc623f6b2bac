"""A sum of local operators as one MPO.

A channel stands for what a term has still to apply, and terms that end alike share it. Dependent
channels go at each site, so the work follows the true bond dimension.
"""

import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from ..base import pacing
from ..base.limits import require_memory
from ..base.numbers import EPS, exact_sum
from .mpo import IDENTITY, REMEDY, Local, Sweep, backward_pass
from .mps import Sites
from .rounding import BoundedMpo, block_norms

Terms = Iterable[tuple[complex, Local]]
_WAITING, _DONE = 0, 1


class _Automaton:
    """The terms as paths. A node is a tensor and the node that follows it."""

    def __init__(self, n: int, terms: Terms) -> None:
        self.nodes = [(IDENTITY, _WAITING), (IDENTITY, _DONE)]
        known: dict[tuple, int] = {}
        repeats: dict[tuple[int, int], list[complex]] = defaultdict(list)
        for coefficient, (first, sites) in pacing.steps(terms):
            node = _DONE
            for site in reversed(sites):
                key = (site.tobytes(), site.shape, node)
                if key not in known:
                    known[key] = len(self.nodes)
                    self.nodes.append((site, node))
                node = known[key]
            repeats[first, node].append(coefficient)
        #: For each qubit, the coefficient and the first node of the terms that start on it.
        self.entering: list[list[tuple[complex, int]]] = [[] for _ in range(n)]
        for (first, node), coefficients in repeats.items():
            self.entering[first].append((exact_sum(coefficients), node))


class _Audit:
    """Measures each step's error, and bounds its effect in the operator norm.

    The step changes block (a, b) of a site by E, and so the operator by ℓ_a·‖E‖·r_b at most. The
    kept channels are channels of the automaton, so ℓ and r are sums over its paths.
    """

    def __init__(self, automaton: _Automaton) -> None:
        self._automaton = automaton
        norms_of = functools.cache(
            lambda data, dtype, shape: block_norms(np.frombuffer(data, dtype).reshape(shape))
        )
        self._norms = [norms_of(w.tobytes(), w.dtype, w.shape) for w, _ in automaton.nodes]
        self._after = [np.ones(1), np.ones(1)]
        for norms, (_, following) in zip(self._norms[2:], automaton.nodes[2:], strict=True):
            self._after.append(norms @ self._after[following])
        starting = [
            sum(abs(c) * self._after[node][0] for c, node in terms) for terms in automaton.entering
        ]
        self._to_come = np.cumsum([0.0, *starting[::-1]])[::-1]
        self._before = {_WAITING: np.ones(1), _DONE: np.zeros(1)}
        self._left = np.ones(1)
        self.reach = float(self._to_come[0])
        self.error = EPS * self.reach

    def enter(self, q: int, live: dict[int, np.ndarray]) -> None:
        """Count the rounding of the sums that make site q out of the carried nodes."""
        nodes, before = self._automaton.nodes, self._before
        for coefficient, node in self._automaton.entering[q]:
            before[node] = before.get(node, np.zeros(1)) + abs(coefficient)
        self._after[_WAITING] = self._to_come[q + 1 : q + 2]
        self._before = {}
        for node in live:
            following = nodes[node][1]
            grown = before[node] @ self._norms[node]
            self._before[following] = self._before.get(following, 0) + grown
        carried = np.abs(np.concatenate(list(live.values()), axis=1))
        mass = float(self._left @ carried @ np.concatenate([self._after[node] for node in live]))
        summands = Counter[int]()
        for node in live:
            summands[nodes[node][1]] += len(nodes[node][0])
        self.error += 2 * EPS * (max(summands.values()) + 4) * mass
        self.reach = max(self.reach, mass)

    def eliminated(self, site: np.ndarray, kept: np.ndarray, carry: np.ndarray) -> None:
        """Count the difference between a site and its `kept` channels times `carry`."""
        right = np.concatenate([self._after[node] for node in self._before])
        site = site.reshape(len(site), -1, 4)  # the sum of a block's entries bounds its norm
        mass = float(self._left @ np.abs(site[:, kept]).sum(2) @ np.abs(carry) @ right)
        self.error += float(self._left @ np.abs(site - carry.T @ site[:, kept]).sum(2) @ right)
        self.error += EPS * (int((carry != 0).sum(0).max()) + 2) * mass
        self.reach = max(self.reach, mass)
        self._left = np.concatenate(list(self._before.values()))[kept]


def _forward_pass(automaton: _Automaton, audit: _Audit | None = None) -> Sites:
    sweep, last = Sweep(), len(automaton.entering) - 1
    live: dict[int, np.ndarray] = {_WAITING: np.ones((1, 1)), _DONE: np.zeros((1, 1))}
    for q, entering in enumerate(pacing.steps(automaton.entering)):
        for coefficient, node in entering:
            live[node] = live.get(node, 0) + coefficient * live[_WAITING]
        require_memory(256 * len(live) * len(live[_WAITING]), "This operator's MPO", REMEDY)
        if audit:
            audit.enter(q, live)
        blocks: dict[int, np.ndarray] = {}
        for node, carry in live.items():
            site, following = automaton.nodes[node]
            block = (carry @ site.reshape(len(site), -1)).reshape(len(carry), -1, 2, 2)
            blocks[following] = blocks.get(following, 0) + block
        if q < last:
            carry = sweep.push(site := np.concatenate(list(blocks.values()), axis=1))
            if audit:
                audit.eliminated(site, sweep.kept, carry)
            ends = itertools.accumulate((block.shape[1] for block in blocks.values()), initial=0)
            spans = zip(blocks, itertools.pairwise(ends), strict=True)
            live = {node: carry[:, start:end] for node, (start, end) in spans}
    return [*sweep.sites, blocks[_DONE]]


def from_terms(n: int, terms: Terms) -> Sites:
    """The compressed MPO of a weighted sum of local operators."""
    return backward_pass(_forward_pass(_Automaton(n, terms)))


def bounded_sum(n: int, terms: Terms) -> BoundedMpo:
    """The same sum for a proof: it may keep a spare channel, and its error is known."""
    audit = _Audit(automaton := _Automaton(n, terms))
    return BoundedMpo(_forward_pass(automaton, audit), audit.error, audit.reach)
