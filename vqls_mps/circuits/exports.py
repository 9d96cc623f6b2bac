"""Circuits for Qiskit, for PennyLane and as OpenQASM. Here every qubit keeps its number."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import pacing
from ..base.errors import InputError, VQLSError
from ..base.versions import install_command
from .gates import Gate
from .synthesis import Elementary

if TYPE_CHECKING:
    from .circuit import Circuit

_QASM = {"CNOT": "cx", "CCNOT": "ccx"}
_QISKIT_NATIVE = ("SWAP", "CCNOT", "RXX", "RYY", "RZZ", "RZX")
_PENNYLANE = {
    "H": "Hadamard",
    "CCNOT": "Toffoli",
    "RXX": "IsingXX",
    "RYY": "IsingYY",
    "RZZ": "IsingZZ",
}


def framework(name: str) -> Any:
    """The module "qiskit" or "pennylane", or an error that says how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise VQLSError(
            f"This needs {name}, which cannot be imported ({error}). Run: {install_command(name)}"
        ) from None


def _angle(gate: Gate, theta: Any) -> Any:
    if gate.parameter is None:
        return gate.angle
    turn = theta[gate.parameter] if gate.scale == 1 else gate.scale * theta[gate.parameter]
    return turn + gate.angle if gate.angle else turn


def _phase(parts: Elementary, theta: Any) -> Any:
    return sum((slope * theta[k] for k, slope in parts.slopes.items()), parts.phase)


@pacing.task("the circuit for Qiskit")
def to_qiskit(circuit: "Circuit") -> Any:
    """A `QuantumCircuit` of standard gates."""
    qiskit, parts = framework("qiskit"), Elementary(circuit.gates, _QISKIT_NATIVE)
    theta = qiskit.circuit.ParameterVector("theta", circuit.num_parameters)
    made = qiskit.QuantumCircuit(circuit.n, name=circuit.name, global_phase=_phase(parts, theta))
    for gate in pacing.steps(parts.gates):
        angles = [_angle(gate, theta)] if gate.is_rotation else []
        getattr(made, _QASM.get(gate.name, gate.name.lower()))(*angles, *gate.qubits)
    # Qiskit counts only the parameters in use, and then takes too few values.
    for unused in sorted(set(range(len(theta))) - {p.index for p in made.parameters}):
        made.ry(theta[unused], 0)
        made.ry(-theta[unused], 0)
    return made


def to_pennylane(circuit: "Circuit") -> Callable[..., None]:
    """A quantum function, which can be differentiated in its argument."""
    qml, count = framework("pennylane"), circuit.num_parameters
    parts = pacing.run(
        "the circuit for PennyLane", lambda: Elementary(circuit.gates, ("SWAP", *_PENNYLANE))
    )
    idle = sorted(set(range(circuit.n)) - {q for gate in parts.gates for q in gate.qubits})

    def apply(theta: Any = ()) -> None:
        if (shape := tuple(qml.math.shape(theta))) != (count,):
            raise InputError(
                f"The circuit has {count} parameters, but the angles have shape {shape}."
            )
        for q in idle:  # a device without a list of wires has only those that are named
            qml.Identity(q)
        for gate in parts.gates:
            if gate.name.endswith("DG"):
                qml.adjoint(getattr(qml, gate.name[0])(gate.qubits))
            else:
                angles = [_angle(gate, theta)] if gate.is_rotation else []
                getattr(qml, _PENNYLANE.get(gate.name, gate.name))(*angles, wires=gate.qubits)
        if parts.phase or parts.slopes:
            qml.GlobalPhase(-_phase(parts, theta))

    return apply


def _number(value: float) -> str:
    """Every digit, and the decimal point that OpenQASM 2 requires."""
    return repr(value) if "." in repr(value) else np.format_float_scientific(value, trim="0")


def _sum(constant: float, slopes: dict[int, float], names: list[str]) -> str:
    terms = [names[k] if s == 1 else f"{_number(s)}*{names[k]}" for k, s in slopes.items()]
    terms += [_number(constant)] if constant or not terms else []
    return " + ".join(terms).replace("+ -", "- ")


@pacing.task("the circuit as OpenQASM")
def to_qasm(circuit: "Circuit", version: int | None) -> str:
    """A program that needs only the gates of the original qelib1.inc, or of stdgates.inc."""
    count = circuit.num_parameters
    if version not in (None, 2, 3):
        raise InputError(f"The version of OpenQASM must be 2 or 3, not {version!r}.")
    if version == 2 and count:
        raise InputError("OpenQASM 2 has no parameters. Give the angles, or use version=3.")
    parts = Elementary(circuit.gates, ("CCNOT",))
    # Qiskit sorts inputs by name, hence the leading zeros.
    names = [f"theta_{k:0{len(str(count - 1))}}" for k in range(count)]
    if version == 3 or count:
        lines = ["OPENQASM 3.0", 'include "stdgates.inc"']
        lines += [*(f"input float[64] {name}" for name in names), f"qubit[{circuit.n}] q"]
        if parts.phase or parts.slopes:
            lines.append(f"gphase({_sum(parts.phase, parts.slopes, names)})")
    else:
        lines = ["OPENQASM 2.0", 'include "qelib1.inc"', f"qreg q[{circuit.n}]"]
        if twice := 2 * parts.phase:  # it has no gphase, but this pair is one to most readers
            lines += [f"u1({_number(twice)}) q[0]", f"rz({_number(-twice)}) q[0]"]
    for gate in pacing.steps(parts.gates):
        head = _QASM.get(gate.name, gate.name.lower())
        if gate.is_rotation:
            slopes = {} if gate.parameter is None else {gate.parameter: gate.scale}
            head += f"({_sum(gate.angle, slopes, names)})"
        lines.append(f"{head} {', '.join(f'q[{q}]' for q in gate.qubits)}")
    return "".join(f"{line};\n" for line in lines)
