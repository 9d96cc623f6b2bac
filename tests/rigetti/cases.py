"""Small systems with no symmetry between their qubits."""

import numpy as np

import vqls_mps as vq
from vqls_mps.rigetti import PyQuil


def on(qpu, **options):
    return PyQuil(qpu=qpu, **{"seed": 0, "announce": lambda text: None} | options)


def two_qubits():
    """(problem, ansatz, theta), complex."""
    operator = vq.UnitarySum(2, [(1.0, "I"), (0.3 - 0.1j, "X0 Y1"), (0.2j, "H1")])
    problem = vq.Problem(
        operator, vq.Circuit(2, [vq.Gate("RY", 0, angle=0.9), vq.Gate("CNOT", 0, 1)])
    )
    gates = [vq.Gate("RY", 0, parameter=0), vq.Gate("RX", 1, parameter=1), vq.Gate("CZ", 0, 1)]
    return problem, vq.Circuit(2, gates), np.array([-0.7, 2.1])


def solvable():
    """(problem, ansatz, best angles), for A = (1 + 0.4·X0)(1 + 0.25·Z1), b = |0+⟩."""
    operator = vq.PauliSum(2, [(1.0, "I"), (0.4, "X0"), (0.25, "Z1"), (0.1, "X0 Z1")])
    problem = vq.Problem(operator, vq.Circuit(2, [vq.Gate("H", 1)]))
    return problem, vq.product_ansatz(2), 2 * np.arctan([-0.4, 1.25 / 0.75])
