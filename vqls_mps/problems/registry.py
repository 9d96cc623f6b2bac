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

    Each argument of the function is an option, here and for ansätze and optimisers:

    - `steps: int = 3`, or `steps=3`: An `int`, `float`, `bool` or `str`, by its annotation or else
      its default.
    - `field: float`: One that must be given. Without an annotation, `n` is an int, `kappa` a float,
      and others take any of the four.
    - `cut: int | None = None`: One that may stay unset.
    - `edge: Literal["open", "ring"] = "open"`: One of these values.
    - `rows: Annotated[int, vq.Range(1, 8)] = 1`: Within a `Range(minimum, maximum, above=,
      below=)`, checked before anything runs.
    - `table: pathlib.Path`: A file. A study finds it beside itself, hashes its content and sends it
      to the workers.
    - `b: np.ndarray | None = None`: No option. Any other type keeps its default, and is for calls
      from Python.

    The help takes the docstring's first line, and each option's entry under `Args:`.

    These collisions are refused:

    - A name that is built in, or registered elsewhere, in any case of letters. Running a notebook's
      cell or loading a file again replaces its own names.
    - An option named like a general setting (`epsilon`, `seed`, `cost`) or an engine's option
      (`shots`, `method`); in a study, like a column of the results (`status`, `seconds`).
    - One key in two of the problem, the ansatz and the optimiser of a run. Families that never
      meet, such as two problems, may share a key, and a plugin's `n`, `kappa` or `layers` has the
      usual flag.

    Args:
        name: What `vqls solve` and the key `problem` call it.
        ansatz: The name of the ansatz that they take by default, in place of the problem's own.
        cost: The same for the cost.
        qubits: The size, for a function that takes no `n`.
        check: Is given all the options before anything is built, and raises if they do not fit.
        version: Stands for the code in the hashes of runs. Change it when the results change.

    Examples:
        >>> import vqls_mps as vq
        >>> @vq.register_problem("tilted")
        ... def tilted(n: int, kappa: float, tilt: float = 0.2) -> vq.Problem:
        ...     return vq.ising(n, kappa, field=tilt)
        >>> vq.Settings(problem="tilted", n=4, kappa=5, tilt=0.1).build_problem().n
        4
    """
    traits = {"ansatz": ansatz, "cost": cost, "qubits": qubits}
    return PROBLEMS.register(name, **traits, check=check, version=version)
