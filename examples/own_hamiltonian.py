"""How does time-to-solution grow with κ once a chain has second neighbours too?"""

import matplotlib.pyplot as plt

import scaling_studies as ss
import vqls_mps as vq


def chain(n: int, kappa: float, second: float = 0.02) -> vq.Problem:
    terms = [(1.0, f"X{j}") for j in range(n)]
    terms += [(0.2, f"Z{j} Z{j + 1}") for j in range(n - 1)]
    terms += [(second, f"Z{j} Z{j + 2}") for j in range(n - 2)]
    return vq.from_hamiltonian(vq.PauliSum(n, terms), kappa)  # which proves the bound on κ


study = ss.Study(
    problem=chain,
    n=14,
    kappa=[3, 5, 8, 12, 20],
    second=[0.01, 0.05],  # each further argument of the function is an axis
    ansatz="layered",
    epsilon=0.2,
    stop="residual",
    runs=3,
)
results = ss.sweep(study, "own_hamiltonian.h5", progress=True)

figure, ax = plt.subplots(figsize=(5.5, 4), layout="constrained")
for curve, fit in ss.plot_time_to_solution(ax, ss.summarize(results), "kappa", fit="power").items():
    print(f"{curve}: {fit}")
ax.legend()
figure.savefig("own_hamiltonian.png", dpi=130)
