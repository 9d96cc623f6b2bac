"""The paper's randomly generated systems."""

import itertools

import numpy as np

from ..base import pacing
from ..base.errors import InputError, integer, number
from ..base.numbers import EPS
from ..operators.matrix import paced_map
from ..operators.sums import PauliSum
from .problem import Problem
from .spectrum import DENSE_QUBITS, Spectrum, known_spectrum

MAX_RANDOM_QUBITS = 16


def checked_probability(name: str, value: float) -> float:
    """The chance of a term, above 0 and at most 1."""
    if number(name, value, above=0) > 1:
        raise InputError(f"{name} must be at most 1, not {value}.")
    return float(value)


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


def random_problem(n: int, kappa: float, *, instance: int = 0, probability: float = 0.5) -> Problem:
    """A = ξ₁·(1 + ξ₂·Σ a_jk σ_j σ_k) with its spectrum in [1/κ, 1], and b uniform.

    Each ordered pair of qubits has a term with the given `probability`, of random letters and a
    weight in (−1, 1). `instance` seeds the draw, which is the same at every κ. Past 11 qubits the
    ends of the spectrum are Lanczos estimates, which certify nothing.
    """
    n = integer("n", n, 2, MAX_RANDOM_QUBITS)
    kappa = number("kappa", kappa, above=1)
    terms = _couplings(
        n, checked_probability("probability", probability), integer("instance", instance)
    )
    low, high = _extremes(PauliSum(n, terms))
    stretch = (1 - 1 / kappa) / (high - low)
    operator = PauliSum(n, [(1 - stretch * high, "I"), *((stretch * c, w) for c, w in terms)])
    if n <= DENSE_QUBITS:
        error = (4 * 2**n + len(operator)) * EPS * operator.weight
        spectrum = known_spectrum(1 / kappa - error, 1 + error, "dense")
    else:
        spectrum = Spectrum(sigma=1 / kappa, norm=1.0, source="estimate", proven=False)
    return Problem(operator, name="random", spectrum=spectrum, default_ansatz="variable")
