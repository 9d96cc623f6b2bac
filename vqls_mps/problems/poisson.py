"""The screened Poisson equation, which is also one implicit step of the heat equation."""

from typing import Annotated, Any

from ..base.limits import MAX_QUBITS
from ..base.numbers import EPS
from ..base.options import Range, checked
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..operators.chain import MpoOperator
from ..operators.stencils import lowest_mode, tridiagonal
from .problem import Problem
from .registry import register_problem
from .spectrum import known_spectrum
from .system import prepared

_SPACING_BITS = 4


@register_problem("poisson", ansatz="growing", cost="local")
@checked
def poisson(
    n: Annotated[int, Range(1, MAX_QUBITS)],
    kappa: Annotated[float, Range(above=1)],
    *,
    b: Any = None,
) -> Problem:
    """The screened Poisson equation on 2^n grid points, with x zero beyond both ends.

    It is (1 − α·Δ)·x/κ = b with α = (κ − 1)/4. Δ is the second difference, so the spectrum of A
    fills (1/κ, 1) as the grid grows.

    It is also one implicit step of the heat equation. A is an MPO of bond dimension 3, with the
    eigenvalues (1 + 4α·sin²(kπ/(2^{n+1} + 2)))/κ; β, γ and δ need its 2^n Pauli terms. Qubit 0
    picks the half of the rod. Heat spreads over about √κ/2 points, so only the last few qubits are
    entangled, however long the rod. A lone source is harder than the default, since its tails reach
    further bits; the classical start solves it.

    Args:
        n: Number of qubits.
        kappa: Condition number.
        b: A vector, a `Circuit` or a quimb MPS. By default a point source on every 16th point,
            starting with point 8, or in the middle of a shorter grid.
    """
    alpha = (kappa - 1) / 4
    sites = tridiagonal(n, (1 + 2 * alpha) / kappa, -alpha / kappa)
    # The shifts never overlap, so |A| has a norm of at most 1 however many paths there are.
    operator = MpoOperator(sites, weight=1 + 4 * EPS)
    spread = max(n - _SPACING_BITS, 0)
    source = Circuit(n, [*(Gate("H", q) for q in range(spread)), Gate("X", spread)], name="comb")
    circuit, scale, error = prepared(source if b is None else b, n, 2**n)
    edge = 4 * alpha / kappa * lowest_mode(n)
    spectrum = known_spectrum(1 / kappa + edge - 8 * EPS, 1 - edge + 8 * EPS, 8 * EPS)
    return Problem(
        operator,
        circuit,
        name="poisson",
        spectrum=spectrum,
        scale=scale,
        input_error=2 * error,
        positive_definite=spectrum.proven,
        dimensions=1,
    )
