"""Systems too wide for dense algebra, whose answers follow from their structure.

An operator that acts on one basis state in 2^100 has no Frobenius norm to speak of, and no small
system shows what becomes of it.
"""

import math

import numpy as np
import pytest
import quimb.tensor as qtn
from hypothesis import given, settings, strategies as st

import vqls_mps as vq

N = 161
CONTROLS = [0, *range(1, N - 1, 2)]
ON = [int(q in CONTROLS) for q in range(N)]
FLIPPED = [*ON[:-1], 1]


def many_controls():
    """X on the last qubit where all CONTROLS are 1 (Barenco et al. 1995, Lemma 7.2)."""
    up = [vq.Gate("CCNOT", q, q + 1, q + 2) for q in range(0, N - 2, 2)]
    return up[:0:-1] + up + up[-2:0:-1] + up[:-1]


def basis_state(bits):
    return [vq.Gate("X", q) for q, bit in enumerate(bits) if bit]


def angles(bits):
    return math.pi * np.array(bits, float)


def run_classically(gates, bits):
    bits = list(bits)
    for gate in gates:
        *controls, target = gate.qubits
        if gate.name == "SWAP":
            bits[controls[0]], bits[target] = bits[target], bits[controls[0]]
        else:
            bits[target] ^= all(bits[q] for q in controls)
    return bits


@pytest.fixture(scope="module")
def controlled():
    """A = 1 + MCX/2 and b = |ON⟩, so that x = (2·|ON⟩ − |FLIPPED⟩)/√5."""
    assert run_classically(many_controls(), ON) == FLIPPED
    a = vq.UnitarySum(N, [(1.0, "I"), (0.5, vq.Circuit(N, many_controls()))])
    return vq.Problem(a, vq.Circuit(N, basis_state(ON)))


def test_a_gate_with_many_controls_in_a_is_not_lost(controlled):
    cost = vq.Cost(controlled, vq.product_ansatz(N), "global")
    assert cost(angles(ON)) == pytest.approx(0.2, abs=1e-12)
    assert cost.beta(angles(ON), l=0, l_prime=1) == pytest.approx(0, abs=1e-12)
    assert cost.epsilon_bound(angles(ON)) >= 1 / math.sqrt(5)
    error = cost.true_error(angles(ON))
    assert abs(error - 1 / math.sqrt(5)) <= error.error < 1e-7


def test_that_system_is_solved_and_its_observables_are_right(controlled):
    solution = vq.solve(controlled, vq.product_ansatz(N), epsilon=1e-5, cost="global")
    assert solution.certified
    assert solution.amplitude(FLIPPED) / solution.amplitude(ON) == pytest.approx(-0.5, abs=1e-4)
    z = solution.expectation(f"Z{N - 1}")
    assert abs(z - 0.6) <= z.error < 3e-5


def test_the_proof_does_not_rest_on_the_mpo_that_is_trained_on(monkeypatch):
    a = vq.UnitarySum(N, [(1.0, "I"), (0.5, vq.Circuit(N, many_controls()))])
    monkeypatch.setattr(a, "mpo", vq.PauliSum(N, [(1.5, "I")]).mpo)
    problem = vq.Problem(a, vq.Circuit(N, basis_state(ON)))
    cost = vq.Cost(problem, vq.product_ansatz(N), "global")
    assert cost(angles(ON)) < 1e-20
    assert cost.epsilon_bound(angles(ON)) >= 1 / math.sqrt(5)


def test_a_gate_with_many_controls_in_u_is_not_lost():
    b = vq.Circuit(N, basis_state(ON) + many_controls())
    cost = vq.Cost(vq.Problem(vq.PauliSum(N, [(1.0, "I")]), b), vq.product_ansatz(N), "global")
    assert cost(angles(ON)) == pytest.approx(1) and cost.epsilon_bound(angles(ON)) == 1
    assert cost.epsilon_bound(angles(FLIPPED)) < 1e-8


def test_nor_is_it_lost_from_the_projector_of_the_local_cost():
    from vqls_mps.circuits.unitaries import projector
    from vqls_mps.networks import mps

    b = vq.Circuit(N, basis_state(ON) + many_controls())
    zero = projector(b.gates, N - 1, 0).spread(N)
    for bits, expected in ((ON, 0), (FLIPPED, 1)):
        x = [np.eye(2)[bit].reshape(1, 2, 1) for bit in bits]
        assert mps.overlap(x, mps.apply(zero, x)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("max_bond", [None, 2])
def test_a_gate_with_many_controls_in_the_ansatz_is_not_lost(max_bond):
    turn = vq.Gate("RY", N - 1, parameter=0)
    ansatz = vq.Circuit(N, [*basis_state(ON), turn, *many_controls()])
    problem = vq.Problem(vq.PauliSum(N, [(1.0, "I")]), vq.Circuit(N, basis_state(FLIPPED)))
    cost = vq.Cost(problem, ansatz, "global", max_bond=max_bond)
    assert cost([0.2]) == pytest.approx(math.sin(0.1) ** 2, abs=1e-12)
    assert 0 <= cost.epsilon_bound([0.2]) - math.sin(0.1) < (1e-3 if max_bond else 1e-8)


@settings(max_examples=6)
@given(st.integers(0, 2**32))
def test_random_reversible_circuits(seed):
    """P = R·X·R† is its own inverse, so A = 1 + t·P has the solution b − t·P·b."""
    rng, n = np.random.default_rng(seed), 120
    gates = []
    for first in rng.permutation(np.arange(0, n - 2, 2)).tolist():
        name, width = [("CCNOT", 3), ("CNOT", 2), ("SWAP", 2)][rng.integers(3)]
        gates.append(vq.Gate(name, *(first + rng.permutation(3)[:width]).tolist()))
    p, t = [*gates, vq.Gate("X", n // 2), *gates[::-1]], rng.uniform(0.05, 0.4)
    bits = rng.integers(0, 2, n).tolist()
    assert run_classically(p, bits) != bits
    a = vq.UnitarySum(n, [(1.0, "I"), (t, vq.Circuit(n, p))])
    cost = vq.Cost(vq.Problem(a, vq.Circuit(n, basis_state(bits))), vq.product_ansatz(n), "global")
    assert cost(angles(bits)) == pytest.approx(t**2 / (1 + t**2), abs=1e-12)
    assert 0 <= cost.epsilon_bound(angles(bits)) - t / (1 - t) < 1e-8


@pytest.mark.parametrize("off", [0.0, 1e-3])
def test_clifford_circuits_in_a_in_u_and_in_the_ansatz(off):
    """With the GHZ circuit C, C·Z₀·C† is X…X. It keeps b = GHZ, and flips its partner's sign."""
    n = 150
    ladder = [vq.Gate("CNOT", q, q + 1) for q in range(n - 1)]
    ghz = vq.Circuit(n, [vq.Gate("H", 0), *ladder])
    flip = vq.Circuit(n, [*ghz.inverse().gates, vq.Gate("Z", 0), *ghz.gates])
    problem = vq.Problem(vq.UnitarySum(n, [(1.0, "I"), (0.5, flip)]), ghz)
    cost = vq.Cost(problem, vq.Circuit(n, [vq.Gate("RY", 0, parameter=0), *ladder]), "global")
    assert 0 <= cost.epsilon_bound([math.pi / 2 + off]) - math.sin(off / 2) < 1e-8


@pytest.mark.parametrize("gauge", [1.0, 8.0, 0.125])
def test_an_mpo_that_differs_from_one_on_a_single_state(gauge):
    """A = 1 − 0.9·|1…1⟩⟨1…1| and b = |1…1⟩⊗|+⟩, so x ∝ |1…10⟩ + 10·|1…11⟩.

    The gauge makes the two halves of the chain as large and as small as 1e180.
    """
    n, site = 400, np.zeros((2, 2, 2, 2))
    site[0, 0], site[1, 1] = np.eye(2), np.diag([0.0, 1.0])
    sites = [site * gauge ** (1 if q < n // 2 else -1) for q in range(n)]
    sites[0], sites[-1] = sites[0][0] - 0.9 * sites[0][1], sites[-1].sum(1)
    b = vq.Circuit(n, [*basis_state([1] * (n - 1)), vq.Gate("H", n - 1)])
    problem = vq.from_matrix(qtn.MatrixProductOperator(sites, shape="lrud"), b, sigma=0.1)
    cost = vq.Cost(problem, vq.product_ansatz(n), "global")
    theta = angles([1] * (n - 1) + [0.5])
    assert cost.epsilon_bound(theta) >= 9 / math.sqrt(202)
    theta[-1] = 2 * math.atan(10)
    assert 1e-13 < cost.epsilon_bound(theta) < 1e-8
