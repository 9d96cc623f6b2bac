"""The Poisson equation on 64 × 64 points, with a source and a sink, by training 12 qubits."""

import matplotlib.pyplot as plt
import numpy as np

import vqls_mps as vq


def source(x, y):
    def bump(a, b):
        return np.exp(-((x - a) ** 2 + (y - b) ** 2) / 0.02)

    return bump(0.3, 0.3) - bump(0.7, 0.6)


problem = vq.laplacian(n=12, dimensions=2, b=source)
solution = vq.solve(problem, epsilon=0.05, progress=True)
print(solution.message)
print(f"A classical solver finds a true error of {solution.true_error():.1e}.")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
left.semilogy(solution.history.evaluations, np.minimum(solution.history.bound, 1))
left.set(xlabel="cost evaluations", ylabel="ε that the stop rule grants")
potential = solution.vector().reshape(problem.grid).T
most = abs(potential).max()
image = right.imshow(
    potential, origin="lower", extent=(0, 1, 0, 1), cmap="RdBu_r", clim=(-most, most)
)
right.set(xlabel="x", ylabel="y")
figure.colorbar(image, label="potential")
figure.savefig("poisson_2d.png", dpi=130)
