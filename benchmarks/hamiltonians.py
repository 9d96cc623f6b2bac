"""For each family of Hamiltonians: the proven κ, the time of set-up, and a default solve."""

import time

import quimb.tensor  # noqa: F401 (its import is no part of a set-up)

import vqls_mps as vq
from vqls_mps.problems import blocks

from .timing import pin_to_one_core, print_table

KAPPA, SIZES = 60, (40, 100, 200, 400)
FAMILIES = [
    (vq.ising, {"field": 0.3}),
    (vq.ising, {"boundary": "periodic"}),
    (vq.ising, {"rows": 2}),
    (vq.ising, {"disorder": 0.5}),
    (vq.ising, {"decay": 0.5}),
    (vq.ising, {"disorder": 0.5, "field": 0.3}),
    (vq.xxz, {}),
]


def main() -> None:
    pin_to_one_core()
    vq.solve(vq.ising(14, 5, field=0.1), vq.layered_ansatz(14, 1), max_iterations=1)
    rows = []
    for build, options in FAMILIES:
        problems, seconds = [], []
        for n in SIZES:
            blocks.dense_ends.cache_clear()
            start = time.perf_counter()
            problems.append(build(n, KAPPA, **options))
            seconds.append(f"{time.perf_counter() - start:.2g}")
        solution = vq.solve(problems[0], epsilon=0.2)
        least = [f"{problem.kappa_range[0]:.1f}" for problem in (problems[0], problems[-1])]
        end = f"{solution.status}, {solution.seconds:.2g} s"
        rows.append([f"{build.__name__} {options}", *least, *seconds, end])
    heads = [f"Least κ, n={n}" for n in (SIZES[0], SIZES[-1])] + [f"s, n={n}" for n in SIZES]
    print_table(["Family", *heads, "ε = 0.2"], rows)


if __name__ == "__main__":
    main()
