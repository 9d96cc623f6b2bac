"""The emulator from the outside: commands, limits and messages."""

import json
import subprocess
import sys

import numpy as np
import pytest

import vqls_mps as vq

from ..commands import run_here
from ..leaving import leave
from .support import adapter, angles, ising

SMALL = ("solve", "hardware-3q-z", "--shots", "1000", "--max-iterations", "1", "--json")


def test_shots_alone_still_mean_pyquil():
    pytest.importorskip("pyquil")
    assert json.loads(run_here(*SMALL).out)["engine"] == "pyquil"


def test_the_command_says_when_a_normal_draw_stood_in():
    for draws in ("auto", "normal"):
        result = run_here(*SMALL, "--engine", "emulator", "--draws", draws)
        assert json.loads(result.out)["engine"] == "emulator"
        assert ("normal draw" in result.out) == (draws == "normal")


def test_it_needs_no_pyquil():
    code = (
        "import sys; sys.modules['pyquil'] = None; import vqls_mps as vq; "
        "engine = vq.Emulator(method='overlap', noise=vq.Noise(gate=0.01)); "
        "vq.Cost(vq.hardware_problem('1q-z'), vq.product_ansatz(1), engine=engine)([0.3])"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("n", "noise"), [(25, None), (13, vq.Noise(gate=0.01))])
def test_the_adapter_names_the_emulator_past_its_limit(n, noise):
    with pytest.raises(vq.TooLargeError, match="--engine emulator"):
        vq.Cost(*ising(n, 1)[:2], engine=adapter(noise=noise))


def test_a_seed_repeats_its_shots():
    problem, ansatz, theta = ising(26, 1)
    first, again, other = (
        vq.Cost(problem, ansatz, engine=vq.Emulator(seed=seed))(theta) for seed in (3, 3, 4)
    )
    assert first == again != other


def test_a_ladder_is_read_from_the_end_at_which_it_starts():
    problem = vq.Problem(vq.PauliSum(40, [(1.0, "I")]), vq.Circuit(40))
    gates = [vq.Gate("RY", 39, parameter=0), *(vq.Gate("CNOT", q, q - 1) for q in range(39, 0, -1))]
    engine = vq.Emulator(shots=4000, draws="exact", seed=0)
    found = vq.Cost(problem, vq.Circuit(40, gates), engine=engine).estimate([np.pi / 2])
    assert found.error == pytest.approx(0.5 / np.sqrt(4000), rel=0.01)
    assert abs(found - 0.5) < 4 * found.error


@pytest.mark.parametrize(
    ("n", "layers", "kind", "options", "message"),
    [
        (13, 1, "local", {"method": "hadamard", "noise": vq.Noise(gate=0.01)}, "use the pauli"),
        (13, 1, "local", {"method": "overlap"}, "use the pauli"),
        (30, 1, "global", {}, "Use the local cost"),
        (65, 1, "local", {}, "64 qubits"),
        (90, 1, "local", {"method": "hadamard"}, "Hadamard tests"),
        (30, 20, "local", {"shots": None}, "fewer layers"),
        (26, 1, "local", {"shots": 10**12, "draws": "exact"}, "one by one"),
    ],
)
def test_what_is_too_large_is_refused(n, layers, kind, options, message):
    problem, ansatz, theta = ising(n, layers)
    with pytest.raises(vq.TooLargeError, match=message):
        vq.Cost(problem, ansatz, kind, engine=vq.Emulator(**options))(theta)


@pytest.mark.parametrize(
    "options", [{"draws": "all"}, {"shots": 0}, {"noise": 0.1}, {"method": "swap"}, {"seed": -1}]
)
def test_bad_options_are_named(options):
    with pytest.raises(vq.InputError, match=next(iter(options))):
        vq.Emulator(**options)


def test_a_long_draw_can_be_left():
    problem, ansatz = (
        vq.Problem(vq.PauliSum(30, [(1.0, "I")]), vq.Circuit(30)),
        vq.product_ansatz(30),
    )
    cost = vq.Cost(problem, ansatz, engine=vq.Emulator(shots=10**9, draws="exact"))
    assert leave(lambda: cost(angles(ansatz))).name == "the shots"


def test_the_shots_of_a_gradient_may_exceed_64_bits():
    problem, ansatz = vq.ising(26, 5), vq.product_ansatz(26)
    theta = np.linspace(0.5, 2, 26)
    measured = vq.Cost(problem, ansatz, engine=vq.Emulator(shots=10**18, seed=0))
    exact = vq.Cost(problem, ansatz).value_and_grad(theta)[1]
    assert measured.value_and_grad(theta)[1] == pytest.approx(exact, abs=1e-7)
