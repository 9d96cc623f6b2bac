"""The state-vector engine on one core, beside PennyLane's lightning.qubit (install pennylane).

The rival measures H_L and A†A in one circuit and differentiates both by the adjoint method. It
is timed through a QNode, and on a bare tape, which skips PennyLane's own processing. The
observables are Pauli sums or sparse matrices, and the faster of the two forms counts.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pennylane as qml

import vqls_mps as vq

from .timing import interleaved_ms, pin_to_one_core, print_table


def observables(problem: vq.Problem) -> dict[str, list]:
    n = problem.n
    a = qml.pauli.PauliSentence()
    for c, circuit in problem.operator.terms:
        a[qml.pauli.PauliWord({gate.qubits[0]: gate.name for gate in circuit.gates})] = c
    flipped = {qml.pauli.PauliWord({j: "X"}): -0.5 / n for j in range(n)}
    sums = [a @ qml.pauli.PauliSentence({qml.pauli.PauliWord({}): 0.5} | flipped) @ a, a @ a]
    for total in sums:
        total.prune(1e-18)
        total.update({word: np.real(c) for word, c in total.items()})
    matrices = [total.to_mat(range(n), format="csr") for total in sums]
    return {
        "sums": [total.operation(wire_order=range(n)) for total in sums],
        "sparse": [qml.SparseHamiltonian(matrix, range(n)) for matrix in matrices],
    }


def rivals(ansatz: vq.Circuit, measured: list) -> dict[str, Callable]:
    device = qml.device("lightning.qubit", wires=ansatz.n)

    def circuit(theta: np.ndarray) -> list:
        for gate in ansatz.gates:
            if gate.name == "CZ":
                qml.CZ(gate.qubits)
            else:
                qml.RY(theta[gate.parameter], gate.qubits)
        return [qml.expval(observable) for observable in measured]

    node = qml.QNode(circuit, device, diff_method="adjoint")

    def node_cost(theta: np.ndarray) -> float:
        top, bottom = node(theta)
        return top / bottom

    def node_gradient(theta: np.ndarray) -> np.ndarray:
        return qml.grad(node_cost)(qml.numpy.array(theta))

    def tape(theta: np.ndarray) -> qml.tape.QuantumScript:
        script = qml.tape.make_qscript(circuit)(theta)
        return script.copy(trainable_params=range(len(theta)))

    def tape_gradient(theta: np.ndarray) -> np.ndarray:
        (top, bottom), (d_top, d_bottom) = device.execute_and_compute_derivatives(tape(theta))
        return (np.array(d_top) - top / bottom * np.array(d_bottom)) / bottom

    return {
        "node cost": node_cost,
        "tape cost": lambda theta: np.divide(*device.execute(tape(theta))),
        "node gradient": node_gradient,
        "tape gradient": tape_gradient,
    }


def rows() -> Iterator[tuple]:
    for n in (4, 10, 16):
        problem, ansatz = vq.ising(n, 20), vq.layered_ansatz(n, 4)
        cost = vq.Cost(problem, ansatz, engine="statevector")
        calls = {"ours cost": cost, "ours gradient": cost.value_and_grad}
        theta = np.sin(np.arange(ansatz.num_parameters))
        wanted = dict(zip(("cost", "gradient"), cost.value_and_grad(theta), strict=True))
        for form, measured in observables(problem).items():
            for name, call in rivals(ansatz, measured).items():
                np.testing.assert_allclose(call(theta), wanted[name.split()[1]], atol=1e-12)
                calls[f"{form} {name}"] = call
        timed = {name: (call, len(theta)) for name, call in calls.items()}
        ms = interleaved_ms(timed, 1 if n == 16 else 5)
        for work in wanted:
            own = ms[f"ours {work}"]
            node, tape = (
                min(ms[f"{form} {way} {work}"] for form in ("sums", "sparse"))
                for way in ("node", "tape")
            )
            yield n, work, own, node, tape, min(node, tape) / own


if __name__ == "__main__":
    pin_to_one_core()
    print_table(["n", "Work", "Ours (ms)", "QNode (ms)", "Tape (ms)", "Lead"], rows())
