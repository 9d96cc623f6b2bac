"""The exact ends of the spectrum of a Hamiltonian of free fermions."""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..base import pacing
from ..base.lapack import tridiagonal_eigenvalues
from ..base.numbers import EPS
from ..operators.words import pauli_masks
from .blocks import Terms

#: A ring takes a dense SVD, which is quick up to this size.
_RING_QUBITS = 1000


def mode_energies(coefficients: Sequence[float] | np.ndarray) -> np.ndarray:
    """±ε_k in rising order, where a path of words has the eigenvalues Σ_k ±ε_k.

    In a path each word anticommutes with its two neighbours alone, as in X₀, Z₀Z₁, X₁, Z₁Z₂, …
    Word k is then i·γ_k·γ_{k+1} for Majorana operators γ, and the ±ε_k are the eigenvalues of the
    tridiagonal matrix with the coefficients beside its diagonal.
    """
    size, beside = len(coefficients) + 1, np.asarray(coefficients)
    solve = functools.partial(tridiagonal_eigenvalues, np.zeros(size), beside)
    return pacing.run_if_long("the ends of the spectrum", 3e-8 * size**2, solve)


def _independent(masks: list[int]) -> bool:
    """Whether no product of the words is the identity, so that every sign of the ε_k occurs."""
    pivots: dict[int, int] = {}
    for mask in masks:
        while mask and mask.bit_length() in pivots:
            mask ^= pivots[mask.bit_length()]
        if not mask:
            return False
        pivots[mask.bit_length()] = mask
    return True


def _paths(n: int, terms: Terms) -> list[list[float]] | None:
    """The coefficients along each path, if the words are independent and make up such paths."""
    if len(terms) > 2 * n:
        return None
    masks = [pauli_masks(dict(word), n)[:2] for word, _ in terms]
    touching: dict[int, list[int]] = defaultdict(list)
    neighbours: list[list[int]] = [[] for _ in terms]
    for k, (word, _) in enumerate(pacing.steps(terms)):
        for j in sorted({j for q, _ in word for j in touching[q]}):
            if ((masks[k][0] & masks[j][1]) ^ (masks[k][1] & masks[j][0])).bit_count() % 2:
                neighbours[k].append(j)
                neighbours[j].append(k)
        for q, _ in word:
            touching[q].append(k)
    if max(map(len, neighbours)) > 2 or not _independent([x << n | z for x, z in masks]):
        return None
    paths, seen = [], set[int]()
    for start in range(len(terms)):
        if len(neighbours[start]) < 2 and start not in seen:
            path, following = [], [start]
            while following:
                seen.add(k := following[0])
                path.append(terms[k][1])
                following = [j for j in neighbours[k] if j not in seen]
            paths.append(path)
    return paths if len(seen) == len(terms) else None


def _ring(n: int, terms: Terms) -> tuple[np.ndarray, np.ndarray] | None:
    """(h, J) if H is Σ h_j·X_j + Σ J_j·Z_j·Z_{j+1} around a ring, in these letters or others."""
    if len(terms) != 2 * n or not 3 <= n <= _RING_QUBITS:
        return None
    found = dict(terms)
    for a, b in ("XZ", "XY", "YX", "YZ", "ZX", "ZY"):
        fields = [found.get(((q, a),), 0.0) for q in range(n)]
        bonds = [found.get(tuple(sorted([(q, b), ((q + 1) % n, b)])), 0.0) for q in range(n)]
        if all(fields) and all(bonds):
            return np.array(fields), np.array(bonds)
    return None


def _ring_depth(fields: np.ndarray, bonds: np.ndarray) -> float:
    """Minus the lowest eigenvalue. The parity ∏X decides the sign of the closing bond.

    The fermions' ground state has the parity of det(−M). In the other sector the lowest mode is
    filled. Where rounding could change that sign, the lowest mode has no energy.
    """
    n, depths = len(fields), []
    for parity in (1, -1):
        matrix = np.diag(fields) + np.diag(bonds[:-1], -1)
        matrix[0, -1] = (-1) ** (n - 1) * parity * bonds[-1]
        modes = np.linalg.svd(matrix, compute_uv=False)
        # det(−M) = ∏(−h) + parity·∏(−J), and the larger product has its sign.
        by_fields = math.fsum(np.log(np.abs(fields))) > math.fsum(np.log(np.abs(bonds)))
        fits = np.sign(-fields).prod() == parity if by_fields else np.sign(-bonds).prod() > 0
        depths.append(math.fsum(modes) - (0.0 if fits else 2 * modes[-1]))
    return max(depths)


def fermion_ends(n: int, terms: Terms) -> tuple[float, float, float] | None:
    """The lowest and the highest eigenvalue and the error of each, if the structure gives them."""
    error = 16 * len(terms) * EPS * math.fsum(abs(c) for _, c in terms)
    if (ring := _ring(n, terms)) is not None:
        return -_ring_depth(*ring), _ring_depth(-ring[0], -ring[1]), error
    if (paths := _paths(n, terms)) is not None:
        energy = math.fsum(math.fsum(np.abs(mode_energies(path))) / 2 for path in paths)
        return -energy, energy, error
    return None
