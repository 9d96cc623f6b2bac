"""Whole commands: compilation, start-up and peak memory; then set-up and batches over threads."""

import json
import os
import tempfile
from collections.abc import Iterator

import numpy as np

import vqls_mps as vq

from .commands import vqls
from .timing import print_table, seconds

DEMO = "solve ising -n 50 --kappa 60 --epsilon 0.01 --json"
LARGE = "solve ising -n 1000 --kappa 20 --epsilon 0.01 --json"


def command(name: str, arguments: str, cache: str) -> tuple:
    with tempfile.TemporaryFile() as output:
        used = vqls(*arguments.split(), stdout=output, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        output.seek(0)
        training = json.load(output)["seconds"] if "--json" in arguments else ""
    return name, used.seconds, training, round(used.megabytes)


def commands() -> Iterator[tuple]:
    with tempfile.TemporaryDirectory() as cache:
        yield command("vqls --help", "--help", cache)
        yield command("The demo, compiling", DEMO, cache)
        yield command("The demo", DEMO, cache)
        yield command("n=1,000, κ=20, ε=0.01", LARGE, cache)


def main() -> None:
    print_table(["Command", "Wall (s)", "Of it training (s)", "Peak memory (MB)"], commands())
    cost = vq.Cost(vq.ising(50, 20), vq.layered_ansatz(50))
    set_up = seconds(lambda: vq.Cost(vq.ising(1000, 20), vq.layered_ansatz(1000)))
    print(f"\nProblem, ansatz and cost at n=1,000 are set up in {set_up:.2f} s.")
    thetas = np.random.default_rng(0).uniform(-np.pi, np.pi, (1024, cost.ansatz.num_parameters))
    rows = []
    for name, call in {"cost": cost, "with gradient": cost.value_and_grad}.items():
        loop = min(seconds(list, map(call, thetas)) for _ in range(3))
        batch = min(seconds(call, thetas) for _ in range(3))
        rows.append((name, loop, batch, loop / batch))
    print_table(["1,024 points", "Loop (s)", f"Batch, {vq.available_cpus()} cores", "Ratio"], rows)


if __name__ == "__main__":
    main()
