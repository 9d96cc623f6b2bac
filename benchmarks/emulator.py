"""The emulator at 50 qubits: the price of noise and of shots, and whether its error bars hold.

Run it as `python -m benchmarks.emulator`, with `--coverage REPEATS` for the second table.
"""

import argparse

import numpy as np

import vqls_mps as vq

from .timing import interleaved_ms, pin_to_one_core, print_table, seconds

N, KAPPA = 50, 20
NOISE = vq.Noise(gate=1e-3, readout=0.01, depolarizing=0.01)


def _times(problem: vq.Problem, layers: int, engines: dict, rounds: int) -> list[list]:
    ansatz = vq.layered_ansatz(N, layers)
    costs = {name: vq.Cost(problem, ansatz, engine=engine) for name, engine in engines.items()}
    size = ansatz.num_parameters
    alone = interleaved_ms({name: (cost, size) for name, cost in costs.items()}, rounds)
    both = interleaved_ms({name: (c.value_and_grad, size) for name, c in costs.items()}, rounds)
    return [[layers, name, alone[name], both[name]] for name in costs]


def speed(problem: vq.Problem) -> None:
    exact = {
        "mps engine": "mps",
        "no noise, no shots": vq.Emulator(shots=None),
        "noise, no shots": vq.Emulator(shots=None, noise=NOISE),
        "the same, readout (0.01, 0.03)": vq.Emulator(
            shots=None, noise=vq.Noise(gate=1e-3, readout=(0.01, 0.03), depolarizing=0.01)
        ),
    }
    sampled = {f"noise, 1e{k} shots": vq.Emulator(shots=10**k, noise=NOISE) for k in (3, 6, 12)}
    tests = {"hadamard, 1e9 shots": vq.Emulator(shots=10**9, method="hadamard")}
    planning = seconds(vq.Cost, problem, vq.layered_ansatz(N, 4), engine=vq.Emulator())
    print(f"Set-up for shots, once a problem: {planning:.1f} s")
    runs = [(4, exact, 15), (4, sampled, 1), (4, tests, 1), (6, exact, 5)]
    runs.append((6, {"noise, 1e6 shots": sampled["noise, 1e6 shots"]}, 1))
    rows = (row for run in runs for row in _times(problem, *run))
    print_table(["Layers", "Engine", "Cost, ms", "With gradient, ms"], rows)


def coverage(problem: vq.Problem, repeats: int) -> None:
    """A normal draw covers by construction, so its error is also set against real shots."""
    ansatz = vq.layered_ansatz(N, 4)
    theta = vq.solve(problem, ansatz, epsilon=0.02, max_iterations=300).parameters

    def cost(**options: object) -> vq.Cost:
        return vq.Cost(problem, ansatz, engine=vq.Emulator(noise=NOISE, seed=0, **options))

    truth, drawn = cost(shots=None)(theta), []

    def row(draws: str) -> list:
        sampled = cost(shots=3000, draws=draws)
        found = [sampled.estimate(theta) for _ in range(repeats)]
        misses, errors = np.array([(one - truth, one.error) for one in found]).T
        drawn.append(np.sqrt(np.mean(misses**2)))
        inside = [float(np.mean(np.abs(misses) < z * errors)) for z in (1, 1.96)]
        stated = np.sqrt(np.mean(errors**2))
        return [draws, *inside, float(stated / drawn[0]), float(errors.std() / errors.mean())]

    header = ["Draws", "Within 1 error", "Within 1.96", "Error / spread of shots", "Its scatter"]
    print_table(header, map(row, ("exact", "normal")))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--coverage", type=int, default=0, metavar="REPEATS")
    arguments = parser.parse_args()
    pin_to_one_core()
    if arguments.coverage:
        coverage(vq.ising(N, KAPPA), arguments.coverage)
    else:
        speed(vq.ising(N, KAPPA))
