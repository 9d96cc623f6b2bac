"""Circuits as Quil text."""

from numpy.typing import ArrayLike

from ..base.errors import InputError
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..measurement.programs import Listing, Op, plain


def _expression(gate: Gate) -> str:
    text = f"theta[{gate.parameter}]"
    text = text if gate.scale == 1 else f"{gate.scale!r}*{text}"
    return f"{text} {'+' if gate.angle > 0 else '-'} {abs(gate.angle)!r}" if gate.angle else text


def to_quil(circuit: Circuit, theta: ArrayLike | None = None, *, measure: bool = False) -> str:
    """The circuit as Quil text in plain gates, in which qubit q is qubit q. It needs no pyQuil.

    Args:
        circuit: The circuit.
        theta: Its angles. Without them it reads them from the region theta.
        measure: Put qubit q in ro[q].

    Examples:
        >>> import vqls_mps as vq
        >>> from vqls_mps.rigetti import to_quil
        >>> to_quil(vq.product_ansatz(1), [0.5]).strip()
        'RY(0.5) 0'
    """
    if not isinstance(circuit, Circuit):
        raise InputError(f"to_quil takes a Circuit, not {type(circuit).__name__}.")
    circuit = circuit if theta is None else circuit.bound(theta)
    ops = plain(circuit.gates, _expression)
    used = {q for op in ops for q in op.qubits}
    # The QVM drops a qubit that no instruction names.
    ops += [Op("I", (q,)) for q in range(circuit.n) if q not in used]
    measured = tuple(range(circuit.n * measure))
    return Listing(circuit.n, tuple(ops), measured, (circuit.num_parameters, 0)).text()
