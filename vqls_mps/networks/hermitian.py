"""MPOs whose channels are each Hermitian or anti-Hermitian.

A block W is worked on as [[W₀₀, (W₀₁ + W₁₀)/2], [(W₀₁ − W₁₀)/2, W₁₁]]. There each number of either
kind of channel is real, imaginary or zero by its place alone, so no rounding can mix the kinds.
"""

from collections.abc import Iterable

import numpy as np

from . import mpo
from .mps import Sites

_SMALL_BOND = 64
_ADJOINT = np.array([[1.0, 1.0], [-1.0, 1.0]])


def _butterfly(site: np.ndarray, scale: float) -> np.ndarray:
    turned, upper, lower = site.copy(), site[..., 0, 1], site[..., 1, 0]
    turned[..., 0, 1], turned[..., 1, 0] = scale * (upper + lower), scale * (upper - lower)
    return turned


def _parts(site: np.ndarray) -> np.ndarray:
    """The tensor with each channel twice: its Hermitian part, and then its anti-Hermitian one."""
    site = _butterfly(site, 0.5)
    even = (site + _ADJOINT * site.conj()) / 2
    (left, right), odd = site.shape[:2], site - even
    parts = np.empty((2 * left, 2 * right, 2, 2), site.dtype)
    parts[:left, :right] = parts[left:, right:] = even
    parts[:left, right:] = parts[left:, :right] = odd
    return parts


def by_parts(sites: Iterable[np.ndarray]) -> tuple[Sites, list[np.ndarray], np.ndarray]:
    """The start of an MPO, in independent channels of the two kinds.

    It returns the tensors; +1 or −1 for each channel of each bond; and the Hermitian and then the
    anti-Hermitian parts of the channels that the given sites end in, in terms of its own.
    """
    sweep, signs, carry = mpo.Sweep(), [np.ones(1)], np.eye(1, 2)
    for site in sites:
        carry = sweep.push(mpo.carried(carry, _parts(site)), parts=True)
        signs.append(np.where(sweep.kept < site.shape[1], 1.0, -1.0))
    return [_butterfly(site, 1.0) for site in sweep.sites], signs, carry


def product(a: Sites, b: Sites) -> Sites:
    """A product a·b that is Hermitian, taken `by_parts` unless that makes it wider."""
    plain = mpo.multiply(a, b)
    if max(len(x) * len(y) for x, y in zip(a, b, strict=True)) > _SMALL_BOND:
        return plain
    *body, last = map(mpo.multiply_sites, a, b)
    sites, _, carry = by_parts(body)
    last = _butterfly(mpo.carried(carry, _parts(last)[:, : last.shape[1]]), 1.0)
    return min(mpo.backward_pass([*sites, last]), plain, key=lambda one: sum(map(len, one)))
