"""Two rivals for the local cost C_L of the Ising-inspired system, which share no code with ours.

`quimb_cost` is the plain way to write it. `jax_cost` is the strongest rival known: an exact MPS,
a compressed MPO and one jitted scan. Both build their operators outside the timed call.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

ID = np.eye(2)
X = np.array([[0.0, 1.0], [1.0, 0.0]])
Z = np.diag([1.0, -1.0])

Gate = tuple[str, int, int]  # ("RY", parameter, qubit) or ("CZ", qubit, qubit)
Mpo = list[np.ndarray]  # sites indexed (left, right, out, in)


def layered_gates(n: int, layers: int) -> list[Gate]:
    """The layered ansatz, parameters numbered in gate order."""
    gates: list[Gate] = [("RY", q, q) for q in range(n)]
    count = n
    for first in (0, 1) * layers:
        lefts = range(first, n - 1, 2)
        gates += [("CZ", q, q + 1) for q in lefts]
        for q in lefts:
            gates += [("RY", count, q), ("RY", count + 1, q + 1)]
            count += 2
    return gates


def ising_scale(n: int, kappa: float, coupling: float) -> tuple[float, float]:
    """(zeta, eta) that put the spectrum of A in [1/kappa, 1]."""
    top = np.linalg.svd(np.eye(n) + coupling * np.eye(n, k=1), compute_uv=False).sum()
    zeta = 2 * top / (1 - 1 / kappa)
    return zeta, zeta - top


def ising_site(n: int, kappa: float, coupling: float) -> np.ndarray:
    """The bulk MPO tensor of A, entered at state 0 and left at state 2."""
    zeta, eta = ising_scale(n, kappa, coupling)
    site = np.zeros((3, 3, 2, 2))
    site[0, 0] = site[2, 2] = ID
    site[0, 1], site[1, 2] = Z, coupling * Z / zeta
    site[0, 2] = (X + eta / n * ID) / zeta
    return site


def _joint_mpo(n: int, kappa: float, coupling: float) -> Mpo:
    """One MPO whose last bond ends in H_L (index 0) and in A†A (index 1)."""
    a = ising_site(n, kappa, coupling)
    projectors = np.zeros((2, 2, 2, 2))
    projectors[0, 0] = projectors[1, 1] = ID
    projectors[0, 1] = (ID - X) / (2 * n)
    site = np.einsum("abst,cdtu,efuv->acebdfsv", a, projectors, a).reshape(18, 18, 2, 2)
    return [site[:1], *[site] * (n - 2), site[:, [17, 14]]]


def _compressed(mpo: Mpo) -> Mpo:
    sites, root2 = list(mpo), np.sqrt(2)
    for i in range(len(sites) - 1):
        left, right = sites[i].shape[:2]
        q, r = np.linalg.qr(sites[i].transpose(0, 2, 3, 1).reshape(-1, right))
        sites[i] = q.reshape(left, 2, 2, -1).transpose(0, 3, 1, 2) * root2
        sites[i + 1] = np.tensordot(r / root2, sites[i + 1], 1)
    for i in range(len(sites) - 1, 0, -1):
        left, right = sites[i].shape[:2]
        u, s, v = np.linalg.svd(sites[i].reshape(left, -1), full_matrices=False)
        rank = int((s > 1e-14 * s[0]).sum())
        sites[i] = v[:rank].reshape(rank, right, 2, 2) * root2
        carry = u[:, :rank] * s[:rank] / root2
        sites[i - 1] = np.einsum("abst,bc->acst", sites[i - 1], carry)
    return sites


def quimb_state(n: int, layers: int, theta: np.ndarray):
    """V(theta)|0> as a quimb MPS, without truncation."""
    import quimb.tensor as qtn

    circuit = qtn.CircuitMPS(n, cutoff=0.0, max_bond=2**layers)
    for name, first, second in layered_gates(n, layers):
        circuit.apply_gate(name, theta[first] if name == "RY" else first, second)
    return circuit.psi


def quimb_cost(n: int, kappa: float, layers: int = 4, coupling: float = 0.1) -> Callable:
    """theta -> C_L through quimb's CircuitMPS and two MPO expectations."""
    import quimb.tensor as qtn

    joint = _joint_mpo(n, kappa, coupling)
    operators = []
    for end in (0, 1):
        sites = _compressed([*joint[:-1], joint[-1][:, end : end + 1]])
        arrays = [sites[0][0], *sites[1:-1], sites[-1][:, 0]]
        operators.append(qtn.MatrixProductOperator(arrays, shape="lrud"))

    def cost(theta: np.ndarray) -> float:
        psi = quimb_state(n, layers, theta)
        top, bottom = (qtn.expec_TN_1D(psi.H, op, psi) for op in operators)
        return float(np.real(top / bottom))

    return cost


def jax_cost(
    n: int, kappa: float, layers: int = 4, coupling: float = 0.1
) -> tuple[Callable, Callable]:
    """(theta -> C_L, theta -> (C_L, gradient)), both jitted in float64."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    chi = 2**layers
    sites = _compressed(_joint_mpo(n, kappa, coupling))
    width = max(site.shape[1] for site in sites)
    mpo = np.zeros((n, width, width, 2, 2))
    for padded, site in zip(mpo, sites, strict=True):
        padded[: site.shape[0], : site.shape[1]] = site

    steps: list[list[str]] = [[] for _ in range(n)]
    angles: list[list[int]] = [[] for _ in range(n)]
    for name, first, second in layered_gates(n, layers):
        if name == "RY":
            steps[second].append("rotate")
            angles[second].append(first)
        else:
            steps[first].append("control")
            steps[second].append("target")
    alike: dict[tuple[str, ...], list[int]] = {}
    for q in range(n):
        alike.setdefault(tuple(steps[q]), []).append(q)

    def site_tensor(history, own):
        tensor, turns = jnp.array([1.0, 0.0]).reshape(1, 2, 1), iter(own)
        for step in history:
            left, _, right = tensor.shape
            if step == "rotate":
                half = next(turns) / 2
                c, s = jnp.cos(half), jnp.sin(half)
                tensor = jnp.einsum("st,ltr->lsr", jnp.array([[c, -s], [s, c]]), tensor)
            elif step == "control":
                tensor = jnp.einsum("as,lsr->lsar", ID, tensor).reshape(left, 2, -1)
            else:
                signs = np.array([[1.0, 1.0], [1.0, -1.0]])
                tensor = jnp.einsum("as,lsr->alsr", signs, tensor).reshape(-1, 2, right)
        left, _, right = tensor.shape
        return jnp.pad(tensor, ((0, chi - left), (0, 0), (0, chi - right)))

    def absorb(env, pair):
        tensor, site = pair
        spec = "iaj,isk,abst,jtl->kbl"
        return jnp.einsum(spec, env, tensor, site, tensor, optimize="optimal"), None

    def cost(theta):
        mps = jnp.zeros((n, chi, 2, chi))
        for history, qubits in alike.items():
            own = theta[np.array([angles[q] for q in qubits])]
            tensors = jax.vmap(partial(site_tensor, history))(own)
            mps = mps.at[np.array(qubits)].set(tensors)
        start = jnp.zeros((chi, width, chi)).at[0, 0, 0].set(1)
        env, _ = jax.lax.scan(absorb, start, (mps, mpo))
        return env[0, 0, 0] / env[0, 1, 0]

    value, both = jax.jit(cost), jax.jit(jax.value_and_grad(cost))

    def value_and_grad(theta: np.ndarray) -> tuple[float, np.ndarray]:
        cost_value, gradient = both(theta)
        return float(cost_value), np.asarray(gradient)

    return lambda theta: float(value(theta)), value_and_grad
