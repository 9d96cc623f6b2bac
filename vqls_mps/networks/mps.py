"""Matrix product states: sums, products, canonical forms and norms."""

import math

import numpy as np

from ..base import pacing
from ..base.limits import require_memory

Sites = list[np.ndarray]


def zero_state(n: int) -> Sites:
    """|0…0⟩."""
    return [np.array([1.0, 0.0]).reshape(1, 2, 1)] * n


def apply_site(operator: np.ndarray, site: np.ndarray) -> np.ndarray:
    """One MPO tensor applied to one MPS tensor. The operator's bond is the more significant."""
    product = operator.reshape(-1, 2).dot(site.transpose(1, 0, 2).reshape(2, -1))
    product = product.reshape(*operator.shape[:3], len(site), -1).transpose(0, 3, 2, 1, 4)
    return product.reshape(operator.shape[0] * site.shape[0], 2, -1)


def apply(mpo: Sites, state: Sites) -> Sites:
    """The operator applied to the state, without truncation."""
    size = sum(8 * w.size * site.size for w, site in zip(mpo, state, strict=True))
    require_memory(size, "An operator applied to this state", "Use a shallower circuit.")
    return [apply_site(w, site) for w, site in zip(mpo, pacing.steps(state), strict=True)]


def add(first: Sites, second: Sites, factor: complex = 1.0) -> Sites:
    """first + factor·second."""
    sites = []
    for a, b in zip(first, [factor * second[0], *second[1:]], strict=True):
        shape = (a.shape[0] + b.shape[0], a.shape[1], a.shape[2] + b.shape[2])
        site = np.zeros(shape, np.result_type(a, b))
        site[: a.shape[0], :, : a.shape[2]] = a
        site[a.shape[0] :, :, a.shape[2] :] = b
        sites.append(site)
    sites[0] = sites[0].sum(0, keepdims=True)
    sites[-1] = sites[-1].sum(2, keepdims=True)
    return sites


def mirrored(state: Sites) -> Sites:
    """The state with its qubits in reverse order."""
    return [site.transpose(2, 1, 0) for site in reversed(state)]


def absorb(matrix: np.ndarray, site: np.ndarray) -> np.ndarray:
    """A matrix multiplied into a site's left bond, returned with (left, physical) as its rows."""
    return (matrix @ site.reshape(len(site), -1)).reshape(-1, site.shape[2])


def transfer(environment: np.ndarray, bra: np.ndarray, ket: np.ndarray) -> np.ndarray:
    """A left environment, indexed (bra, ket), carried over one site."""
    return bra.reshape(-1, bra.shape[2]).conj().T @ absorb(environment, ket)


def sandwiched(env: np.ndarray, site: np.ndarray, operator: np.ndarray) -> np.ndarray:
    """A left environment of ⟨x|W|x⟩, indexed (bra, operator, ket), carried over one site."""
    env = np.tensordot(np.tensordot(env, site, 1), operator, ((1, 2), (0, 3)))
    return np.tensordot(site.conj(), env, ((0, 1), (0, 3))).transpose(0, 2, 1).copy()


def environments(bra: Sites, ket: Sites) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The parts of ⟨bra|ket⟩ to the left and to the right of each of the n + 1 bonds."""

    def sweep(bra: Sites, ket: Sites) -> list[np.ndarray]:
        found = [np.ones((1, 1))]
        for a, b in zip(bra, ket, strict=True):
            pacing.beat()
            found.append(transfer(found[-1], a, b))
        return found

    return sweep(bra, ket), sweep(mirrored(bra), mirrored(ket))[::-1]


def scaled_overlap(bra: Sites, ket: Sites) -> tuple[complex, int]:
    """(m, e) with ⟨bra|ket⟩ = m·2^e, which cannot underflow however long the chain is."""
    environment, exponent = np.ones((1, 1)), 0
    for a, b in zip(bra, ket, strict=True):
        pacing.beat()
        environment = transfer(environment, a, b)
        shift = math.frexp(np.abs(environment).max())[1]
        environment, exponent = environment * 2.0**-shift, exponent + shift
    return environment.item(), exponent


def overlap(bra: Sites, ket: Sites) -> complex:
    """⟨bra|ket⟩."""
    mantissa, exponent = scaled_overlap(bra, ket)
    return mantissa * math.ldexp(1.0, exponent)


def left_canonical(state: Sites) -> Sites:
    """The same state with every site but the last an isometry."""
    sites, carry = [], np.ones((1, 1))
    for site in pacing.steps(state[:-1]):
        q, carry = np.linalg.qr(absorb(carry, site))
        sites.append(q.reshape(-1, site.shape[1], q.shape[1]))
    return [*sites, absorb(carry, state[-1]).reshape(len(carry), -1, state[-1].shape[2])]


def right_canonical(state: Sites) -> Sites:
    """The same state with every site but the first an isometry."""
    return mirrored(left_canonical(mirrored(state)))


def kept_rank(values: np.ndarray, share: float) -> int:
    """How many of these singular values must stay for that share of the norm, at most, to go."""
    tails = np.sqrt(np.cumsum(values[::-1] ** 2))
    return max(1, int((tails > share * tails[-1]).sum()))


def truncated(state: Sites, share: float, max_bond: float = math.inf) -> Sites:
    """The state with the smallest bonds that lose that share of its norm, or else `max_bond`."""
    *body, last = right_canonical(state)
    sites, carry = [], np.ones((1, 1))
    for site in pacing.steps(body):
        u, s, v = np.linalg.svd(absorb(carry, site), full_matrices=False)
        rank = int(min(kept_rank(s, share / math.sqrt(len(body))), max_bond))
        sites.append(u[:, :rank].reshape(len(carry), -1, rank))
        carry = s[:rank, None] * v[:rank]
    return [*sites, absorb(carry, last).reshape(len(carry), -1, 1)]


def from_vector(vector: np.ndarray, dimension: int = 2) -> Sites:
    """A dense vector as an MPS whose sites have that dimension, without truncation."""
    sites, rest = [], vector.reshape(1, -1)
    while rest.shape[1] > dimension:
        pacing.beat()
        q, rest = np.linalg.qr(rest.reshape(dimension * len(rest), -1))
        sites.append(q.reshape(-1, dimension, len(rest)))
    return [*sites, rest.reshape(-1, dimension, 1)]


def to_vector(state: Sites) -> np.ndarray:
    """The state as a dense vector."""
    vector = np.ones((1, 1))
    for site in state:
        vector = absorb(vector, site)
    return vector.ravel()


def bloch_vectors(state: Sites) -> list[tuple[float, float, float]]:
    """⟨X⟩, ⟨Y⟩ and ⟨Z⟩ of each qubit of a unit vector."""
    vectors, env = [], np.ones((1, 1))
    for site in right_canonical(state):
        rho = np.einsum("lsr,ltr->st", absorb(env, site).reshape(site.shape), site.conj())
        vectors.append((2 * rho[1, 0].real, 2 * rho[1, 0].imag, (rho[0, 0] - rho[1, 1]).real))
        env = transfer(env, site, site)
    return vectors
