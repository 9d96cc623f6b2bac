"""The systems that the paper ran on Rigetti's Aspen-4. Its qubits count from 1, ours from 0."""

import functools

import numpy as np

from ..base.errors import choice
from ..base.numbers import EPS
from ..operators.sums import PauliSum, UnitarySum
from ..operators.words import parse_word
from .ising import chain_modes, ising_operator
from .problem import Problem
from .registry import register_problem
from .spectrum import Spectrum, known_spectrum

#: Qubits, the terms of A, and the gates that prepare b.
_SMALL: dict[str, tuple[int, list[tuple[float, str]], str]] = {
    "1q-h": (1, [(1.0, "H0")], "X0"),
    "1q-z": (1, [(1.0, "I"), (0.25, "Z0")], "X0"),
    "2q-xh": (2, [(1.0, "X0 H1")], "H0 H1"),
    "2q-z": (2, [(1.0, "I"), (0.25, "Z1")], "H0"),
    "3q-z": (3, [(1.0, "I"), (0.25, "Z2")], "H0 H1"),
    "5q-x": (5, [(1.0, "I"), (0.25, "X4")], "H0 H1 H2 H3 H4"),
    "5q-xz": (5, [(1.0, "I"), (0.2, "X0 Z1"), (0.2, "X0")], "H0 H2 H3 H4"),
}
#: The number of qubits of each system.
HARDWARE = {name: row[0] for name, row in _SMALL.items()} | {"10q": 10, "10q-scaled": 10}


def _ten_qubits(scaled: bool) -> tuple[UnitarySum, Spectrum]:
    """ΣX + 0.1·ΣZZ + 1, whose eigenvalues are 1 plus every signed sum of the mode energies."""
    modes = [np.array([energy, -energy]) for energy in chain_modes(10, 0.1)[10:]]
    sizes = np.abs(1 + functools.reduce(np.add.outer, modes))
    zeta = float(sizes.max()) if scaled else 1.0
    operator = ising_operator(10, 0.1, zeta, 1.0)
    error = 160 * EPS * operator.weight
    low, high = float(sizes.min()) / zeta, float(sizes.max()) / zeta
    return operator, known_spectrum(low - error, high + error, error)


def hardware_problem(name: str) -> Problem:
    """One of the paper's hardware systems, for an ansatz of one Ry a qubit.

    With qubits counted from 0, and b as the gates that prepare it:

    - "1q-h": A = H₀, and b from X₀.
    - "1q-z": A = 1 + 0.25 Z₀, and b from X₀.
    - "2q-xh": A = X₀H₁, and b from H₀H₁.
    - "2q-z": A = 1 + 0.25 Z₁, and b from H₀.
    - "3q-z": A = 1 + 0.25 Z₂, and b from H₀H₁.
    - "5q-x": A = 1 + 0.25 X₄, and b from H on all.
    - "5q-xz": A = 1 + 0.2 X₀Z₁ + 0.2 X₀, and b from H₀H₂H₃H₄.
    - "10q": the Ising matrix with ζ = η = 1, and b = |0…0⟩, as the paper's text has it.
    - "10q-scaled": the same, divided by its norm.

    Args:
        name: One of these.
    """
    if choice("hardware system", name, HARDWARE) in _SMALL:
        n, terms, gates = _SMALL[name]
        kind = UnitarySum if any("H" in word for _, word in terms) else PauliSum
        operator, spectrum = kind(n, terms), None
    else:
        (operator, spectrum), gates = _ten_qubits(scaled=name == "10q-scaled"), "I"
    return Problem(
        operator,
        parse_word(gates, operator.n),
        name=f"hardware-{name}",
        spectrum=spectrum,
        default_ansatz="product",
    )


for _name, _n in HARDWARE.items():
    _register = register_problem(f"hardware-{_name}", ansatz="product", cost="local", qubits=_n)
    _register(functools.partial(hardware_problem, _name))
