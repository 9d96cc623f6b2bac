"""How do a ladder of CZ gates and Nesterov's method compare with the built-in ones?"""

import matplotlib.pyplot as plt

import vqls_mps as vq


@vq.register_ansatz("ladder")
def ladder(problem: vq.Problem, depth: int = 2) -> vq.Circuit:
    n, gates = problem.n, []
    for k in range(depth + 1):
        gates += [vq.Gate("CZ", q, q + 1) for q in range(n - 1) if k]
        gates += [vq.Gate("RY", q, parameter=k * n + q) for q in range(n)]
    return vq.Circuit(n, gates)


@vq.register_optimizer("nesterov")
def nesterov(objective, state, rng, rate: float = 2.0, inertia: float = 0.9) -> None:
    state.setdefault("speed", 0 * state["theta"])  # what is in `state` survives a checkpoint
    while True:  # the objective ends this loop
        _, gradient = objective.value_and_grad(state["theta"] + inertia * state["speed"])
        state["speed"] = inertia * state["speed"] - rate * gradient
        state["theta"] = state["theta"] + state["speed"]
        objective.iterate(state["theta"])


problem = vq.ising(n=20, kappa=20)
figure, ax = plt.subplots(figsize=(5.5, 4), layout="constrained")
for ansatz in ("ladder", "layered"):
    for optimizer in ("nesterov", "bfgs"):
        solution = vq.solve(problem, ansatz, optimizer=optimizer, epsilon=0.01, max_iterations=1000)
        ax.loglog(
            solution.history.evaluations, solution.history.cost, label=f"{ansatz}, {optimizer}"
        )
        print(f"{ansatz}, {optimizer}: {solution.status} at ε = {solution.epsilon_bound:.2g}")
ax.set(xlabel="cost evaluations", ylabel="lowest local cost so far")
ax.legend()
figure.savefig("own_ansatz_and_optimizer.png", dpi=130)
