"""The paper's randomly generated systems."""

import itertools
from typing import Annotated

import numpy as np

from ..base import pacing
from ..base.numbers import EPS
from ..base.options import Range, checked
from ..operators.matrix import paced_map
from ..operators.sums import PauliSum
from .problem import Problem
from .registry import register_problem
from .spectrum import DENSE_QUBITS, Spectrum, known_spectrum

MAX_RANDOM_QUBITS = 16


def _couplings(n: int, probability: float, instance: int) -> list[tuple[float, str]]:
    """A term for each ordered pair that the draw keeps. Its luckiest pair always stays."""
    rng = np.random.default_rng(instance)
    pairs = list(itertools.permutations(range(n), 2))
    chances, weights = rng.random(len(pairs)), rng.uniform(-1, 1, len(pairs)).tolist()
    letters = rng.choice(list("XYZ"), (len(pairs), 2))
    kept = np.flatnonzero((chances < probability) | (chances == chances.min()))
    return [
        (weights[k], " ".join(f"{p}{q}" for p, q in zip(letters[k], pairs[k], strict=True)))
        for k in kept
    ]


@pacing.task("the ends of the spectrum")
def _extremes(hamiltonian: PauliSum) -> tuple[float, float]:
    if hamiltonian.n <= DENSE_QUBITS:
        values = np.linalg.eigvalsh(hamiltonian.dense())
        return float(values[0]), float(values[-1])
    from scipy.sparse.linalg import eigsh

    matrix = paced_map(hamiltonian.sparse())
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    low, high = (eigsh(matrix, 1, which=end, v0=start, tol=1e-12)[0][0] for end in ("SA", "LA"))
    return float(low), float(high)


@register_problem("random", ansatz="variable", cost="local")
@checked
def random_problem(
    n: Annotated[int, Range(2, MAX_RANDOM_QUBITS)],
    kappa: Annotated[float, Range(above=1)],
    *,
    instance: Annotated[int, Range(0)] = 0,
    probability: Annotated[float, Range(maximum=1, above=0)] = 0.5,
) -> Problem:
    """A = ξ₁·(1 + ξ₂·Σ a_jk σ_j σ_k) with its spectrum in [1/κ, 1], and b uniform.

    A term has random letters and a weight in (−1, 1). Past 11 qubits the ends of the spectrum are
    Lanczos estimates, which certify nothing.

    n is 2 to 16, and at least one term is always kept.

    Args:
        n: Number of qubits.
        kappa: Condition number.
        instance: Seed of the random matrix, whose terms are the same at every κ.
        probability: Chance that an ordered pair of qubits has a term.
    """
    terms = _couplings(n, probability, instance)
    low, high = _extremes(PauliSum(n, terms))
    stretch = (1 - 1 / kappa) / (high - low)
    operator = PauliSum(n, [(1 - stretch * high, "I"), *((stretch * c, w) for c, w in terms)])
    if n <= DENSE_QUBITS:
        error = (4 * 2**n + len(operator)) * EPS * operator.weight
        spectrum = known_spectrum(1 / kappa - error, 1 + error, error, "dense")
    else:
        spectrum = Spectrum(sigma=1 / kappa, norm=1.0, source="estimate", proven=False)
    return Problem(operator, name="random", spectrum=spectrum, default_ansatz="variable")
