"""`solve` on costs that come from shots."""

import json
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense
from vqls_mps.rigetti import Noise, PyQuil

from .cases import solvable, two_qubits


@pytest.mark.parametrize("optimizer", ["auto", "Powell", "bfgs"])
def test_training_reaches_a_confidence_bound_and_never_a_proof(optimizer):
    problem, ansatz, _ = solvable()
    engine = PyQuil(shots=10**8)
    solution = vq.solve(problem, ansatz, engine=engine, optimizer=optimizer, epsilon=0.15)
    assert (solution.status, solution.certified, solution.confidence) == ("reached", False, 0.95)
    assert dense.true_error(problem, ansatz, solution.parameters) < solution.epsilon_bound <= 0.15
    assert "95% confidence" in solution.message
    assert solution.optimizer == optimizer.replace("auto", "shot-bfgs")


def test_a_bound_out_of_reach_stalls_and_says_how_many_shots_it_needs():
    problem, ansatz, _ = solvable()
    solution = vq.solve(problem, ansatz, engine="pyquil", epsilon=1e-3, patience=40)
    assert solution.status == "stalled"
    assert "would need about" in solution.message
    assert dense.true_error(problem, ansatz, solution.parameters) < 0.03


@pytest.mark.parametrize("options", [{"shots": None}, {"noise": Noise(gate=1e-4), "shots": 10**6}])
def test_no_confidence_is_claimed_without_shots_or_under_noise(options):
    solution = vq.solve(*solvable()[:2], engine=PyQuil(**options), epsilon=0.5)
    assert (solution.status, solution.confidence) == ("reached", 0)
    assert "not proved" in solution.message


def test_the_seed_of_a_run_decides_its_shots_and_a_checkpoint_resumes_them():
    def run(seed, iterations, **options):
        problem, ansatz, _ = solvable()
        options |= {"seed": seed, "max_iterations": iterations, "init": [0.1, 0.2]}
        return vq.solve(problem, ansatz, engine="pyquil", **options).parameters.tolist()

    run(1, 4, checkpoint="run.h5")
    assert run(1, 9) == run(1, 9, checkpoint="run.h5") != run(2, 9)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_spsa_needs_no_tuning_to_the_scale_of_the_cost(scale):
    problem, ansatz, _ = solvable()
    problem = vq.Problem(problem.operator * scale, problem.preparation)
    options = {"cost": "local-unnormalized", "optimizer": "spsa", "max_iterations": 1000}
    assert vq.solve(problem, ansatz, epsilon=0.02, **options).certified


def test_threads_may_share_a_cost():
    problem, ansatz, theta = two_qubits()
    cost, thetas = vq.Cost(problem, ansatz, engine=PyQuil(shots=None)), np.outer(range(24), theta)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(cost, thetas))
    np.testing.assert_allclose(found, vq.Cost(problem, ansatz)(thetas), atol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 0}, "at least 1"),
        ({"method": "hadamrd"}, "Did you mean 'hadamard'"),
        ({"qvm_url": "localhost"}, "http://HOST:PORT"),
        ({"qpu": "Any", "shots": None}, "needs a number of shots"),
        ({"qpu": "Any", "qubits": [1, 1]}, "twice"),
        ({"qubits": [1]}, "goes with qpu"),
        ({"record": "data.jsonl"}, "goes with qvm_url or qpu"),
        ({"cancel_errors": True}, "needs the noise"),
        ({"noise": 0.1}, "must be a Noise"),
        ({"confidence": 95}, "less than 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(vq.InputError, match=message):
        PyQuil(**options)


def test_without_pyquil_the_commands_say_how_to_get_it():
    script = """
import json, sys
sys.modules["pyquil"] = None
import vqls_mps as vq, vqls_mps.rigetti as rigetti
from vqls_mps.cli import main
print(json.dumps(rigetti.to_quil(vq.product_ansatz(1))))
main(["validate", "ising", "-n", "2", "--kappa", "5"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert json.loads(done.stdout) == "DECLARE theta REAL[1]\nRY(theta[0]) 0\n"
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"Run: {shlex.quote(sys.executable)} -m pip install 'pyquil" in done.stderr
