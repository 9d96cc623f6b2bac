"""Matrix product operators: products, and compression that drops only dependent channels."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.limits import require_memory
from ..base.numbers import real_if_possible
from .mps import Sites

MAX_BOND = 512
IDENTITY = np.eye(2).reshape(1, 1, 2, 2)

REMEDY = "Use an operator or a preparation circuit of shorter range, or another engine."


class Local(NamedTuple):
    """An MPO on the qubits from `first` on, and the identity elsewhere."""

    first: int
    sites: Sites

    def spread(self, n: int) -> Sites:
        """The same operator as an MPO on all `n` qubits."""
        after = n - self.first - len(self.sites)
        return [IDENTITY] * self.first + self.sites + [IDENTITY] * after


def adjoint(mpo: Sites) -> Sites:
    """The Hermitian conjugate."""
    return [site.conj().swapaxes(2, 3) for site in mpo]


def multiply_sites(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The tensor of the product a·b, with a's bond the more significant."""
    product = a.reshape(-1, 2).dot(b.transpose(2, 0, 1, 3).reshape(2, -1))
    product = product.reshape(*a.shape[:3], *b.shape[:2], 2).transpose(0, 3, 1, 4, 2, 5)
    return product.reshape(a.shape[0] * b.shape[0], -1, 2, 2)


class Sweep:
    """A pass from left to right that keeps only linearly independent channels."""

    def __init__(self, width: int = 1) -> None:
        self.sites: Sites = []
        self.kept = np.arange(width)  # of the last site's channels
        self.weights = np.ones(width)  # rough norms of the channels, to compare pivots by

    def push(self, site: np.ndarray, *, parts: bool = False) -> np.ndarray:
        """Keep the independent channels of `site`; return all its channels in terms of those.

        With `parts`, the channels are the Hermitian and then the other parts of half as many.
        """
        from .elimination import eliminate

        pacing.beat()
        weighted = site.swapaxes(0, 1) * self.weights[:, None, None]
        rows = np.ascontiguousarray(weighted.reshape(len(weighted), -1))
        sizes = np.abs(rows).max(1)
        sizes = np.tile(sizes.reshape(2, -1).max(0), 2) if parts else sizes
        kept, factors = eliminate(rows, MAX_BOND + 1, sizes if parts else sizes[:0])
        if len(kept) > MAX_BOND:
            raise TooLargeError(f"The MPO's bond dimension would exceed {MAX_BOND}. {REMEDY}")
        if len(kept) == 0:  # the zero operator still needs a channel
            kept, factors, sizes = np.zeros(1, int), np.zeros((len(rows), 1)), sizes + 1
        self.weights = np.maximum(sizes[kept] / sizes[kept].max(), 1e-100)
        self.kept = kept
        self.sites.append(site[:, kept])
        return factors.T


def carried(carry: np.ndarray, site: np.ndarray) -> np.ndarray:
    """carry @ site, with sums that cancel to rounding level set to the zero that they are."""
    from .elimination import CANCELLATION

    flat = site.reshape(len(site), -1)
    product = carry @ flat
    product[np.abs(product) <= CANCELLATION * (np.abs(carry) @ np.abs(flat))] = 0
    return product.reshape(len(carry), -1, 2, 2)


def _one_pass(sites: Iterable[np.ndarray]) -> Sites:
    stream = iter(sites)
    site = next(stream)
    sweep = Sweep(len(site))
    for following in stream:
        site = carried(sweep.push(site), following)
    return [*sweep.sites, site]


def backward_pass(mpo: Sites) -> Sites:
    mirrored = _one_pass(site.swapaxes(0, 1) for site in reversed(mpo))
    return [np.ascontiguousarray(site.swapaxes(0, 1)) for site in reversed(mirrored)]


def compressed(sites: Iterable[np.ndarray]) -> Sites:
    """The same operator without dependent channels. Its last bond may be open."""
    return backward_pass(_one_pass(sites))


def multiply(a: Sites, b: Sites) -> Sites:
    """The compressed product a·b."""
    bonds = [x.shape[1] * y.shape[1] for x, y in zip(a, b, strict=True)]
    if max(bonds) > 8 * MAX_BOND:
        raise TooLargeError(
            f"A product of MPOs would have bond dimension {max(bonds):,}; "
            f"the limit is {8 * MAX_BOND:,}. {REMEDY}"
        )
    size = 64 * (4 * max(bonds) ** 2 + sum(bond * min(bond, MAX_BOND) for bond in bonds))
    require_memory(size, f"An MPO of bond dimension {max(bonds):,}", REMEDY)
    return compressed(map(multiply_sites, a, b))


def rotated(mpo: Sites, turns: Sequence[np.ndarray]) -> Sites:
    """T·mpo·T† for a product T of one-qubit unitaries, with the zeros that this brings out."""
    sites = []
    for site, turn in zip(mpo, turns, strict=True):
        on_entries = np.einsum("su,tv->uvst", turn, turn.conj()).reshape(4, 1, 2, 2)
        on_entries /= np.vdot(turn, turn).real / 2  # or the rounding of √½ adds up along the chain
        sites.append(real_if_possible(carried(site.reshape(-1, 4), on_entries).reshape(site.shape)))
    return sites


def side_by_side(a: Sites, b: Sites) -> Sites:
    """One MPO whose last bond has two values: 0 ends in `a`, and 1 in `b`."""
    sites = []
    for x, y in zip(a, b, strict=True):
        shape = (x.shape[0] + y.shape[0], x.shape[1] + y.shape[1], 2, 2)
        site = np.zeros(shape, np.result_type(x, y))
        site[: x.shape[0], : x.shape[1]] = x
        site[x.shape[0] :, x.shape[1] :] = y
        sites.append(site)
    return compressed([sites[0].sum(0, keepdims=True), *sites[1:]])
