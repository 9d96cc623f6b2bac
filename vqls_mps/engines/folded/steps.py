"""The steps that carry an environment along the wires, for the state or for its density matrix.

The environment has a channel, and one index for each slot of the bond. An index has `side`
values: 2 for a state, and 4 for a density matrix, where it is 2·ket + bra. There are two kinds of
step. A *pass* replaces the index a of one slot by o, given the index c of the slot beside it:

    new[…, c, o, …] = Σ_a T[c, o, a]·old[…, c, a, …],
    T[c, o, a] = E[o, 0]·Σ_z P[o, z]·K[a, z]·Q[z, c].

K is a coupling, z the wire's value there, and P and Q are the wire's matrices on either side of
it. A *mix* applies a site of the operator, given the last slot's index z:

    new[v, …, z] = Σ_w B[w, v, z]·old[w, …, z],   B[w, v, z] = Σ_s W[w, v, s]·(last matrix)[s, z].

A rising wire is taken forward in time, and ends in its mix. A falling one is taken backward.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .wires import IDENTITY, ONES, Wires

#: (target slot, control slot or −1, the number of its T); for a mix, (−1, −1, its site).
Step = tuple[int, int, int]
#: The number of a pass that changes nothing.
IDLE = 0


class Recipes(NamedTuple):
    """How T and B follow from the matrices. Number 2m is matrix m, and 2m + 1 its transpose."""

    #: [pass, 6]: P, the transpose of K, Q, E, whether it has a control, and whether K varies.
    passes: np.ndarray
    weights: np.ndarray  # [pair, side]: W, for each pair of channels at which it is not zero
    closing: np.ndarray  # [pair]: the last matrix


class Links(NamedTuple):
    """The pairs of channels of each site, listed by their inner and by their outer channel."""

    lists: np.ndarray  # [site, 2]: where those two lists begin in `starts`
    starts: np.ndarray  # each channel's first entry
    entries: np.ndarray  # [entry, 2]: the other channel, and the pair


def _passes(wires: Wires, q: int) -> Iterator[tuple[int, int, tuple[int, int, int, int]] | None]:
    """(target, control, recipe) in the order from left to right, with None for the mix."""
    own, couplings = (2 * wires.segments[q]).tolist(), (2 * wires.couplings[q] + 1).tolist()
    identity, ones, last = 2 * IDENTITY, 2 * ONES, len(couplings) - 1
    if wires.rising[q]:
        for k, coupling in enumerate(couplings):
            yield k, k - 1, (own[2 * k + 1], coupling, own[2 * k], ones)
        yield None
        return
    yield last, -1, (identity, couplings[last], ones, ones)
    yield None
    yield last, -1, (own[-2] + 1, identity, ones, ones)
    for k in reversed(range(last)):
        yield (
            k,
            k + 1,
            (own[2 * k + 1] + 1, couplings[k], own[2 * k + 2] + 1, ones if k else own[0]),
        )


def _varying_matrices(wires: Wires) -> np.ndarray:
    return wires.chains.parameter[wires.chains.starts[:-1]] >= 0


def steps(wires: Wires) -> tuple[list[list[Step]], np.ndarray]:
    """Each site's steps from left to right, and `Recipes.passes`."""
    sites: list[list[Step]] = []
    recipes: list[tuple[int, ...]] = [(2 * IDENTITY, 2 * IDENTITY, 2 * ONES, 2 * ONES, 0, 0)]
    varies = _varying_matrices(wires).tolist()
    for q in range(len(wires.rising)):
        sites.append([])
        for step in _passes(wires, q):
            if step is None:
                sites[q].append((-1, -1, q))
            else:
                sites[q].append((step[0], step[1], len(recipes)))
                recipes.append((*step[2], step[1] >= 0, varies[step[2][1] // 2]))
    return sites, np.array(recipes, np.int64)


def merged(steps: list[Step], products: list[tuple[int, int]], first: int) -> list[Step]:
    """The steps, with each pass that has no control taken into one of its slot just before it.

    The numbers of the two join `products`, whose tables are numbered from `first` on.
    """
    fewer: list[Step] = []
    for target, control, number in steps:
        if fewer and control < 0 <= target == fewer[-1][0]:
            products.append((fewer[-1][2], number))
            fewer[-1] = (*fewer[-1][:2], first + len(products) - 1)
        else:
            fewer.append((target, control, number))
    return fewer


def varying(wires: Wires, passes: np.ndarray, products: list[tuple[int, int]]) -> list[bool]:
    """For each pass and then each product, whether it depends on the angles."""
    varies = _varying_matrices(wires)[passes[:, :4] // 2].any(1).tolist()
    for one, other in products:
        varies.append(varies[one] or varies[other])
    return varies


def linked(
    wires: Wires, passes: np.ndarray, tensors: Sequence[np.ndarray], dtype: np.dtype
) -> tuple[Recipes, Links]:
    """Lay out an operator whose tensors are indexed [outer channel, inner channel, s]."""
    weights, closing, starts, entries = [], [], [], []
    pairs = 0
    for tensor, last in zip(tensors, wires.segments[:, -1], strict=True):
        outer, inner = np.nonzero(tensor.any(2))
        weights.append(tensor[outer, inner])
        closing.append(np.full(len(outer), 2 * last))
        for k, (own, other) in enumerate([(inner, outer), (outer, inner)]):
            order = np.argsort(own, kind="stable")
            first = np.searchsorted(own[order], np.arange(tensor.shape[1 - k] + 1))
            starts.append(2 * pairs + k * len(own) + first)
            entries.append(np.array([other[order], pairs + order]).T)
        pairs += len(outer)
    lists = np.cumsum([0, *map(len, starts)])[:-1].reshape(-1, 2)
    return (
        Recipes(passes, np.concatenate(weights).astype(dtype), np.concatenate(closing)),
        Links(lists, np.concatenate(starts), np.ascontiguousarray(np.concatenate(entries))),
    )
