"""The MPS engine on one core, beside JAX and quimb."""

from collections.abc import Iterator

import numpy as np

import vqls_mps as vq

from . import baselines
from .timing import interleaved_ms, pin_to_one_core, print_table

KAPPA = 20
RIVALS = {"JAX by sites": baselines.jax_cost, "JAX by gates": baselines.jax_gate_cost}


def ours(n: int, layers: int = 4, kind: str = "local", family=vq.layered_ansatz) -> vq.Cost:
    return vq.Cost(vq.ising(n, KAPPA), family(n, layers), kind, engine="mps")


def both(name: str, cost: vq.Cost) -> dict:
    size = cost.ansatz.num_parameters
    return {name: (cost, size), f"{name} gradient": (cost.value_and_grad, size)}


def against_jax() -> Iterator[list[object]]:
    """Our time, that of each rival, and our lead over the faster: for a cost, then a gradient."""
    for n, layers in [(50, 2), (50, 4), (50, 6), (50, 8), (10, 4), (30, 4)]:
        cost = ours(n, layers)
        size, calls = cost.ansatz.num_parameters, both("ours", cost)
        theta = np.sin(np.arange(size))
        for name, rival in RIVALS.items():
            value, with_gradient = rival(n, KAPPA, layers)
            for found, wanted in zip(cost.value_and_grad(theta), with_gradient(theta), strict=True):
                np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-12)
            calls |= {name: (value, size), f"{name} gradient": (with_gradient, size)}
        ms = interleaved_ms(calls, {6: 5, 8: 1}.get(layers, 25))
        row: list[object] = [n, layers]
        for work in ("", " gradient"):
            own, theirs = ms[f"ours{work}"], [ms[f"{name}{work}"] for name in RIVALS]
            row += [own, *theirs, min(theirs) / own]
        yield row


def main() -> None:
    pin_to_one_core()
    times = ["ours (ms)", *RIVALS, "lead"]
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

    calls = {"quimb": baselines.quimb_cost(50, KAPPA), "cost": cost}
    calls |= {"all β": cost.beta, "all γ": cost.gamma, "all δ": cost.delta}
    calls["one δ"] = lambda theta: cost.delta(theta, j=25, l=3, l_prime=70)
    ms = interleaved_ms({name: (call, size) for name, call in calls.items()}, 3)
    rows = ((name, taken, taken / ms["quimb"]) for name, taken in ms.items())
    print_table(["Work", "ms", "In quimb evaluations"], rows)


if __name__ == "__main__":
    main()
