"""What would a noisy 50-qubit machine measure at angles that are certified to be right?"""

import matplotlib.pyplot as plt
import numpy as np

import vqls_mps as vq

problem, ansatz = vq.ising(n=50, kappa=20), vq.layered_ansatz(n=50, layers=2)
solution = vq.solve(problem, ansatz, epsilon=0.02)
print(solution.message)


def measured(gate_noise: float, shots: int | None) -> vq.Estimate:
    engine = vq.Emulator(shots=shots, noise=vq.Noise(gate=gate_noise), seed=0)
    return vq.Cost(problem, ansatz, engine=engine).estimate(solution.parameters)


figure, ax = plt.subplots(figsize=(5.5, 4), layout="constrained")
rates = np.geomspace(1e-6, 1e-2, 9)
ax.loglog(rates, [measured(rate, None) for rate in rates], label="exact noisy cost")
drawn = [measured(rate, 10**6) for rate in rates[2::3]]
errors = [estimate.error for estimate in drawn]
ax.errorbar(rates[2::3], drawn, errors, fmt="o", capsize=3, label="from a million shots")
ax.axhline(solution.cost, color="grey", linestyle=":", label="without noise")
ax.set(xlabel="chance of an error on each qubit of a gate", ylabel="local cost")
ax.legend()
figure.savefig("shots_and_noise.png", dpi=130)
