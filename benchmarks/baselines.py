"""Three rivals for the local cost C_L of the Ising-inspired system, which share no code with ours.

`quimb_cost` is the plain way to write it. The other two are the strongest known, each a jitted scan
over a compressed MPO: `jax_cost` forms the tensors of an exact MPS, and `jax_gate_cost` takes the
gates one by one, after TensorCircuit-NG's recipe. All build their operators outside the timed call.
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


def _padded_mpo(n: int, kappa: float, coupling: float) -> np.ndarray:
    sites = _compressed(_joint_mpo(n, kappa, coupling))
    width = max(site.shape[1] for site in sites)
    mpo = np.zeros((n, width, width, 2, 2))
    for padded, site in zip(mpo, sites, strict=True):
        padded[: site.shape[0], : site.shape[1]] = site
    return mpo


def _jitted(cost: Callable) -> tuple[Callable, Callable]:
    import jax

    value, both = jax.jit(cost), jax.jit(jax.value_and_grad(cost))

    def value_and_grad(theta: np.ndarray) -> tuple[float, np.ndarray]:
        cost_value, gradient = both(theta)
        return float(cost_value), np.asarray(gradient)

    return lambda theta: float(value(theta)), value_and_grad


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
    mpo = _padded_mpo(n, kappa, coupling)
    width = mpo.shape[1]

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

    return _jitted(cost)


def jax_gate_cost(
    n: int, kappa: float, layers: int = 6, coupling: float = 0.1
) -> tuple[Callable, Callable]:
    """Like `jax_cost`, for even n, but no site tensor is formed: cotengra orders the gates."""
    import cotengra
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    signs, chi = np.array([[1.0, 1.0], [1.0, -1.0]]), 2**layers
    mpo = _padded_mpo(n, kappa, coupling)
    width = mpo.shape[1]
    own: list[list[int]] = [[] for _ in range(n)]
    for name, parameter, qubit in layered_gates(n, layers):
        if name == "RY":
            own[qubit].append(parameter)

    def turns(angles):
        c, s = jnp.cos(angles / 2), jnp.sin(angles / 2)
        return jnp.stack([jnp.stack([c, -s], -1), jnp.stack([s, c], -1)], -2)

    def wire(angles, odd):
        """A qubit's history as small tensors. A right bond is its value at that CZ."""
        r = turns(angles)
        if not odd:
            return [r[0][:, 0], *jnp.einsum("kru,lu,kup->kplr", r[2::2], signs, r[1::2])]
        first = jnp.einsum("ru,lu,u->lr", r[1], signs, r[0][:, 0])
        return [first, *jnp.einsum("kru,lu,kup->kplr", r[3::2], signs, r[2:-1:2]), r[-1]]

    def legs(side, odd):
        left, right = ([f"{side}{end}{k}" for k in range(layers)] for end in "lr")
        if odd:
            middle = zip(right, left[1:], right[1:], strict=False)
            return [(left[0], right[0]), *middle, (side, right[-1])]
        return [(right[0],), *zip(right, left, [*right[1:], side], strict=True)]

    def cut(end):
        bra, ket = ([f"{side}{end}{k}" for k in range(layers)] for side in "bk")
        return (*bra, "w" + end, *ket)

    def order(odd):
        inputs = [*legs("b", odd), *legs("k", odd), ("wl", "wr", "b", "k"), cut("l")]
        names = dict.fromkeys(leg for tensor in inputs for leg in tensor)
        symbol = {leg: cotengra.get_symbol(k) for k, leg in enumerate(names)}
        sizes = {symbol[leg]: width if leg[0] == "w" else 2 for leg in names}
        *inputs, output = (tuple(map(symbol.get, tensor)) for tensor in (*inputs, cut("r")))
        tree = cotengra.array_contract_tree(
            inputs, output, sizes, optimize="greedy", canonicalize=False
        )
        tree.simulated_anneal_(minimize="combo-64", tsteps=20, numiter=20, seed=0)
        tree.subtree_reconfigure_(minimize="combo-64")
        return cotengra.ContractionTree.from_path(inputs, output, sizes, path=tree.get_path())

    orders = {odd: order(odd) for odd in (1, 0)}

    def absorb_pair(env, pair):
        for odd, angles, site in zip(orders, *pair, strict=True):
            tensors = wire(angles, odd)
            env = orders[odd].contract([*tensors, *tensors, site, env], backend="jax")
        return env, None

    def cost(theta):
        first, last = turns(theta[np.array(own[0])]), turns(theta[np.array(own[-1])])
        u, v = first[0][:, 0][None], last[0][:, 0][None]
        for k in range(1, layers + 1):
            u = (u[:, :, None] * first[k].T).reshape(-1, 2)
            v = (v[:, None] * signs).reshape(-1, 2) @ last[k].T
        bits = (2,) * layers
        env = jnp.einsum("is,bst,jt->ibj", u, mpo[0, 0], u).reshape(*bits, width, *bits)
        pairs = theta[np.array(own[1:-1])].reshape(-1, 2, 2 * layers + 1)
        step = jax.checkpoint(absorb_pair) if layers > 6 else absorb_pair
        env, _ = jax.lax.scan(step, env, (pairs, mpo[1:-1].reshape(-1, 2, *mpo.shape[1:])))
        ends = jnp.einsum("iaj,is,abst,jt->b", env.reshape(chi, width, chi), v, mpo[-1, :, :2], v)
        return ends[0] / ends[1]

    return _jitted(cost)
