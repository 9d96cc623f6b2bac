"""Programs to measure, in Quil's plain gates: not every simulator honours DAGGER and CONTROLLED."""

import hashlib
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.limits import require_qubits
from ..circuits.circuit import Circuit
from ..circuits.gates import FIXED, Gate
from ..circuits.synthesis import commuting_rotations

MAX_MATRIX_QUBITS = 8
_PHASES = {"S": math.pi / 2, "SDG": -math.pi / 2, "T": math.pi / 4, "TDG": -math.pi / 4}
_CONTROLLED = {"X": "CNOT", "Z": "CZ", "CNOT": "CCNOT", "SWAP": "CSWAP"}
_QUARTERS = {f"{sign}pi/{k}": float(f"{sign}1") * math.pi / k for sign in ("", "-") for k in (2, 4)}


class Op(NamedTuple):
    """One Quil gate. `argument` is Quil text, and `definition` the DEFGATE that it needs."""

    name: str
    qubits: tuple[int, ...]
    argument: str = ""
    definition: str = ""

    def line(self, places: Sequence[int] | None = None) -> str:
        """The instruction, with qubit q written as `places[q]`."""
        qubits = self.qubits if places is None else [places[q] for q in self.qubits]
        head = f"{self.name}({self.argument})" if self.argument else self.name
        return " ".join([head, *map(str, qubits)])

    def address(self) -> tuple[str, int] | None:
        """The region and the place in it that the angle is read from, if it is not written out."""
        region, _, place = self.argument.partition("[")
        return (region, int(place[:-1])) if place else None

    def gate(self, parameter: int | None = None) -> Gate:
        """The same gate as one of ours. An angle that has an `address` is that `parameter`."""
        name, qubits = self.name, self.qubits
        if self.address():
            return Gate(name, *qubits, parameter=parameter)
        if name in FIXED:
            return Gate(name, *qubits)
        if self.definition:
            rows = self.definition.replace("i", "j").splitlines()[1:]
            matrix = np.array([[complex(entry) for entry in row.split(",")] for row in rows])
        elif name == "CSWAP":
            matrix = np.eye(8)[[0, 1, 2, 3, 4, 6, 5, 7]]
        else:
            angle = _QUARTERS.get(self.argument) or float(self.argument)
            if name[0] == "R":
                return Gate(name, *qubits, angle=angle)
            matrix = np.diag([*[1] * (2 ** len(qubits) - 1), np.exp(1j * angle)])  # (C)PHASE
        return Gate("UNITARY", *qubits, matrix=matrix)


def _defined(matrix: np.ndarray, qubits: tuple[int, ...]) -> Op:
    require_qubits(len(qubits), MAX_MATRIX_QUBITS, "A gate that Quil must define by its matrix")
    rows = "".join(
        "    " + ", ".join(f"{z.real!r}{z.imag:+}i" for z in row) + "\n"
        for row in (matrix + 0j).tolist()
    )
    name = "U_" + hashlib.sha256(rows.encode()).hexdigest()[:12]
    return Op(name, qubits, definition=f"DEFGATE {name}:\n{rows}")


def _rotation(gate: Gate, argument: str) -> list[Op]:
    """A Pauli rotation: turn each letter into Z, gather the parity, and rotate that."""
    if len(gate.qubits) == 1:
        return [Op(gate.name, gate.qubits, argument)]

    def frame(quarter: str) -> list[Op]:
        return [
            Op("H", (q,)) if letter == "X" else Op("RX", (q,), quarter)
            for q, letter in zip(gate.qubits, gate.name[1:], strict=True)
            if letter != "Z"
        ]

    ladder = [Op("CNOT", pair) for pair in itertools.pairwise(gate.qubits)]
    turn = Op("RZ", gate.qubits[-1:], argument)
    return [*frame("pi/2"), *ladder, turn, *ladder[::-1], *frame("-pi/2")]


def plain(gates: Iterable[Gate], argument: Callable[[Gate], str] | None = None) -> list[Op]:
    """The gates in Quil. `argument` writes the angle of a rotation that has a parameter."""
    ops: list[Op] = []
    for gate in gates:
        pacing.beat()
        if gate.is_rotation:
            free = argument is not None and gate.parameter is not None
            ops += _rotation(gate, argument(gate) if argument and free else repr(gate.turn()))
        elif gate.parameter is not None:
            ops += plain(commuting_rotations(gate), argument)
        elif gate.matrix is not None:
            ops.append(_defined(gate.unitary(), gate.qubits))
        elif gate.name in ("SDG", "TDG"):
            ops.append(Op("PHASE", gate.qubits, repr(_PHASES[gate.name])))
        else:
            ops.append(Op(gate.name, gate.qubits))
    return ops


def controlled(gates: Iterable[Gate], control: int) -> list[Op]:
    """Gates without parameters, applied where `control` is 1. Their phases are kept."""
    ops: list[Op] = []
    for gate in gates:
        pacing.beat()
        own, both = gate.qubits, (control, *gate.qubits)
        if gate.name in _CONTROLLED:
            ops.append(Op(_CONTROLLED[gate.name], both))
        elif gate.name in _PHASES:
            ops.append(Op("CPHASE", both, repr(_PHASES[gate.name])))
        elif gate.name == "Y":
            ops += [Op("RX", own, "pi/2"), Op("CZ", both), Op("RX", own, "-pi/2")]
        elif gate.name == "H":
            ops += [Op("RY", own, "-pi/4"), Op("CZ", both), Op("RY", own, "pi/4")]
        elif gate.name != "I":
            require_qubits(len(both), MAX_MATRIX_QUBITS, "A controlled gate in Quil")
            side = 2 ** len(own)
            matrix = np.eye(2 * side, dtype=complex)
            matrix[side:, side:] = gate.unitary()
            ops.append(_defined(matrix, both))
    return ops


def moved(ops: Iterable[Op], places: Sequence[int]) -> list[Op]:
    """The same gates, with qubit q replaced by `places[q]`."""
    return [op._replace(qubits=tuple(places[q] for q in op.qubits)) for op in ops]


@dataclass(frozen=True, eq=False)
class Listing:
    """A parametric program on qubits 0 to `width` − 1, which measures `measured` at its end.

    The region `theta` holds the ansatz's angles, and `setting` those that choose what is measured.
    """

    width: int
    ops: tuple[Op, ...]
    measured: tuple[int, ...] = ()
    #: The lengths of `theta` and of `setting`.
    regions: tuple[int, int] = (0, 0)
    #: How many of the first gates the next program is likely to have in common with this one.
    shared: int = 0

    def text(self, places: Sequence[int] | None = None) -> str:
        """The program, with qubit q written as `places[q]`."""
        sizes = {"theta REAL": self.regions[0], "setting REAL": self.regions[1]}
        sizes["ro BIT"] = len(self.measured)
        lines = [f"DECLARE {region}[{size}]" for region, size in sizes.items() if size]
        lines += dict.fromkeys(op.definition for op in self.ops if op.definition)
        lines += [op.line(places) for op in self.ops]
        lines += [
            f"{Op('MEASURE', (q,)).line(places)} ro[{k}]" for k, q in enumerate(self.measured)
        ]
        return "\n".join(lines) + "\n"


class Preparation:
    """An ansatz in Quil. Each rotation reads an angle of its own, so no machine does arithmetic."""

    def __init__(self, ansatz: Circuit) -> None:
        turning: list[Gate] = []

        def slot(gate: Gate) -> str:
            turning.append(gate)
            return f"theta[{len(turning) - 1}]"

        self.n = ansatz.n
        self._written = [(gate, plain([gate], slot)) for gate in pacing.steps(ansatz.gates)]
        self.ops = tuple(op for _, ops in self._written for op in ops)
        self.parameters = np.array([gate.parameter for gate in turning], int)
        self.scales = np.array([gate.scale for gate in turning])
        self.qubits = np.array([gate.qubits[-1] for gate in turning], int)
        self._offsets = np.array([gate.angle for gate in turning])

    def turns(self, theta: np.ndarray) -> np.ndarray:
        """The content of the region `theta` at those parameters."""
        return self._offsets + self.scales * theta[self.parameters]

    def circuit(self, *, spelled_out: bool) -> Circuit:
        """The ansatz with the `turns` for its parameters.

        Noise follows each instruction, so it needs a wide rotation `spelled_out` as Quil has it.
        """
        gates, places = [], itertools.count()
        for gate, ops in pacing.steps(self._written):
            if spelled_out or (gate.parameter is not None and not gate.is_rotation):
                gates += [op.gate(next(places) if op.address() else None) for op in ops]
            elif gate.parameter is None:
                gates.append(gate)
            else:
                gates.append(Gate(gate.name, *gate.qubits, parameter=next(places)))
        return Circuit(self.n, gates)

    def followed_by(
        self, ops: Iterable[Op], width: int, measured: Iterable[int], settings: int, shared: int = 0
    ) -> Listing:
        """The program of the ansatz and `ops`, which read `settings` angles."""
        regions = (len(self.scales), settings)
        return Listing(width, (*self.ops, *ops), tuple(measured), regions, len(self.ops) + shared)
