"""How large is the gradient at a random start, under the local and the global cost?"""

import matplotlib.pyplot as plt

import scaling_studies as ss

study = ss.Study(
    n=[4, 8, 16, 32, 64], kappa=20, layers=2, cost=["local", "global"], train=False, runs=30
)
results = ss.sweep(study, "barren_plateau.h5", progress=True)

# A power of n is straight on one pair of axes, and an exponential on the other.
figure, axes = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
for ax, cost, law in zip(axes, ("local", "global"), ("power", "exponential"), strict=True):
    typical = ss.summarize(results.select(cost=cost), quantity="gradient_norm")
    (fit,) = ss.plot_time_to_solution(ax, typical, "n", fit=law, label=f"{cost} cost").values()
    ax.set_ylabel("median length of the gradient")
    ax.legend()
    print(f"{cost} cost: {fit}")
figure.savefig("barren_plateau.png", dpi=130)
