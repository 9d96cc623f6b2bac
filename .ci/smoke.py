"""Uses each dependency once, through an installed package. Arguments name what else is there."""

import logging
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np

import vqls_mps as vq

STUDY = """
problem = "ising"
n = 4
kappa = [5, 10]
epsilon = [0.1]
runs = 2
optimizer = "lbfgs"
max_iterations = 200
"""


def command(text: str) -> str:
    """The output of `vqls`, which must succeed."""
    vqls = Path(sys.executable).with_name("vqls")
    result = subprocess.run([vqls, *text.split()], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def assert_solves(solution: vq.Solution, exact: np.ndarray) -> None:
    x, exact = (v / np.linalg.norm(v) for v in (solution.vector(), exact))
    assert solution.certified, solution.message
    assert np.linalg.norm(x - np.vdot(exact, x) * exact) <= solution.epsilon_bound


def main(present: list[str]) -> None:
    said: list[logging.LogRecord] = []
    logging.getLogger("vqls_mps").addFilter(said.append)
    problem = vq.ising(4, 5)
    exact = np.linalg.solve(problem.operator.dense(), np.ones(16))
    for engine in ("statevector", "mps"):
        assert_solves(solution := vq.solve(problem, epsilon=0.02, engine=engine, seed=0), exact)
    ansatz, theta = solution.ansatz, solution.parameters
    cost = vq.Cost(problem, ansatz, engine="statevector")(theta)
    assert np.isclose(vq.Cost(problem, ansatz, engine="autoray")(theta), cost, rtol=0, atol=1e-12)

    truncated = vq.solve(problem, vq.layered_ansatz(4, 3), epsilon=0.05, max_bond=2, seed=0)
    assert truncated.engine == "truncated"
    assert_solves(truncated, exact)
    state = np.ravel(solution.to_quimb().to_dense())
    assert np.allclose(state, ansatz.vector(theta))
    assert np.allclose(state, vq.from_qasm(ansatz.to_qasm()).vector(theta))

    solution.save("run.h5")
    assert np.array_equal(vq.load("run.h5").parameters, theta)
    Path("A.csv").write_text("2,1,0\n1,2,1\n0,1,2\n")
    assert_solves(vq.solve(vq.read_problem("A.csv"), seed=0), np.array([1.0, 0.0, 1.0]))

    Path("study.toml").write_text(STUDY)
    command("sweep study.toml -o results.h5 --workers 1")
    assert "4 of 4 runs finished" in command("status results.h5")
    command("plot results.h5 -o plot.png -x kappa")
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")

    if "cluster" in present:
        import submitit  # noqa: F401
        from distributed import LocalCluster

        with LocalCluster(
            n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster:
            command(f"sweep study.toml -o dask.h5 --dask {cluster.scheduler_address}")
        assert "4 of 4 runs finished" in command("status dask.h5")
    if "rigetti" in present:
        from vqls_mps.rigetti import PyQuil

        assert np.isclose(vq.Cost(problem, ansatz, engine=PyQuil(shots=None))(theta), cost)
    if "qiskit" in present:
        from qiskit.circuit.library import real_amplitudes
        from qiskit.quantum_info import SparsePauliOp, Statevector

        A = SparsePauliOp(["II", "XZ", "IZ"], [2, 0.3, 0.5])
        found = vq.solve(vq.from_matrix(A), real_amplitudes(2), seed=0)
        assert_solves(found, np.linalg.solve(A.to_matrix(), np.ones(4)))
        assert np.allclose(Statevector(found.to_qiskit()).data, found.state())

    slower = [record.getMessage() for record in said if "costs speed" in record.getMessage()]
    assert not slower, slower
    versions = (
        f"{name} {metadata.version(name)}" for name in ("numpy", "numba", "quimb", "autoray")
    )
    print(f"passed on Python {sys.version.split()[0]} with {', '.join(versions)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
