"""Chooses a chain of coupled qubits from a device's description."""

import heapq
import math
from typing import Any

from ...base.errors import TooLargeError

_BEAM = 3000


def _loss(gates: list[Any], operator: str | None = None) -> float:
    """−log of the fidelity of the worst gate of that name or, without a name, of the best gate."""
    known = [g.fidelity for g in gates if g.fidelity is not None and operator in (None, g.operator)]
    return -math.log(max((min if operator else max)(known, default=1.0), 1e-6))


def best_chain(isa: Any, length: int) -> list[int]:
    """A path of live qubits with a high product of readout, RX and two-qubit fidelities.

    `isa` is a `CompilerISA`. The search is a beam search, so it may miss the very best path.
    """
    live = [qubit for qubit in isa.qubits.values() if not qubit.dead]
    own = {q.id: _loss(q.gates, "MEASURE") + _loss(q.gates, "RX") for q in live}
    onward: dict[int, dict[int, float]] = {q: {} for q in own}
    for edge in isa.edges.values():
        if not edge.dead and all(q in own for q in edge.ids):
            for here, there in (edge.ids, edge.ids[::-1]):
                onward[here][there] = _loss(edge.gates) + own[there]
    paths: list[tuple[float, tuple[int, ...]]] = [(loss, (q,)) for q, loss in own.items()]
    for _ in range(length - 1):
        longer = (
            (loss + step, (*path, q))
            for loss, path in paths
            for q, step in onward[path[-1]].items()
            if q not in path
        )
        paths = heapq.nsmallest(_BEAM, longer)
    if not paths:
        raise TooLargeError(
            f"No chain of {length} qubits was found among the device's {len(own)} live ones. "
            "Use a smaller problem or the pauli method, or name the qubits yourself."
        )
    return list(min(paths)[1])
