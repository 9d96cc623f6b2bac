"""The paper's Ising-inspired system."""

import math
from typing import Annotated

import numpy as np

from ..base import pacing
from ..base.lapack import tridiagonal_eigenvalues
from ..base.limits import MAX_QUBITS
from ..base.numbers import EPS
from ..base.options import Range, checked
from ..operators.sums import PauliSum
from .problem import Problem
from .registry import register_problem
from .spectrum import known_spectrum


@pacing.task("the ends of the spectrum")
def mode_energies(n: int, coupling: float) -> np.ndarray:
    """±ε_k in rising order, where Σ X_j + J·Σ Z_j Z_{j+1} has the eigenvalues Σ_k ±ε_k.

    The chain is one of free fermions, and the ε_k are the singular values of the bidiagonal
    matrix that has 1 on its diagonal and J beside it. With both signs, they are the eigenvalues
    of a tridiagonal matrix of twice the size.
    """
    beside = np.resize([1.0, coupling], 2 * n - 1)
    return tridiagonal_eigenvalues(np.zeros(2 * n), beside)


def ising_scale(n: int, kappa: float, coupling: float) -> tuple[float, float]:
    """(ζ, η) that put the spectrum of A in [1/κ, 1]."""
    energy = math.fsum(np.abs(mode_energies(n, coupling))) / 2
    zeta = 2 * energy / (1 - 1 / kappa)
    return zeta, zeta - energy


def ising_operator(n: int, coupling: float, zeta: float, eta: float) -> PauliSum:
    """(Σ X_j + J·Σ Z_j Z_{j+1} + η)/ζ, with its terms in that order."""
    terms = [(1 / zeta, f"X{j}") for j in range(n)]
    terms += [(coupling / zeta, f"Z{j} Z{j + 1}") for j in range(n - 1)]
    return PauliSum(n, [*terms, (eta / zeta, "I")])


@register_problem("ising", ansatz="layered", cost="local")
@checked
def ising(
    n: Annotated[int, Range(2, MAX_QUBITS)],
    kappa: Annotated[float, Range(above=1)],
    coupling: Annotated[float, Range(above=-1e100, below=1e100)] = 0.1,
) -> Problem:
    """The Ising-inspired system with ‖A‖ = 1, condition number κ, and b uniform.

    Args:
        n: Number of qubits.
        kappa: Condition number.
        coupling: The Ising coupling J.
    """
    operator = ising_operator(n, coupling, *ising_scale(n, kappa, coupling))
    error = 16 * n * EPS  # of E, relative, and so of the ends of the spectrum
    spectrum = known_spectrum(1 / kappa - error, 1.0)
    return Problem(operator, name="ising", spectrum=spectrum, default_ansatz="layered")
