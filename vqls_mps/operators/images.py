"""A sum of circuits applied to an MPS, for a proof.

Compressing an operator is small in the Frobenius norm at best, which says little about the
operator norm. So no circuit is compressed here. A short one joins the sum's MPO as it is, and a
long one is applied to the state gate by gate, where a compression is small in the right norm.
"""

from collections.abc import Sequence

from ..base import pacing
from ..circuits.circuit import Circuit
from ..circuits.networks import applied, refuse_past
from ..circuits.unitaries import circuit_mpo, plain_mpo
from ..networks import rounding
from ..networks.local_sums import bounded_sum
from ..networks.mpo import MAX_BOND, Local
from ..networks.rounding import Bounded
from .words import pauli_letters

_SMALL_BOND = 128


class SumImage:
    """The map x → Σ c·circuit·x."""

    def __init__(self, n: int, terms: Sequence[tuple[complex, Circuit]]) -> None:
        plain: list[tuple[complex, Local]] = []
        self._long, error = [], 0.0
        for c, circuit in pacing.steps(terms):
            if all(len(gate.qubits) == 1 for gate in circuit.gates):
                phase, form = circuit_mpo(circuit)
                plain.append((c * phase, form))
                error += abs(c) * circuit.rounding() if pauli_letters(circuit) is None else 0.0
            elif (found := plain_mpo(circuit)) is not None:
                plain.append((c, found[0]))
                error += abs(c) * found[1]
            else:
                self._long.append((c, circuit))
        summed = bounded_sum(n, plain)
        self._plain = summed._replace(error=summed.error + error)

    def __call__(self, x: Bounded) -> Bounded:
        total = self._plain.times(x)
        for c, circuit in self._long:
            total = rounding.combined(total, applied(circuit, x), c)
            if max(map(len, total.sites)) > _SMALL_BOND:
                sites, error = rounding.at_rank(total.sites)
                refuse_past(8 * MAX_BOND, sites)
                total = Bounded(sites, total.error + error)
        return total
