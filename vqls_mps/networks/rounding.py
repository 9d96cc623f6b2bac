"""States together with a bound on what rounding and compression have done to them.

All bounds are worst cases, to first order in eps. They rest on one fact. Let ℓ_a be the norm of
the part of an MPS that leads up to index a of a site's left bond, and r_b that of the part after
index b of its right bond. Changing the site's entry (a, b) by δ moves the state by ℓ_a·‖δ‖·r_b.
"""

from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.numbers import EPS
from . import mps
from .mps import Sites

#: A 2×2 matrix F times a vector v, both complex, is off by at most this times ‖F‖·‖v‖.
PRODUCT = 4 * EPS


class Bounded(NamedTuple):
    """An MPS that is within `error`, in the 2-norm, of the vector that it stands for."""

    sites: Sites
    error: float = 0.0


def block_norms(site: np.ndarray) -> np.ndarray:
    """The operator norm of each 2×2 block of an MPO tensor."""
    scale = float(np.abs(site).max()) or 1.0
    (a, b), (c, d) = np.moveaxis(site / scale, (-2, -1), (0, 1))
    top, bottom = np.abs(a) ** 2 + np.abs(b) ** 2, np.abs(c) ** 2 + np.abs(d) ** 2
    spread = np.hypot((top - bottom) / 2, np.abs(a * c.conj() + b * d.conj()))
    # The sum of the entries' sizes stands in where their squares underflow.
    tiny = np.abs(site).sum((-2, -1))
    return np.where(tiny < 1e-150 * scale, tiny, scale * np.sqrt((top + bottom) / 2 + spread))


def path_weight(mpo: Sites) -> float:
    """The sum, over all paths through the bonds, of the norm of the product that each adds."""
    total = np.ones(1)
    with np.errstate(over="ignore", invalid="ignore"):
        for site in mpo:
            total = total @ block_norms(site)
    return float(total.item()) * (1 + EPS * sum(4 + len(site) for site in mpo))


def _sizes(site: np.ndarray) -> np.ndarray:
    """The norm of each entry (a, b), which is a vector over the physical index."""
    return np.sqrt(np.einsum("asb,asb->ab", site, site.conj()).real)


def _leading_norms(state: Sites) -> list[np.ndarray]:
    """For each site, the ℓ of its left bond."""
    gram, norms = np.ones((1, 1)), [np.ones(1)]
    for site in pacing.steps(state[:-1]):
        gram = mps.transfer(gram, site, site)
        norms.append(np.sqrt(np.abs(gram.diagonal())))
    return norms


def _following_norms(state: Sites) -> list[np.ndarray]:
    """For each site, the r of its right bond."""
    return _leading_norms(mps.mirrored(state))[::-1]


def leverage(state: Sites, changes: list[np.ndarray] | None = None) -> np.ndarray:
    """For each site, how far the state moves if the site's entries change by these sizes.

    By default each entry changes by its own size, which is the measure of a relative error.
    """
    changes = list(map(_sizes, state)) if changes is None else changes
    parts = zip(_leading_norms(state), changes, _following_norms(state), strict=True)
    return np.array([left @ change @ right for left, change, right in parts])


def _qr_error(carry: np.ndarray, site: np.ndarray, following: np.ndarray) -> float:
    """The effect of rounding in taking `carry` into `site`, and in a QR of the product.

    A Householder QR of an m×k matrix is exact for columns changed by a relative m·k·eps at most
    (Higham, Accuracy and Stability of Numerical Algorithms, Theorem 19.4).
    """
    columns = np.linalg.norm(carry, axis=0) @ _sizes(site)
    return EPS * (len(carry) * site[0].size + len(site)) * float(columns @ following)


def norm_with_error(state: Sites) -> tuple[float, float]:
    """The norm by a QR sweep, and its error. No squares are subtracted, so a tiny one is right."""
    carry, error = np.ones((1, 1)), 0.0
    for site, following in zip(pacing.steps(state), _following_norms(state), strict=True):
        error += _qr_error(carry, site, following)
        carry = np.asarray(np.linalg.qr(mps.absorb(carry, site), mode="r"))
    return abs(carry.item()), error


def normalised(state: Sites) -> Bounded:
    """A vector of norm 1 that is exactly along the state."""
    norm, error = norm_with_error(state)
    sites = [state[0] / norm, *state[1:]]
    return Bounded(sites, (error + EPS * float(leverage(state)[0])) / norm)


def overlap_with_error(bra: Sites, ket: Sites) -> tuple[complex, float]:
    """⟨bra|ket⟩ and its error. At each site, an entry is a sum of sums over the two bonds."""
    lengths = np.array([2 * len(a) + len(b) + 4 for a, b in zip(bra, ket, strict=True)])
    return mps.overlap(bra, ket), EPS * float(lengths @ (leverage(bra) * leverage(ket)))


def at_rank(state: Sites) -> Bounded:
    """The state, left-canonical, without the Schmidt values that are at rounding level.

    That is a small change of a state. Of an operator it is small only in the Frobenius norm.
    """
    mirrored, sites, carry, error = mps.mirrored(state), [], np.ones((1, 1)), 0.0
    for site, following in zip(pacing.steps(mirrored), _following_norms(mirrored), strict=True):
        error += _qr_error(carry, site, following)
        q, carry = np.linalg.qr(mps.absorb(carry, site))
        sites.append(q.reshape(-1, site.shape[1], q.shape[1]))
    *body, last = mps.mirrored(sites)
    sites = []
    for site in pacing.steps(body):
        matrix = mps.absorb(carry, site)
        u, s, v = np.linalg.svd(matrix, full_matrices=False)
        rank = max(1, int((s > 8 * EPS * s[0]).sum()))
        sites.append(u[:, :rank].reshape(len(carry), -1, rank))
        carry = s[:rank, None] * v[:rank]
        error += float(np.linalg.norm(s[rank:])) + EPS * (8 + matrix.size + site.size) * s[0]
    error += EPS * last.size * float(np.linalg.norm(carry))
    return Bounded([*sites, mps.absorb(carry, last).reshape(len(carry), -1, 1)], float(error))


def as_vector(state: Sites) -> tuple[np.ndarray, float]:
    """The state as a dense vector, and the error of that."""
    lengths = np.array([len(site) + 2 for site in state])
    return mps.to_vector(state), EPS * float(lengths @ leverage(state))


def from_vector(vector: np.ndarray, dimension: int = 2, *, compress: bool = True) -> Bounded:
    """A dense vector as an MPS, whose error is measured by multiplying it out again."""
    sites = mps.from_vector(vector, dimension)
    sites = at_rank(sites).sites if compress else sites
    again, error = as_vector(sites)
    return Bounded(sites, float(np.linalg.norm(again - vector.ravel())) + error)


def combined(first: Bounded, second: Bounded, factor: complex = 1.0) -> Bounded:
    """first + factor·second."""
    error = first.error + abs(factor) * (second.error + 2 * EPS * float(leverage(second.sites)[0]))
    if len(first.sites) == 1:  # only there are the two added entry by entry
        error += EPS * float(np.linalg.norm(first.sites[0]))
    return Bounded(mps.add(first.sites, second.sites, factor), error)


class Evolution:
    """An MPS that takes MPO tensors one by one. Its error is worked out only when asked for."""

    def __init__(self, start: Bounded) -> None:
        self._restart(*start)

    def _restart(self, sites: Sites, error: float) -> None:
        self._start, self.sites, self._error = sites, list(sites), error
        self._products = [0] * len(sites)
        self._factors: list[Sites] = [[] for _ in sites]

    def turn(self, q: int, unitary: np.ndarray) -> None:
        """Apply a one-qubit gate."""
        self.sites[q] = unitary @ self.sites[q]
        self._products[q] += 1

    def apply(self, first: int, factors: Sites) -> None:
        """Apply a unitary, given as an MPO from the qubit `first` on."""
        for q, factor in enumerate(factors, first):
            self.sites[q] = mps.apply_site(factor, self.sites[q])
            self._products[q] += 1
            self._factors[q].append(factor)

    def bounded(self) -> Bounded:
        """The state. Each entry of a site is one chain of 2×2 products, and errs as that does."""
        changes, norms = [], {}
        for start, count, factors in zip(self._start, self._products, self._factors, strict=True):
            sizes = PRODUCT * count * _sizes(start)
            for factor in factors:
                if id(factor) not in norms:
                    norms[id(factor)] = block_norms(factor)[:, None, :, None]
                sizes = (norms[id(factor)] * sizes[:, None]).reshape(len(factor) * len(sizes), -1)
            changes.append(sizes)
        return Bounded(list(self.sites), self._error + float(leverage(self.sites, changes).sum()))

    def compress(self) -> None:
        """Bring the state to its numerical rank."""
        sites, error = at_rank(self.sites)
        self._restart(sites, self.bounded().error + error)


class BoundedMpo(NamedTuple):
    """An MPO that is within `error`, in the operator norm, of the operator that it stands for."""

    sites: Sites
    error: float
    #: At least the operator's norm, and at each site Σ ℓ_a·‖block (a, b)‖·r_b in operator norms.
    reach: float

    def times(self, x: Bounded) -> Bounded:
        """The operator applied to a unit vector."""
        rounding = PRODUCT * float(leverage(x.sites).sum())
        error = self.error + self.reach * (x.error + rounding)
        return Bounded(mps.apply(self.sites, x.sites), error)
