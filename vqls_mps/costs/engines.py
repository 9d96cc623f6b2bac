"""The engines by name, with their options and what each can do."""

import dataclasses
import functools
from collections.abc import Collection
from typing import Any

from ..base.errors import InputError, choice, integer
from ..base.families import Family
from ..base.limits import MAX_QUBITS, MAX_VECTOR_QUBITS, require_qubits
from ..base.options import options_of
from ..base.registry import Registry
from ..circuits.circuit import Circuit
from ..circuits.networks import gate_bonds
from ..engines.base import Engine, EngineFactory, require_fit
from ..engines.select import exact_engine
from ..engines.shift import ParameterShift
from ..measurement.emulator.factory import Emulator
from ..measurement.options import shots_and_noise
from ..problems.problem import Problem
from ..rigetti.factory import PyQuil

GRADIENTS = ("adjoint", "parameter-shift")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class EngineFamily(Family):
    """A function from options to an `EngineFactory`, and what is known before it is called."""

    kind = "engine"

    #: Whether it gives way to an engine that the other settings call for.
    automatic: bool = False
    #: Whether giving one of its options calls for it.
    implied: bool = False
    least_squares: bool = False
    curvature: bool = False
    #: Whether it takes `max_bond`.
    truncates: bool = False
    max_qubits: int = MAX_QUBITS

    def taking(self, keys: Collection[str]) -> "EngineFamily":
        """This engine; or, if it is automatic, the one that those options call for."""
        others = ENGINES.builtins().values() if self.automatic else ()
        return next((e for e in others if e.implied and e.options.keys() & keys), self)

    def fitted(
        self, n: int | None, max_bond: int | None, least_squares: bool, curvature: bool = False
    ) -> "EngineFamily":
        """The engine that serves those needs, if this one does or may give way to it."""
        if curvature and not self.curvature:
            raise InputError(
                "This optimizer takes a Gauss-Newton matrix or a metric, so it needs "
                "engine='statevector' or 'mps'."
            )
        if least_squares and not self.least_squares:
            able = [engine for engine in ENGINES.builtins().values() if engine.least_squares]
            if not self.automatic:
                names = " or ".join(repr(engine.name) for engine in able)
                raise InputError(f"This optimizer takes least squares, so it needs engine={names}.")
            return able[0].fitted(n, max_bond, least_squares)
        if max_bond is not None and not self.truncates:
            raise InputError(_MAX_BOND)
        require_qubits(n or 0, self.max_qubits, f"The {self.name} engine")
        return self

    def build(self) -> str | EngineFactory:
        """What `Cost` takes as its `engine`."""
        return self.function(**self.arguments()) if self.options else self.name


ENGINES = Registry(EngineFamily)
_MAX_BOND = "max_bond goes with the mps engine alone."


@ENGINES.register("auto", automatic=True, curvature=True, truncates=True)
def _faster() -> EngineFactory:
    """Whichever of mps and statevector has less work."""
    return exact_engine


@ENGINES.register("mps", curvature=True, truncates=True)
def _mps() -> EngineFactory:
    """Exact, for shallow circuits at any n."""
    return functools.partial(exact_engine, name="mps")


@ENGINES.register("statevector", least_squares=True, curvature=True, max_qubits=MAX_VECTOR_QUBITS)
def _statevector() -> EngineFactory:
    """Exact, on all 2^n amplitudes."""
    return functools.partial(exact_engine, name="statevector")


@ENGINES.register("autoray")
def _autoray() -> EngineFactory:
    """Exact, on NumPy, JAX or torch arrays."""
    from ..engines.arrays import AutorayEngine

    return AutorayEngine


# A study's keys come from a file, so none of them reaches a QPU or names a file to write.
_NOT_KEYS = ("seed", "qpu", "qubits", "active_reset", "record")


def _register_measuring(name: str, factory: Any, summary: str, *, implied: bool) -> None:
    def build(**options: Any) -> EngineFactory:
        return factory(**shots_and_noise(**options))

    build.__doc__ = summary
    own = {key: option for key, option in options_of(factory).items() if key not in _NOT_KEYS}
    further = own | options_of(shots_and_noise)
    ENGINES.register(name, implied=implied, check=build, further=further)(build)


_register_measuring("pyquil", PyQuil, "Quil programs, in process or on a QVM.", implied=True)
_register_measuring("emulator", Emulator, "What pyquil would measure, at any n.", implied=False)


def make_engine(
    engine: str | EngineFactory,
    problem: Problem,
    ansatz: Circuit,
    kind: str,
    *,
    gradient: str = "adjoint",
    max_bond: int | None = None,
) -> Engine:
    """The engine of that name, or the one that the factory makes."""
    require_fit(problem, ansatz)
    shifted = choice("gradient", gradient, GRADIENTS) == "parameter-shift"
    if callable(engine):
        if max_bond is not None:
            raise InputError(_MAX_BOND)
        factory = engine
    else:
        factory = ENGINES.find(engine).fitted(problem.n, max_bond, False).function()
    if max_bond is not None and integer("max_bond", max_bond, 1) < max(gate_bonds(ansatz)):
        from ..engines.truncated import TruncatedEngine

        factory = functools.partial(TruncatedEngine, max_bond=max_bond)
    if shifted:
        return ParameterShift(factory, problem, ansatz, kind)
    return factory(problem, ansatz, kind)
