"""The flat arrays that the kernels read, and how MPO tensors and MPS sites are put into them.

The sweep works in real numbers only. A complex matrix is held as two `planes`, its real and
imaginary parts, laid out so that a complex product is one real product of twice the size:

    environment   [channel, bra bond, plane, ket bond]
    site matrix   [plane in, left bond, physical, plane out, right bond]

Every state bond is padded with zeros to a multiple of `LANES`, so no loop has a remainder.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...base.vectors import LANES, aligned
from ...networks.mps import Sites


class Program(NamedTuple):
    """How the angles become site tensors.

    A site is a sequence of stages. Each multi-qubit gate opens a stage, with one branch for
    each term of its sum of products. A branch is a chain of 2×2 factors: that term, then the
    one-qubit gates that follow. A path takes one branch of every stage, and is one pair of
    entries (physical 0 and 1) of the site tensor.

    A program without stages finds the entries of all sites in `grown`, in the order of `paths`,
    and leaves their derivatives in `adjoint`.
    """

    parameter: np.ndarray  # [rotation]: the index into theta
    affine: np.ndarray  # [rotation, 2]: half the angle is affine[0] + affine[1]·theta
    factors: np.ndarray  # [factor, 2, 4]: the coefficients of the cosine and of the sine
    rotation: np.ndarray  # [factor]: which rotation it follows, or −1 if it is constant
    chains: np.ndarray  # [chain + 1]: the first factor
    stages: np.ndarray  # [stage + 1]: the first chain
    sites: np.ndarray  # [site + 1, 2]: the first stage, and the first of its rows in `paths`
    paths: np.ndarray  # [2, path]: the left and the right bond index
    bonds: np.ndarray  # [site + 1], padded


class SparseMpo(NamedTuple):
    """An MPO as, for each output block (channel, physical, plane), the blocks that add up to it."""

    widths: np.ndarray  # [site + 1]: the number of channels
    sites: np.ndarray  # [site]: the first of its rows in `starts`
    starts: np.ndarray  # the first entry of each output block
    sources: np.ndarray  # [entry]: (channel·bond·2 + physical)·planes + plane
    weights: np.ndarray  # [entry]


class FixedState(NamedTuple):
    """The site matrices of a state that does not depend on the angles."""

    bonds: np.ndarray  # [site + 1], padded
    starts: np.ndarray  # [site + 1]
    matrices: np.ndarray


class Workspace(NamedTuple):
    """Everything that an evaluation writes to."""

    trig: np.ndarray  # [rotation, 2]
    products: np.ndarray  # [factor, 4]: each chain up to and including that factor
    grown: np.ndarray  # [2, size]: a site after each of its stages
    adjoint: np.ndarray  # [2, size]: the derivative with respect to `grown`
    scratch: np.ndarray  # [4, size]: the site matrix, two right environments, and the slope
    blocks: np.ndarray  # [2, size]: an environment times the site, and one channel of the result
    tape: np.ndarray  # the left environments
    overlap_tape: np.ndarray  # those of the overlap
    rescale: np.ndarray  # [site]: the power of two that each of those was multiplied by


def site_seconds(left: int, right: int, channels: int, planes: int) -> float:
    """A cautious time for the two products that carry environments over a site."""
    return 1e-6 + 4e-10 * channels * planes**2 * left * right * (left + right)


def padded(bonds: Sequence[int]) -> list[int]:
    """Each bond rounded up to a whole number of vectors."""
    return [-(-bond // LANES) * LANES for bond in bonds]


def site_matrix(site: np.ndarray, planes: int) -> np.ndarray:
    """An MPS tensor as a flat, padded site matrix."""
    left, _, right = site.shape
    rows, columns = padded([left, right])
    flat = aligned(planes * rows * 2 * planes * columns)
    matrix = flat.reshape(planes, rows, 2, planes, columns)[:, :left, :, :, :right]
    matrix[0, :, :, 0] = site.real
    if planes == 2:
        matrix[0, :, :, 1], matrix[1, :, :, 0], matrix[1, :, :, 1] = (
            site.imag,
            -site.imag,
            site.real,
        )
    return flat


def fixed_state(state: Sites, planes: int) -> FixedState:
    """Lay a state out for the kernels."""
    parts = [site_matrix(site, planes) for site in pacing.steps(state)]
    starts = np.cumsum([0, *map(len, parts)])
    matrices = np.concatenate(parts, out=aligned(int(starts[-1])))
    return FixedState(np.array(padded([*map(len, state), 1])), starts, matrices)


def sparse_site(
    index: Sequence[np.ndarray], values: np.ndarray, width: int, bond: int, planes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(starts, sources, weights) of an MPO tensor, given its entries at (left, right, out, in).

    `width` is its number of right channels, and `bond` the state's padded left bond.
    """
    left, right, out, into = index
    target, source = (right * 2 + out) * planes, (left * bond * 2 + into) * planes
    weights = values.real
    if planes == 2:
        target = np.concatenate([target, target, target + 1, target + 1])
        source = np.concatenate([source, source + 1, source, source + 1])
        weights = np.concatenate([values.real, -values.imag, values.imag, values.real])
    order = np.flatnonzero(weights)
    order = order[np.argsort(target[order], kind="stable")]
    starts = np.searchsorted(target[order], np.arange(width * 2 * planes + 1))
    return starts, source[order], weights[order].astype(np.float64)


def sparse_mpo(mpo: Sites, bonds: Sequence[int], planes: int) -> SparseMpo:
    """Lay an MPO out for the kernels, beside a state with these padded bonds."""
    parts = [
        sparse_site(np.nonzero(site), site[site != 0], site.shape[1], bond, planes)
        for site, bond in zip(pacing.steps(mpo), bonds, strict=False)
    ]
    starts, sources, weights = zip(*parts, strict=True)
    offsets = np.cumsum([0, *map(len, sources)])
    return SparseMpo(
        widths=np.array([*map(len, mpo), mpo[-1].shape[1]]),
        sites=np.cumsum([0, *map(len, starts)]),
        starts=np.concatenate([part + at for part, at in zip(starts, offsets, strict=False)]),
        sources=np.concatenate(sources),
        weights=np.concatenate(weights),
    )
