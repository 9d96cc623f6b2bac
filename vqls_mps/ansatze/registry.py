"""Ansätze by name. A module of this package that registers one is found without being listed."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any

from ..base.errors import InputError
from ..base.families import Family
from ..base.limits import MAX_QUBITS, require_qubits
from ..base.options import Function
from ..base.registry import Registry
from ..circuits.circuit import Circuit
from ..circuits.foreign.conversion import adopted
from ..problems.problem import Problem
from .base import Growth


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class AnsatzFamily(Family):
    """A builder of circuits, and the widths that it serves."""

    kind = "ansatz"

    min_qubits: int = 1
    max_qubits: int = MAX_QUBITS

    @classmethod
    def leading(cls, function: Callable[..., Any]) -> tuple[str, ...]:
        first = next(iter(inspect.signature(function).parameters.values()), None)
        if first is not None and first.name == "n":
            return ("n",)
        return () if first is None or first.kind == first.KEYWORD_ONLY else ("problem",)

    def require_fit(self, n: int) -> None:
        """Refuse a width that the family does not serve."""
        require_qubits(n, self.max_qubits, f"The {self.name} ansatz")
        if n < self.min_qubits:
            raise InputError(f"The {self.name} ansatz does not fit n = {n}.")

    def build(self, problem: Problem) -> Circuit | Growth:
        """The ansatz for that problem."""
        self.require_fit(problem.n)
        given = (problem.n if name == "n" else problem for name in self.leading(self.function))
        made = self._made(
            (Circuit, Growth), *given, adopt=lambda v: adopted(v, "ansatz", problem.n)
        )
        if isinstance(made, Circuit) and made.name in ("circuit", "qiskit", "pennylane"):
            return Circuit(made.n, made.gates, name=self.name)
        return made


ANSATZE = Registry(AnsatzFamily, __package__)


def layered_family(real: bool) -> AnsatzFamily:
    """What `layers` selects where no ansatz is named."""
    return ANSATZE.find("layered" if real else "complex-layered")


def register_ansatz(
    name: str,
    *,
    min_qubits: int = 1,
    max_qubits: int = MAX_QUBITS,
    check: Callable[..., object] | None = None,
    version: str | int | None = None,
) -> Callable[[Function], Function]:
    """A decorator that names a function `(problem, option, …) -> Circuit`.

    A first argument that is called `n` gets the number of qubits in place of the problem.

    Args:
        name: What `solve`, `--ansatz` and the key `ansatz` call it.
        min_qubits: The smallest width that it serves.
        max_qubits: The largest.
        check: As for `register_problem`.
        version: As for `register_problem`.
    """
    widths = {"min_qubits": min_qubits, "max_qubits": max_qubits}
    return ANSATZE.register(name, **widths, check=check, version=version)
