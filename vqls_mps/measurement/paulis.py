"""Algebra on sums of Pauli strings, held as bit masks."""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.numbers import EPS
from ..circuits.gates import Gate

MAX_PAULI_QUBITS = 64
MAX_STRINGS = 300_000
MAX_PRODUCTS = 8_000_000
_DENSE_QUBITS = 9
#: A sum that is this much smaller than its parts is a cancellation.
_CANCELLED = 1e-14


class Explosion(TooLargeError):
    """An expansion with too many strings."""


class Strings(NamedTuple):
    """Σ_t c[t]·X^x[t]·Z^z[t], where bit q of a mask stands for qubit q."""

    x: np.ndarray
    z: np.ndarray
    c: np.ndarray
    #: A bound on the norm of the operator that the sum stands for.
    norm: float = 1.0
    #: A bound on its distance from that operator, in the operator norm.
    error: float = 0.0

    def size(self) -> float:
        """The sum of the sizes of the coefficients, which is the scale of their rounding."""
        return float(np.abs(self.c).sum())

    def scaled(self, factor: complex) -> "Strings":
        """The sum times a number."""
        error = abs(factor) * (self.error + 2 * EPS * self.size())
        return self._replace(c=self.c * factor, norm=abs(factor) * self.norm, error=error)

    def adjoint(self) -> "Strings":
        """The Hermitian conjugate."""
        return self._replace(c=self.c.conj() * signs(self.x & self.z))

    def hermitian_weights(self) -> np.ndarray:
        """The coefficients of the words in X, Y and Z, as XZ = −iY."""
        return self.c * np.array([1, -1j, -1, 1j])[np.bitwise_count(self.x & self.z) % 4]

    def support(self) -> int:
        """The mask of the qubits acted on."""
        return int(np.bitwise_or.reduce(self.x | self.z))


def signs(masks: np.ndarray) -> np.ndarray:
    """−1 to the number of bits set."""
    return 1.0 - 2.0 * (np.bitwise_count(masks) & 1)


def string(x: int = 0, z: int = 0, c: complex = 1.0) -> Strings:
    """One string; by default the identity."""
    masks = np.array([x], np.uint64), np.array([z], np.uint64)
    return Strings(*masks, np.array([c], complex), abs(c))


def distinct(x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct pairs of masks, and for each given pair its place among them."""
    order = np.lexsort((z, x))
    x, z, fresh, places = x[order], z[order], np.ones(len(x), bool), np.empty(len(x), int)
    fresh[1:] = (x[1:] != x[:-1]) | (z[1:] != z[:-1])
    places[order] = np.cumsum(fresh) - 1
    return x[fresh], z[fresh], places


def total(parts: Iterable[Strings]) -> Strings:
    """The sum, with equal strings merged and those that cancel dropped."""
    *columns, norms, errors = zip(*parts, strict=True)
    x, z, c = map(np.concatenate, columns)
    x, z, places = distinct(x, z)
    merged = np.bincount(places, c.real) + 1j * np.bincount(places, c.imag)
    sizes = np.bincount(places, np.abs(c))
    kept = np.abs(merged) > _CANCELLED * sizes
    if kept.sum() > MAX_STRINGS:
        raise Explosion(f"more than {MAX_STRINGS:,} strings")
    lost = np.abs(merged[~kept]).sum() + EPS * np.bincount(places) @ sizes
    return Strings(x[kept], z[kept], merged[kept], sum(norms), sum(errors) + float(lost))


def _walsh(side: int) -> np.ndarray:
    index = np.arange(side)
    return signs(index[:, None] & index)


def _from_dense(matrix: np.ndarray, qubits: Sequence[int]) -> Strings:
    """The strings of a matrix in whose index bit k stands for `qubits[k]`."""
    if len(qubits) > _DENSE_QUBITS:
        raise Explosion(f"a dense gate on {len(qubits)} qubits")
    index = np.arange(len(matrix))
    weights = matrix[index[:, None] ^ index, index] @ _walsh(len(matrix)) / len(matrix)
    x, z = np.nonzero(np.abs(weights) > 0.1 * _CANCELLED * np.abs(weights).max())
    masks = np.array(
        [sum((k >> b & 1) << q for b, q in enumerate(qubits)) for k in index.tolist()], np.uint64
    )
    found = Strings(masks[x], masks[z], weights[x, z] + 0j)
    weights[x, z] = 0
    lost = np.abs(weights).sum() + EPS * len(matrix) * np.abs(matrix).sum()
    return found._replace(error=float(lost))


def _to_dense(strings: Strings, n: int) -> np.ndarray:
    index, weights = np.arange(2**n), np.zeros((2**n, 2**n), complex)
    weights[strings.x, strings.z] = strings.c
    return (weights @ _walsh(2**n))[index[:, None] ^ index, index]


def _times(left: Strings, right: Strings) -> Strings:
    pacing.beat()
    count, n = len(left.c) * len(right.c), (left.support() | right.support()).bit_length()
    if n <= _DENSE_QUBITS and count > 4 ** (n + 1):
        found, sums = _from_dense(_to_dense(left, n) @ _to_dense(right, n), range(n)), 3 * 2**n
    elif count > MAX_PRODUCTS:
        raise Explosion(f"more than {MAX_PRODUCTS:,} products of strings")
    else:
        c = np.outer(left.c, right.c) * signs(left.z[:, None] & right.x)
        x, z = left.x[:, None] ^ right.x, left.z[:, None] ^ right.z
        found, sums = total([Strings(x.ravel(), z.ravel(), c.ravel())]), 2
    error = found.error + sums * EPS * left.size() * right.size()
    error += left.norm * right.error + left.error * right.norm
    return found._replace(norm=left.norm * right.norm, error=error)


def product(*factors: Strings) -> Strings:
    """The operator product, from left to right."""
    return functools.reduce(_times, factors)


def of_gate(gate: Gate) -> Strings:
    """A gate without parameters."""
    found = _from_dense(gate.unitary(), gate.qubits[::-1])
    return found._replace(error=found.error + gate.rounding())


def of_gates(gates: Sequence[Gate]) -> Strings:
    """The unitary of gates that are applied in order."""
    return product(string(), *map(of_gate, reversed(gates)))


def conjugated(operator: Strings, gates: Iterable[Gate]) -> Strings:
    """U·operator·U†."""
    for gate in gates:
        if any(operator.support() >> q & 1 for q in gate.qubits):
            strings = of_gate(gate)
            operator = product(strings, operator, strings.adjoint())
    return operator


def shared_bases(
    x: np.ndarray, z: np.ndarray, weights: np.ndarray, limit: int
) -> list[tuple[int, int, np.ndarray]]:
    """Groups (x, z, members) of strings that agree on every qubit that they share.

    Greedy, the widest strings first: they fit into the fewest bases. It stops once past `limit`.
    """
    support = x | z
    left = np.lexsort((-weights, -np.bitwise_count(support).astype(int)))
    groups: list[tuple[int, int, np.ndarray]] = []
    taken = np.zeros(len(x), bool)
    while len(left) and len(groups) <= limit:
        pacing.beat(len(x) - len(left), len(x))
        members, wider = left, left
        basis_x = basis_z = np.uint64(0)
        while len(wider):
            basis_x, basis_z = basis_x | x[wider[0]], basis_z | z[wider[0]]
            clash = (x[members] ^ basis_x) | (z[members] ^ basis_z)
            members = members[clash & support[members] & (basis_x | basis_z) == 0]
            wider = members[support[members] & ~(basis_x | basis_z) != 0]
        groups.append((int(basis_x), int(basis_z), members))
        taken[members] = True
        left = left[~taken[left]]
    return groups
