"""Places programs on a device, and has quilc turn them into its gates within those qubits."""

import copy
import functools
import itertools
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...base.errors import InputError
from ...measurement.programs import Listing
from ..library import MachineError, using_pyquil
from ..record import Record
from ..waiting import Call
from .chain import best_chain
from .faults import is_listening, retrying


class Native(NamedTuple):
    """A program in the device's own gates."""

    #: What quilc was given, and what the record knows the program by.
    source: str
    lines: tuple[str, ...]
    #: The line and the qubit of each pulse. RZ is a change of frame, and none.
    pulses: list[tuple[int, int]]
    #: The qubit that each bit is read from.
    read: list[int]
    qubits: frozenset[int]
    two_qubit_gates: int


def _native(source: str, program: Any) -> Native:
    from pyquil.quilbase import Gate, Measurement

    regions = len(program.declarations)  # they lead, in a random order
    steps = sorted(program.instructions[:regions], key=str) + program.instructions[regions:]
    gates = {k: step for k, step in enumerate(steps) if isinstance(step, Gate)}
    wires = {k: gate.get_qubit_indices() for k, gate in gates.items()}
    read = {
        step.classical_reg.offset: min(step.get_qubit_indices())
        for step in steps
        if isinstance(step, Measurement) and step.classical_reg is not None
    }
    return Native(
        source,
        tuple(step.out() for step in steps),
        [(k, q) for k, gate in gates.items() if gate.name != "RZ" for q in wires[k]],
        [read[k] for k in sorted(read)],
        frozenset(itertools.chain(read.values(), *wires.values())),
        sum(len(qubits) > 1 for qubits in wires.values()),
    )


def wide_gates(listing: Listing) -> int:
    """The gates on more than one qubit, as the program is written."""
    return sum(len(op.qubits) > 1 for op in listing.ops)


def require_quilc(url: str) -> None:
    """Refuse at once to wait for a compiler that is not there."""
    if not is_listening(url):
        raise MachineError(
            f"The compiler quilc does not answer at {url}. Start it with 'quilc -S', "
            "or set QCS_SETTINGS_APPLICATIONS_QUILC_URL to its address."
        )


def _ask_quilc(url: str, source: str, isa: Any, seconds: float) -> Any:
    """The request that pyQuil makes. Its own socket has no timeout, and blocks the SDK for good."""
    import rpcq
    from pyquil import Program
    from pyquil.external.rpcq import compiler_isa_to_target_quantum_processor

    target = compiler_isa_to_target_quantum_processor(isa)
    request = rpcq.messages.NativeQuilRequest(quil=source, target_device=target)
    client = rpcq.Client(url, timeout=seconds)
    try:
        return Program(client.call("quil_to_native_quil", request, protoquil=True).quil)
    finally:
        client._socket.context.destroy()


class Compiler:
    """Compiles each program once. The record keeps the result, which a retuning would change."""

    def __init__(
        self,
        computer: Any,
        record: Record,
        *,
        qubits: Sequence[int] | None,
        active_reset: bool,
        retries: int,
        timeout: float,
    ) -> None:
        import networkx

        self._name, self._compiler, self._record = computer.name, computer.compiler, record
        self._named, self._reset = qubits, active_reset
        self._retries, self._timeout = retries, timeout
        isa = self._isa = computer.to_compiler_isa()
        live = {qubit.id for qubit in isa.qubits.values() if not qubit.dead}
        if missing := set(qubits or ()) - live:
            raise InputError(f"{self._name} has no live qubit {min(missing)}.")
        self._graph = networkx.Graph(tuple(e.ids) for e in isa.edges.values() if not e.dead)
        self._graph.add_nodes_from(live)
        self._chain = functools.cache(functools.partial(best_chain, isa))
        self._known: dict[Listing, Native] = {}

    def places(self, width: int) -> Sequence[int]:
        """The device's qubits on which a circuit of that width is written."""
        if self._named is not None and len(self._named) < width:
            raise InputError(f"A circuit needs {width} qubits, and {len(self._named)} are named.")
        return self._chain(width) if self._named is None else self._named[:width]

    def native(self, listing: Listing, places: Sequence[int] | None = None) -> Native:
        """The compiled program. `places` pins one that needs no routing to those qubits."""
        if listing not in self._known:
            with using_pyquil():
                self._known[listing] = self._recalled(listing, places)
        return self._known[listing]

    def _recalled(self, listing: Listing, places: Sequence[int] | None) -> Native:
        from pyquil import Program

        # The best chain changes with each retuning, and so it is no part of this key.
        circuit = f"{self._named}{self._reset}{listing.text(places)}"
        if earlier := self._record.compiled(self._name, circuit):
            return self._inside(_native(earlier[0], Program(earlier[1])))
        found = self._inside(self._placed(listing, places or self.places(listing.width)))
        self._record.add_compiled(self._name, circuit, found.source, "\n".join(found.lines) + "\n")
        return found

    def _inside(self, found: Native) -> Native:
        if self._named is not None and (outside := found.qubits - set(self._named)):
            raise MachineError(
                f"The compiler has used qubit {min(outside)} of {self._name}, which is not among "
                "those named, so nothing was run. Name it too, or choose others."
            )
        return found

    def _placed(self, listing: Listing, places: Sequence[int]) -> Native:
        """As written if the device has every coupling, and else as quilc does best."""
        import networkx

        text = "RESET\n" * self._reset + listing.text(places)
        naive, partial = (
            f'PRAGMA INITIAL_REWIRING "{how}"\n{text}' for how in ("NAIVE", "PARTIAL")
        )
        wide = {tuple(places[q] for q in op.qubits) for op in listing.ops if len(op.qubits) > 1}
        if all(len(qubits) == 2 and self._graph.has_edge(*qubits) for qubits in wide):
            return self._compile(naive, places)
        region = self._named or places
        for first, *others in sorted(wide):
            reach = networkx.node_connected_component(self._graph.subgraph(region), first)
            if apart := set(others) - reach:
                raise InputError(
                    f"A gate joins the qubits {first} and {min(apart)} of {self._name}, but no "
                    "path through the named qubits does. Name connected ones, or add those between."
                )
        if self._record.has_results(self._name, naive):  # as a file of version 1 has them
            return self._compile(naive, region)
        tried = [self._compile(partial, region)]
        if tried[0].two_qubit_gates > wide_gates(listing):
            tried.append(self._compile(naive, region))
        return min(tried, key=lambda found: found.two_qubit_gates)

    def _compile(self, source: str, region: Sequence[int]) -> Native:
        """quilc is shown a device that has those qubits and no others."""
        from pyquil import Program
        from pyquil.api import AbstractCompiler
        from pyquil.quantum_processor import CompilerQuantumProcessor

        isa, compiler, seconds = copy.copy(self._isa), copy.copy(self._compiler), self._timeout
        isa.qubits = {key: q for key, q in isa.qubits.items() if q.id in region}
        isa.edges = {key: e for key, e in isa.edges.items() if set(e.ids) <= set(region)}
        compiler.quantum_processor = CompilerQuantumProcessor(isa)
        ask = functools.partial(compiler.quil_to_native_quil, Program(source), protoquil=True)
        if client := getattr(compiler, "_compiler_client", None):
            require_quilc(client.base_url)
            if type(compiler).quil_to_native_quil is AbstractCompiler.quil_to_native_quil:
                ask = functools.partial(_ask_quilc, client.base_url, source, isa, seconds + 1)
        late = (
            f"The compiler quilc has not answered in {seconds:g} s. If it has died, "
            "start it with 'quilc -S'; if the circuit is large, raise timeout."
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="rpcq")  # quilc's remarks on the device
            what = f"Compiling for {self._name}"
            return _native(
                source, retrying(what, lambda: Call(ask).result(seconds, late), self._retries)
            )
