"""What the emulator's tests share."""

import math

import numpy as np
import pytest

import vqls_mps as vq
from vqls_mps.measurement.emulator.pauli import SampledPauli
from vqls_mps.rigetti import PyQuil

NOISE = vq.Noise(gate=0.02, readout=(0.03, 0.08), depolarizing=0.1)


def adapter(**options):
    pytest.importorskip("pyquil")
    return PyQuil(**options)


def angles(ansatz):
    return np.pi * np.sin(np.arange(1, ansatz.num_parameters + 1))


def ising(n, layers):
    ansatz = vq.layered_ansatz(n, layers)
    return vq.ising(n, 20), ansatz, angles(ansatz)


def twisted(n=4):
    """A complex system with strings in all three bases, and gates that point either way."""
    terms = [(1.0, "I"), (0.3, "X0 Y1"), (0.2j, f"Z1 Y{n - 1}"), (-0.25, "Y2"), (0.2, "X1 Z2")]
    problem = vq.Problem(vq.UnitarySum(n, terms), vq.Circuit(n, [vq.Gate("H", 1)]))
    gates = [vq.Gate("RY", q, parameter=q) for q in range(n)]
    gates += [vq.Gate("CNOT", 2, 0), vq.Gate("RX", 2, parameter=0, scale=-0.7), vq.Gate("T", 0)]
    gates += [vq.Gate("RZZ", 1, 2, parameter=n), vq.Gate("RY", 1, parameter=n + 1)]
    ansatz = vq.Circuit(n, gates)
    return problem, ansatz, angles(ansatz)


def as_if_wide(monkeypatch):
    """Draw shots one by one, as for a circuit that cannot be simulated whole."""
    monkeypatch.setattr(SampledPauli, "_simulation_work", lambda self: math.inf)


def gradients(engine, case, count, kind="local"):
    """Gradients [count, P] from shots, and the root mean square of their stated errors."""
    problem, ansatz, theta = case
    made = engine(problem, ansatz, kind)
    found = [made.evaluate(theta, gradient=True, residual=False) for _ in range(count)]
    stated = np.sqrt(np.mean([one.gradient_stderr**2 for one in found], axis=0))
    return np.array([one.gradient for one in found]), stated
