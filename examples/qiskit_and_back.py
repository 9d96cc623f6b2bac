"""A, b and the ansatz come from Qiskit, which then samples the trained circuit.

It needs `pip install '.[qiskit]'` in the clone.
"""

import matplotlib.pyplot as plt
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import real_amplitudes
from qiskit.quantum_info import SparsePauliOp, Statevector

import vqls_mps as vq

A = SparsePauliOp(["IIII", "IIZX", "ZIIZ", "XXII"], [1.0, 0.3, 0.25, 0.2])
b = QuantumCircuit(4)
b.h(range(4))
solution = vq.solve(vq.from_matrix(A, b), real_amplitudes(4, reps=4), epsilon=1e-3)
print(solution.message)

state = Statevector(solution.to_qiskit())
state.seed(0)
shots = 20_000
counts = np.bincount([int(bits, 2) for bits in state.sample_memory(shots)], minlength=16)
exact = abs(np.linalg.solve(A.to_matrix(), Statevector(b).data)) ** 2

figure, ax = plt.subplots(figsize=(5.5, 4), layout="constrained")
ax.bar(range(16), counts / shots, label=f"{shots:,} shots in Qiskit")
ax.plot(exact / exact.sum(), "o", color="black", label="classical solution")
ax.set(xlabel="basis state, in Qiskit's order", ylabel="probability", xticks=range(16))
ax.margins(y=0.2)
ax.legend(ncols=2)
figure.savefig("qiskit_and_back.png", dpi=130)
