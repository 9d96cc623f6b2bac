"""The built-in problems, by the names that the command line and study files use."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ..base.limits import MAX_QUBITS
from .diagonal import diagonal_problem
from .hardware import HARDWARE, hardware_problem
from .ising import ising
from .poisson import poisson
from .problem import Problem
from .two_body import MAX_RANDOM_QUBITS, random_problem


@dataclass(frozen=True)
class Named:
    """A builder, and what can be said about its problem without building it."""

    build: Callable[..., Problem]
    ansatz: str
    #: The fewest and the most qubits.
    qubits: tuple[int, int]
    #: The builder's options, each with its default, or None if it must be given.
    options: Mapping[str, float | None] = field(default_factory=dict)


_SIZED = {"n": None, "kappa": None}

NAMED = {
    "ising": Named(ising, "layered", (2, MAX_QUBITS), {**_SIZED, "coupling": 0.1}),
    "poisson": Named(poisson, "growing", (1, MAX_QUBITS), _SIZED),
    "random": Named(
        random_problem,
        "variable",
        (2, MAX_RANDOM_QUBITS),
        {**_SIZED, "instance": 0, "probability": 0.5},
    ),
    **{
        f"a{k}": Named(
            functools.partial(diagonal_problem, k), "three-qubit", (3, 3), {"kappa": None}
        )
        for k in (1, 2, 3)
    },
    **{
        f"hardware-{name}": Named(functools.partial(hardware_problem, name), "product", (n, n))
        for name, n in HARDWARE.items()
    },
}
