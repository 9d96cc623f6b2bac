"""Bad input is refused with its cause, and oversized input before anything is allocated."""

import tracemalloc

import numpy as np
import pytest

import vqls_mps as vq

PROBLEM, ANSATZ = vq.ising(4, 20), vq.layered_ansatz(4, 1)
THETA = np.zeros(ANSATZ.num_parameters)


def cost():
    return vq.Cost(PROBLEM, ANSATZ)


def solve(**options):
    return vq.solve(PROBLEM, ANSATZ, **options)


BAD = {
    "kappa must be greater than 1": lambda: vq.ising(4, 1),
    "kappa must be a finite": lambda: vq.ising(4, np.nan),
    "n must be at least 2": lambda: vq.ising(1, 20),
    "n must be a whole number": lambda: vq.ising(4.5, 20),
    "epsilon must be greater than 0 and less than 1, not 0": lambda: solve(epsilon=0),
    "epsilon must be greater than 0 and less than 1, not 1": lambda: solve(epsilon=1),
    "NaN": lambda: cost()(THETA + np.nan),
    r"10 parameters, but the angles have shape \(9,\)": lambda: cost().value_and_grad(THETA[1:]),
    r"shape \(3,\)": lambda: solve(init=[1, 2, 3]),
    "real numbers": lambda: cost().delta(THETA + 1j),
    "5 qubits, but the problem has 4": lambda: vq.solve(PROBLEM, vq.layered_ansatz(5)),
    "Did you mean 'local'": lambda: vq.Cost(PROBLEM, ANSATZ, "lokal"),
    "Did you mean 'mps'": lambda: solve(engine="mpss"),
    "Unknown optimizer": lambda: solve(optimizer="annealing"),
    "Unknown init": lambda: solve(init="zero"),
    "Unknown stop rule": lambda: solve(stop="never"),
    "Unknown ansatz": lambda: vq.solve(PROBLEM, "deep"),
    "max_iterations must be at least 1": lambda: solve(max_iterations=0),
    "j must pick from 0 to 3": lambda: cost().delta(THETA, j=4),
    "no parameters": lambda: vq.solve(PROBLEM, vq.Circuit(4)),
    "needs engine='statevector'": lambda: solve(optimizer="levenberg-marquardt", engine="autoray"),
    "not unitary": lambda: vq.Gate("UNITARY", 0, matrix=[[1, 1], [0, 1]]),
    "outside the circuit": lambda: vq.Circuit(2, [vq.Gate("CZ", 1, 2)]),
    "2 distinct qubit": lambda: vq.Gate("CZ", 1, 1),
    "not a Pauli word": lambda: solve(max_iterations=1).expectation("H0"),
    "needs 4 bits": lambda: solve(max_iterations=1).amplitude("012"),
}
LARGE = {
    "bond dimension 16,384": lambda: vq.Cost(vq.ising(50, 20), vq.layered_ansatz(50, 14)),
    r"bond dimension 2\^70": lambda: vq.solve(vq.ising(50, 20), vq.layered_ansatz(50, 70)),
    "limited to 26 qubits": lambda: vq.solve(vq.ising(40, 20), engine="statevector"),
    "limited to 10 qubits": lambda: vq.solve(vq.ising(11, 20), "qaoa"),
    "at most 10,000": lambda: vq.ising(10**9, 20),
    "number of gates": lambda: vq.layered_ansatz(50, 10**9),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_input(cause):
    with pytest.raises(vq.InputError, match=cause):
        BAD[cause]()


@pytest.mark.parametrize("cause", LARGE)
def test_oversized_input(cause, monkeypatch):
    monkeypatch.setenv("VQLS_MAX_MEMORY_GB", "8")
    tracemalloc.start()
    try:
        with pytest.raises(vq.TooLargeError, match=cause):
            LARGE[cause]()
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
