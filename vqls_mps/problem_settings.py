"""The flat options that name a problem."""

import dataclasses
from pathlib import Path
from typing import Self

from .errors import InputError, choice
from .limits import MAX_QUBITS
from .options import check_fields, real, text, whole
from .problems.ising import ising
from .problems.problem import Problem


@dataclasses.dataclass(frozen=True, kw_only=True)
class ProblemSettings:
    """Constructing it checks the options, without building anything."""

    problem: str = text("ising", "The name of a built-in problem, or a file.")
    n: int | None = whole(None, "Number of qubits.", 1, MAX_QUBITS)
    kappa: float | None = real(None, "Condition number.", above=1)
    coupling: float | None = real(None, "The Ising coupling J.  [default: 0.1]")

    def __post_init__(self) -> None:
        check_fields(self)
        choice("problem", self.problem, ["ising"])
        if self.n is None or self.kappa is None:
            raise InputError("The ising problem needs n and kappa.")
        if self.n < 2:
            raise InputError("The ising problem needs n of at least 2.")

    def resolved(self) -> Self:
        """The same settings, with the problem's defaults spelled out."""
        return dataclasses.replace(self, coupling=0.1 if self.coupling is None else self.coupling)

    def default_ansatz(self) -> str:
        """The `default_ansatz` that the problem will have."""
        return "layered"

    def input_files(self) -> tuple[Path, ...]:
        """The files that the problem is read from."""
        return ()

    def build_problem(self) -> Problem:
        """The problem itself."""
        full = self.resolved()
        assert full.n is not None and full.kappa is not None and full.coupling is not None
        return ising(full.n, full.kappa, full.coupling)
