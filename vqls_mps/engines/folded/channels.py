"""An MPO cut in two, with channels that are each Hermitian or anti-Hermitian.

The environment of such a channel equals ± its own conjugate with ket and bra swapped, so half of
it need not be computed.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...networks import hermitian, mpo
from ...networks.mps import Sites


class Half(NamedTuple):
    """MPO tensors from an end of the chain to the cut, with the outer bond first."""

    sites: Sites
    #: For each bond, +1 for its Hermitian channels and −1 for the others.
    signs: list[np.ndarray]


class Halves(NamedTuple):
    """Operator k is Σ join[k, w, v]·(the left half's channel w) ⊗ (the right half's channel v)."""

    left: Half
    right: Half
    join: np.ndarray


def _half(sites: Iterable[np.ndarray]) -> tuple[Half, np.ndarray]:
    """The half, and the channels that the given sites end in, in terms of its own."""
    own, signs, carry = hermitian.by_parts(sites)
    return Half(own, signs), np.add(*np.hsplit(carry, 2))


def _each_end(site: np.ndarray, ends: int) -> np.ndarray:
    """A mirrored tensor, once for each end of the MPO."""
    copies = np.einsum("abst,kl->bkalst", site, np.eye(ends))
    return copies.reshape(site.shape[1] * ends, -1, 2, 2)


def halves(operator: Sites, cut: int) -> Halves:
    """Cut an MPO, whose last bond ends in Hermitian operators, before the site `cut`."""
    ends = operator[-1].shape[1]
    left, into_left = _half(operator[:cut])
    mirrored = [_each_end(site, ends) for site in reversed(operator[cut:])]
    closing = np.eye(ends).reshape(1, -1)
    if mirrored:
        mirrored[0] = mpo.carried(closing, mirrored[0])
    right, into_right = _half(mirrored)
    into_right = into_right if mirrored else closing
    join = np.einsum("wa,vak->kwv", into_left, into_right.reshape(len(into_right), -1, ends))
    join = (join + np.outer(left.signs[-1], right.signs[-1]) * join.conj()) / 2
    return Halves(left, right, np.ascontiguousarray(join))
