"""The XXZ chain, with the Néel state as b."""

from typing import Annotated, Literal

from ..base.limits import MAX_QUBITS
from ..base.options import Range, checked
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from .hamiltonian import scaled_sum
from .ising import Size, neighbours
from .problem import Problem
from .registry import register_problem


@register_problem("xxz", ansatz="layered", cost="local")
@checked
def xxz(
    n: Annotated[int, Range(2, MAX_QUBITS)],
    kappa: Annotated[float, Range(above=1)],
    *,
    anisotropy: Size = 1.0,
    boundary: Literal["open", "periodic"] = "open",
) -> Problem:
    """Σ (X_jX_k + Y_jY_k + Δ·Z_jZ_k) over neighbours, scaled into [1/κ, 1], with b = |0101…⟩.

    The uniform state would be an eigenstate at Δ = 1, and so its own solution.

    Args:
        n: Number of qubits.
        kappa: Condition number.
        anisotropy: Δ of the XXZ chain; at 1 it is the Heisenberg chain.
        boundary: Whether the last column of qubits is coupled to the first.
    """
    terms = [
        (((j, letter), (k, letter)), c)
        for j, k in neighbours(n, 1, boundary == "periodic")
        for letter, c in (("X", 1.0), ("Y", 1.0), ("Z", anisotropy))
    ]
    operator, scaling = scaled_sum(n, terms, kappa)
    return Problem(
        operator,
        Circuit(n, [Gate("X", q) for q in range(1, n, 2)], name="neel"),
        name="xxz",
        default_ansatz="layered",
        notes=scaling.notes(),
        spectrum=scaling.spectrum,
        positive_definite=True,
    )
