"""The MPS engine on one core, beside JAX and quimb."""

from collections.abc import Iterator

import numpy as np

import vqls_mps as vq

from . import baselines
from .timing import interleaved_ms, pin_to_one_core, print_table, seconds

KAPPA, MPO_BOND = 20, 11


def ours(n: int, layers: int = 4, kind: str = "local", family=vq.layered_ansatz) -> vq.Cost:
    return vq.Cost(vq.ising(n, KAPPA), family(n, layers), kind, engine="mps")


def both(name: str, cost: vq.Cost) -> dict:
    size = cost.ansatz.num_parameters
    return {name: (cost, size), f"{name} gradient": (cost.value_and_grad, size)}


def against_jax() -> Iterator[tuple]:
    for n, layers in [(50, 4), (10, 4), (30, 4), (50, 2), (50, 6)]:
        cost, (value, with_gradient) = ours(n, layers), baselines.jax_cost(n, KAPPA, layers)
        size = cost.ansatz.num_parameters
        theta = np.sin(np.arange(size))
        for found, wanted in zip(cost.value_and_grad(theta), with_gradient(theta), strict=True):
            np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-12)
        rivals = {"jax": (value, size), "jax gradient": (with_gradient, size)}
        ms = interleaved_ms(both("ours", cost) | rivals, 5 if layers == 6 else 25)
        row: list[object] = [n, layers]
        for work in ("", " gradient"):
            row += [ms[f"ours{work}"], ms[f"jax{work}"], ms[f"jax{work}"] / ms[f"ours{work}"]]
        yield tuple(row)


def product_rate() -> float:
    """The best GFlop/s of NumPy's float64 matrix product, over sizes that fit in cache."""
    rates = []
    for side in (64, 96, 128, 256, 512):
        a, b, out = np.random.default_rng(0).normal(size=(3, side, side))
        rates.append(2e-9 * side**3 / min(seconds(np.matmul, a, b, out=out) for _ in range(50)))
    return max(rates)


def product_flops(n: int, layers: int) -> int:
    """The ket and the bra product of each site, for a cost."""
    return n * 2 * (2 * 2 * MPO_BOND * (2**layers) ** 3)


def main() -> None:
    pin_to_one_core()
    times = ["ours (ms)", "JAX (ms)", "ratio"]
    print_table(["n", "Layers", *times, *(f"gradient: {name}" for name in times)], against_jax())

    cost = ours(50)
    size = cost.ansatz.num_parameters
    ms = interleaved_ms(
        both("local", cost)
        | both("global", ours(50, kind="global"))
        | both("complex", ours(50, family=vq.complex_layered_ansatz))
        | both("n=500", ours(500)),
        25,
    )
    print_table(
        ["Work", "Cost (ms)", "Over local", "With gradient (ms)", "Over local"],
        (
            (name, ms[name], ms[name] / ms["local"], slow, slow / ms["local gradient"])
            for name in ("local", "global", "complex", "n=500")
            for slow in [ms[f"{name} gradient"]]
        ),
    )
    rate, reached = product_rate(), 1e-6 * product_flops(50, 4) / ms["local"]
    print(f"\nA cost runs at {reached:.0f} GFlop/s: {reached / rate:.0%} of NumPy's {rate:.0f}.")

    calls = {"quimb": baselines.quimb_cost(50, KAPPA), "cost": cost}
    calls |= {"all β": cost.beta, "all γ": cost.gamma, "all δ": cost.delta}
    calls["one δ"] = lambda theta: cost.delta(theta, j=25, l=3, l_prime=70)
    ms = interleaved_ms({name: (call, size) for name, call in calls.items()}, 3)
    rows = ((name, taken, taken / ms["quimb"]) for name, taken in ms.items())
    print_table(["Work", "ms", "In quimb evaluations"], rows)


if __name__ == "__main__":
    main()
