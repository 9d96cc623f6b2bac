"""A small circuit as text, which a terminal, a notebook and a log all show alike."""

from typing import TYPE_CHECKING

from ..base.errors import TooLargeError, integer
from .gates import Gate

if TYPE_CHECKING:
    from .circuit import Circuit

MAX_DRAWN_QUBITS, MAX_DRAWN_GATES = 32, 2000
_SYMBOLS = {"CZ": "●●", "CNOT": "●⊕", "CCNOT": "●●⊕", "SWAP": "××"}


class Drawing(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def _angle(gate: Gate) -> str:
    if gate.parameter is None:
        return f"{gate.angle:.3g}"
    factor = {1.0: "", -1.0: "-"}.get(gate.scale, f"{gate.scale:.3g}")
    return f"{factor}θ{gate.parameter}" + (f"{gate.angle:+.3g}" if gate.angle else "")


def _labels(gate: Gate) -> list[str]:
    """One for each qubit of the gate. Those of a wide gate are numbered in the gate's order."""
    if gate.name in _SYMBOLS:
        return list(_SYMBOLS[gate.name])
    name = f"R{gate.name[1:].lower()}" if gate.is_rotation else gate.name.replace("UNITARY", "U")
    name += f"({_angle(gate)})" * (gate.is_rotation or gate.name == "EVOLVE")
    return [name] if len(gate.qubits) == 1 else [f"{name}:{k}" for k in range(len(gate.qubits))]


def _columns(circuit: "Circuit") -> list[list[str]]:
    """Each gate as far left as it goes. Even lines are wires, and odd ones lie between them."""
    columns: list[dict[int, str]] = []
    free = [0] * circuit.n
    for gate in circuit.gates:
        low, high = min(gate.qubits), max(gate.qubits)
        at = max(free[low : high + 1])
        free[low : high + 1] = [at + 1] * (high + 1 - low)
        columns += [{}] * (at == len(columns))
        columns[at] |= {line: "┼│"[line % 2] for line in range(2 * low, 2 * high)}
        columns[at] |= {2 * q: label for q, label in zip(gate.qubits, _labels(gate), strict=True)}
    lines, widths = range(2 * circuit.n - 1), [max(map(len, c.values())) + 2 for c in columns]
    return [
        [column.get(line, "").center(width, "─ "[line % 2]) for line in lines]
        for column, width in zip(columns, widths, strict=True)
    ]


def draw(circuit: "Circuit", width: int) -> Drawing:
    """The circuit with qubit 0 on top, continued below wherever it passes `width` characters."""
    if circuit.n > MAX_DRAWN_QUBITS or len(circuit.gates) > MAX_DRAWN_GATES:
        raise TooLargeError(
            f"A drawing holds {MAX_DRAWN_QUBITS} qubits and {MAX_DRAWN_GATES:,} gates at most, "
            f"and this circuit has {circuit.n:,} and {len(circuit.gates):,}."
        )
    width, digits = integer("width", width, 1), len(str(circuit.n - 1))
    names = [
        " " * (digits + 3) if line % 2 else f"q{line // 2:<{digits}} ─"
        for line in range(2 * circuit.n - 1)
    ]
    pieces = [names]
    for column in _columns(circuit):
        if pieces[-1] is not names and len(pieces[-1][0]) + len(column[0]) > width:
            pieces.append(names)
        pieces[-1] = [left + right for left, right in zip(pieces[-1], column, strict=True)]
    return Drawing("\n\n\n".join("\n".join(map(str.rstrip, piece)) for piece in pieces))
