"""Problems by name. A module of this package that registers one is found without being listed."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

from ..base.families import Family
from ..base.options import Function, Option, Range
from ..base.registry import Registry
from .problem import Problem


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class ProblemFamily(Family):
    """A builder, and what can be said of its problems without building one."""

    kind = "problem"

    ansatz: str | None = None
    cost: str | None = None
    qubits: int | None = None

    @classmethod
    def of(cls, name: str, function: Callable[..., Any], **traits: Any) -> Self:
        if (n := traits.get("qubits")) is not None:
            traits["further"] = {"n": Option(int, n, "Number of qubits.", range=Range(n, n))}
        return super().of(name, function, **traits)

    def arguments(self) -> dict[str, Any]:
        return {k: v for k, v in super().arguments().items() if k != "n" or self.qubits is None}

    def build(self) -> Problem:
        """The problem with these options."""
        return self._made((Problem,))


PROBLEMS = Registry(ProblemFamily, __package__)


def register_problem(
    name: str,
    *,
    ansatz: str | None = None,
    cost: str | None = None,
    qubits: int | None = None,
    check: Callable[..., object] | None = None,
    version: str | int | None = None,
) -> Callable[[Function], Function]:
    """A decorator that names a function `(option, …) -> Problem`, for commands and studies.

    Args:
        name: What `vqls solve` and the key `problem` call it.
        ansatz: The name of the ansatz that they take by default, in place of the problem's own.
        cost: The same for the cost.
        qubits: The size, for a function that takes no `n`.
        check: Is given all the options before anything is built, and raises if they do not fit.
        version: Stands for the code in the hashes of runs. Change it when the results change.
    """
    traits = {"ansatz": ansatz, "cost": cost, "qubits": qubits}
    return PROBLEMS.register(name, **traits, check=check, version=version)
