"""The flat options that name a problem."""

import dataclasses
import os
from pathlib import Path
from typing import Any, Self

from ..base.errors import InputError, choice, integer, number
from ..base.limits import MAX_QUBITS
from ..base.options import check_fields, one_of, real, text, whole
from ..io.readers.numbers import DECIMALS
from ..problems.diagonal import checked_kappa
from ..problems.named import NAMED
from ..problems.problem import Problem
from ..problems.system import DECOMPOSITIONS
from ..problems.two_body import checked_probability


@dataclasses.dataclass(frozen=True, kw_only=True)
class ProblemSettings:
    """Constructing it checks the options, without building anything."""

    problem: str = text("ising", "The name of a built-in problem, or a file.")
    n: int | None = whole(None, "Number of qubits.", 1, MAX_QUBITS)
    kappa: float | None = real(None, "Condition number.")
    coupling: float | None = real(None, "The Ising coupling J.  [default: 0.1]")
    instance: int | None = whole(None, "Seed of the random problem's matrix.  [default: 0]")
    probability: float | None = real(
        None, "Chance of each term of the random problem.  [default: 0.5]"
    )
    rhs: str | None = text(None, "A file that holds b.  [default: all ones]")
    sigma: float | None = real(
        None, "A lower bound on the singular values of a file's A; by default worked out.", above=0
    )
    decimal: str | None = one_of(None, "The decimal mark of a table that is ambiguous.", DECIMALS)
    decomposition: str | None = one_of(
        None, "The unitaries that a file's A becomes.  [default: pauli]", DECOMPOSITIONS
    )

    def __post_init__(self) -> None:
        for name in ("problem", "rhs"):
            if isinstance(path := getattr(self, name), os.PathLike):
                object.__setattr__(self, name, os.fspath(path))
        check_fields(self)
        if self._names_a_file():
            self._refuse_all_but("n", "rhs", "sigma", "decimal", "decomposition")
            return
        named = NAMED[choice("problem", self.problem, NAMED)]
        self._refuse_all_but("n", *named.options)
        needed = [name for name, default in named.options.items() if default is None]
        if any(getattr(self, name) is None for name in needed):
            raise InputError(f"The {self.problem} problem needs {' and '.join(needed)}.")
        if self.n is not None:
            integer(f"n of the {self.problem} problem", self.n, *named.qubits)
        if self.kappa is not None:
            checked_kappa("kappa", self.kappa)
            if "n" in named.options:
                number("kappa", self.kappa, above=1)
        if self.probability is not None:
            checked_probability("probability", self.probability)

    def _names_a_file(self) -> bool:
        """A bare word that is neither a built-in name nor a file is taken for a slip in a name."""
        bare = self.problem.replace("-", "").isalnum()
        return self.problem not in NAMED and (not bare or os.path.exists(self.problem))

    def _refuse_all_but(self, *allowed: str) -> None:
        for field in dataclasses.fields(ProblemSettings)[1:]:
            if field.name not in allowed and getattr(self, field.name) is not None:
                kind = "problem" if self.problem in NAMED else "system in the file"
                raise InputError(f"{field.name} is not an option of the {kind} {self.problem!r}.")

    def resolved(self) -> Self:
        """The same settings, with the problem's defaults spelled out."""
        if (named := NAMED.get(self.problem)) is None:
            return self
        defaults: dict[str, Any] = {"n": named.qubits[0], **named.options}
        missing = {name: value for name, value in defaults.items() if getattr(self, name) is None}
        return dataclasses.replace(self, **missing)

    def default_ansatz(self) -> str:
        """The `default_ansatz` that the problem will have."""
        return NAMED[self.problem].ansatz if self.problem in NAMED else Problem.default_ansatz

    def input_files(self) -> tuple[Path, ...]:
        """The files that the problem is read from."""
        names = () if self.problem in NAMED else (self.problem, self.rhs)
        return tuple(Path(name) for name in names if name is not None)

    def build_problem(self) -> Problem:
        """The problem itself."""
        if self.problem not in NAMED:
            from ..io.readers.system import read_problem

            return read_problem(
                self.problem,
                self.rhs,
                n=self.n,
                sigma=self.sigma,
                decimal=self.decimal,
                decomposition=self.decomposition or "pauli",
            )
        named, full = NAMED[self.problem], self.resolved()
        return named.build(**{name: getattr(full, name) for name in named.options})
