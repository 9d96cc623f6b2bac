"""The classical start against seemps' DMRG followed by mps-to-circuit and Qiskit's transpiler.

    pip install seemps mps-to-circuit
    python -m benchmarks.classical

Each row is a circuit of the rivals that none of their others beats in both error and gates. We are
then asked to certify that very error. The rivals are tuned with the answer known, and only their
quickest settings are timed. They prove nothing, and may join any two qubits. Times are CPU seconds.

A circuit with a small error can have a large residual. So the last two columns give the bound that
their circuit's residual proves, if that is below 0.1, and our gates for as small a residual.
"""

import itertools
import logging
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from mps_to_circuit import mps_to_circuit
from qiskit import QuantumCircuit, transpile
from seemps.operators import MPO
from seemps.solve import dmrg_solve
from seemps.state import DEFAULT_STRATEGY, MPS

import vqls_mps as vq
from vqls_mps.circuits.networks import bounded_state
from vqls_mps.networks import mps, rounding
from vqls_mps.networks.mps import Sites
from vqls_mps.proofs.reference import reference_of
from vqls_mps.proofs.residual import state_residual

from .timing import pin_to_one_core, print_table

SYSTEMS: dict[str, Callable[[], vq.Problem]] = {
    "Ising, n=50, κ=60": lambda: vq.ising(50, 60),
    "Ising, n=10, κ=200": lambda: vq.ising(10, 200),
    "Ising, n=50, κ=200, J=1": lambda: vq.ising(50, 200, 1.0),
    "Laplace 1D, n=12": lambda: vq.laplacian(12),
    "Laplace 2D, n=20": lambda: vq.laplacian(20, 2),
}
#: The bond that the solution is cut to, and the layers of two-qubit gates; 0 for exact unitaries.
CONVERSIONS = [(2, 0), (3, 0), (4, 0), (8, 0), (8, 2), (8, 4)]
#: The DMRG's half-sweeps and its tolerance.
EFFORTS = list(itertools.product((1, 2, 4, 8), (1e-4, 1e-7, 1e-10)))
LEAST_ERROR = 1e-6


class Point(NamedTuple):
    error: float
    gates: int
    seconds: float
    method: str
    residual_bound: float


def timed(call: Callable[..., Any], *arguments: Any, repeats: int = 1) -> tuple[Any, float]:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = call(*arguments)
        times.append(time.process_time() - start)
    return result, min(times)


def rival_solution(problem: vq.Problem, passes: int, tolerance: float) -> Sites:
    a = MPO([np.ascontiguousarray(w.transpose(0, 2, 3, 1)) for w in problem.operator.mpo()])
    b = MPS([site.copy() for site in problem.b_sites])
    strategy = DEFAULT_STRATEGY.replace(tolerance=tolerance**2, max_bond_dimension=16)
    x, _ = dmrg_solve(a, b, maxiter=passes + 1, rtol=tolerance, strategy=strategy, method="cg")
    return list(x)


def rival_circuit(sites: Sites, bond: int, layers: int) -> QuantumCircuit:
    *body, last = mps.truncated(sites, 1e-9, bond)
    cut = [site.transpose(0, 2, 1) for site in (*body, last / np.linalg.norm(last))]
    cut[0], cut[-1] = cut[0][0], cut[-1][:, 0]
    options = {"method": "approximate", "num_layers": layers, "cutoff": 1e-14} if layers else {}
    circuit = QuantumCircuit(len(sites))
    for step in mps_to_circuit(cut, **options).data:
        # Their completion of an isometry is too far from unitary for the transpiler, which raises.
        q, r = np.linalg.qr(step.matrix)
        circuit.unitary(q * np.sign(r.diagonal()), step.qubits)
    return transpile(circuit, basis_gates=["u", "cz"], optimization_level=2, seed_transpiler=0)


def errors_of(problem: vq.Problem, circuit: QuantumCircuit) -> tuple[float, float]:
    """The true error, and the bound that the residual gives."""
    gates = []
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "cz":
            gates.append(vq.Gate("CZ", *qubits))
        else:
            gates.append(vq.Gate("UNITARY", *qubits, matrix=step.matrix))
    state = bounded_state(vq.Circuit(problem.n, gates))
    return float(reference_of(problem).distance(state)), state_residual(
        problem, state
    ) / problem.sigma


def rival_front(problem: vq.Problem) -> list[Point]:
    solutions = []
    for effort in EFFORTS:
        sites, seconds = timed(rival_solution, problem, *effort)
        error = float(reference_of(problem).distance(rounding.normalised(sites)))
        solutions.append((error, seconds, sites))
    best, points = min(solutions, key=lambda solution: solution[0]), []
    for bond, layers in CONVERSIONS:
        least, _ = errors_of(problem, rival_circuit(best[2], bond, layers))
        enough = [found for found in solutions if found[0] <= max(0.3 * least, 1.05 * best[0])]
        _, solving, sites = min(enough, key=lambda solution: solution[1])
        circuit, converting = timed(rival_circuit, sites, bond, layers, repeats=2)
        gates, method = (
            circuit.count_ops().get("cz", 0),
            f"{layers} layers" if layers else f"bond {bond}",
        )
        error, bound = errors_of(problem, circuit)
        points.append(Point(error, gates, solving + converting, method, bound))
    front, error = [], math.inf
    for point in sorted(points, key=lambda point: (point.gates, point.error)):
        if point.error < error and error > LEAST_ERROR:
            front.append(point)
            error = point.error
    return front


def ready(build: Callable[[], vq.Problem]) -> vq.Problem:
    """A new problem with A and b as tensor networks, which is where both sides begin."""
    problem = build()
    _ = problem.operator.mpo(), problem.b_sites
    return problem


def our_solution(problem: vq.Problem, epsilon: float) -> vq.Solution:
    return vq.solve(problem, epsilon=epsilon, init="classical")


def gates_of(solution: vq.Solution) -> str:
    note = "" if solution.certified else f" (proves only {solution.epsilon_bound:.1e})"
    return f"{solution.ansatz.resources().two_qubit_gates}{note}"


def by_residual(problem: vq.Problem, point: Point) -> tuple[str, str]:
    if (bound := max(point.residual_bound, LEAST_ERROR)) >= 0.1:
        return "", ""
    ours = vq.solve(problem, epsilon=bound, init="classical", cost="global", stop="tightened")
    return f"{bound:.1e}", gates_of(ours)


def rows() -> Iterator[list[object]]:
    for name, build in SYSTEMS.items():
        for point in rival_front(ready(build)):
            epsilon = max(point.error, LEAST_ERROR)
            runs = (timed(our_solution, ready(build), epsilon) for _ in range(2))
            ours, seconds = min(runs, key=lambda run: run[1])
            gates = gates_of(ours)
            row = [name, point.method, f"{epsilon:.1e}", point.gates, gates, point.seconds, seconds]
            yield [*row, *by_residual(build(), point)]


def main() -> None:
    pin_to_one_core()
    np.random.seed(0)
    logging.disable(logging.WARNING)
    header = ["System", "Their method", "Error", "Their CZ", "Ours", "Their s", "Ours"]
    print_table([*header, "Their residual's bound", "Our CZ for it"], rows())


if __name__ == "__main__":
    main()
