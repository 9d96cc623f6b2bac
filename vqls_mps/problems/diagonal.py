"""The 8×8 systems A₁, A₂ and A₃ of the paper's supplement."""

from ..base.errors import InputError, integer, number
from ..base.numbers import EPS
from ..operators.sums import PauliSum
from .problem import Problem
from .spectrum import known_spectrum

#: Each Z's share of the spectrum's half-width.
_SHARES = {1: {"Z2": 0.25, "Z1": 0.25, "Z0": 0.5}, 2: {"Z2": 0.5, "Z1": 0.5}, 3: {"Z2": 1.0}}


def checked_kappa(name: str, value: float) -> float:
    """A condition number, which is at least 1."""
    if number(name, value) < 1:
        raise InputError(f"{name} must be at least 1, not {value}.")
    return float(value)


def diagonal_problem(index: int, kappa: float) -> Problem:
    """A₁, A₂ or A₃, whose smallest eigenvalue 1/κ occurs 1, 2 or 4 times, with b uniform."""
    shares = _SHARES[integer("index", index, 1, 3)]
    lowest = 1 / checked_kappa("kappa", kappa)
    terms = [(share * (1 - lowest) / 2, word) for word, share in shares.items()]
    return Problem(
        PauliSum(3, [((1 + lowest) / 2, "I"), *terms]),
        name=f"a{index}",
        spectrum=known_spectrum(lowest - 4 * EPS, 1.0),
        default_ansatz="three-qubit",
    )
