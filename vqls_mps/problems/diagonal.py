"""The 8×8 systems A₁, A₂ and A₃ of the paper's supplement."""

import functools
from typing import Annotated

from ..base.numbers import EPS
from ..base.options import Range, checked
from ..operators.sums import PauliSum
from .problem import Problem
from .registry import register_problem
from .spectrum import known_spectrum

#: Each Z's share of the spectrum's half-width.
_SHARES = {1: {"Z2": 0.25, "Z1": 0.25, "Z0": 0.5}, 2: {"Z2": 0.5, "Z1": 0.5}, 3: {"Z2": 1.0}}


@checked
def diagonal_problem(
    index: Annotated[int, Range(1, 3)], kappa: Annotated[float, Range(1)]
) -> Problem:
    """A₁, A₂ or A₃, whose smallest eigenvalue 1/κ occurs 1, 2 or 4 times, with b uniform.

    - A₁ = (4(κ+1) + (κ−1)(Z₂ + Z₁ + 2Z₀)) / 8κ
    - A₂ = (2(κ+1) + (κ−1)(Z₂ + Z₁)) / 4κ
    - A₃ = ((κ+1) + (κ−1)Z₂) / 2κ

    Args:
        index: Which of the three.
        kappa: Condition number.
    """
    shares, lowest = _SHARES[index], 1 / kappa
    terms = [(share * (1 - lowest) / 2, word) for word, share in shares.items()]
    return Problem(
        PauliSum(3, [((1 + lowest) / 2, "I"), *terms]),
        name=f"a{index}",
        spectrum=known_spectrum(lowest - 4 * EPS, 1.0, 4 * EPS),
        default_ansatz="three-qubit",
    )


for _index in _SHARES:
    _register = register_problem(f"a{_index}", ansatz="three-qubit", cost="local", qubits=3)
    _register(functools.partial(diagonal_problem, _index))
