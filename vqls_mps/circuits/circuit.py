"""Circuits: immutable lists of gates, with or without parameters."""

import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import pacing
from ..base.errors import InputError, integer
from ..base.limits import MAX_DENSE_QUBITS, MAX_GATES, MAX_QUBITS, MAX_VECTOR_QUBITS, require_qubits
from . import exports
from .drawing import draw
from .gates import Gate
from .resources import Resources, resources


class Circuit:
    """Gates on `n` qubits, applied in order. A circuit with parameters is an ansatz.

    Args:
        n: Number of qubits.
        gates: The `Gate` objects. Parameters count from 0, and several gates may share one.
        name: What it is called in results.

    Examples:
        >>> import vqls_mps as vq
        >>> turns = [vq.Gate("RY", q, parameter=q) for q in range(3)]
        >>> circuit = vq.Circuit(3, [*turns, vq.Gate("CNOT", 0, 1)])
        >>> circuit.num_parameters, circuit.resources().two_qubit_gates
        (3, 1)
        >>> circuit.tied(["a", "a", "b"]).vector([0.0, 0.0]).real.tolist()[:2]
        [1.0, 0.0]
    """

    def __init__(self, n: int, gates: Iterable[Gate] = (), *, name: str = "circuit") -> None:
        self.n = integer("n", n, 1, MAX_QUBITS)
        self.gates = tuple(gates)
        self.name = name
        for gate in self.gates:
            if not isinstance(gate, Gate):
                raise InputError(f"A circuit is made of Gate objects, not of {gate!r}.")
            if max(gate.qubits) >= n:
                raise InputError(f"{gate!r} lies outside the circuit's qubits, 0 to {n - 1}.")
        used = [gate.parameter for gate in self.gates if gate.parameter is not None]
        self.num_parameters = integer(
            "The parameter count", max(used, default=-1) + 1, 0, MAX_GATES
        )
        #: Cost evaluations that one gradient takes by parameter shift.
        self.gradient_evaluations = 2 * len(used)

    def __repr__(self) -> str:
        return (
            f"<Circuit {self.name!r}: {self.n} qubits, {len(self.gates)} gates, "
            f"{self.num_parameters} parameters>"
        )

    @functools.cached_property
    def is_real(self) -> bool:
        """Whether every gate is a real matrix."""
        return all(gate.is_real for gate in self.gates)

    def angles(self, theta: ArrayLike, *, batch: bool = False) -> np.ndarray:
        """The angles, checked and as float64.

        Args:
            theta: The angles, one for each parameter.
            batch: Allow the shape [B, P] beside [P].
        """
        try:
            array = np.asarray(theta)
        except ValueError:
            raise InputError("The angles must form a rectangular array of numbers.") from None
        if array.dtype.kind not in "fiu":
            raise InputError(f"The angles must be real numbers, not of type {array.dtype}.")
        if not 1 <= array.ndim <= 1 + batch or array.shape[-1] != self.num_parameters:
            raise InputError(
                f"The ansatz has {self.num_parameters} parameters, "
                f"but the angles have shape {array.shape}."
            )
        if not np.isfinite(array).all():
            raise InputError("The angles must be finite, but hold NaN or infinity.")
        return np.array(array, dtype=np.float64, order="C")

    def bound(self, theta: ArrayLike) -> "Circuit":
        """The circuit with every parameter replaced by its value.

        Args:
            theta: The angles, one for each parameter.
        """
        values = self.angles(theta)
        return Circuit(self.n, [gate.bound(values) for gate in self.gates], name=self.name)

    def tied(self, groups: Sequence[Hashable]) -> "Circuit":
        """The circuit with one shared parameter for all those that have the same label.

        Args:
            groups: The label of each parameter. The new ones are numbered by first appearance.
        """
        if len(groups) != self.num_parameters:
            raise InputError(
                f"{len(groups)} labels were given for {self.num_parameters} parameters."
            )
        numbers = {label: k for k, label in enumerate(dict.fromkeys(groups))}
        gates = [
            gate
            if gate.parameter is None
            else Gate(
                gate.name,
                *gate.qubits,
                angle=gate.angle,
                parameter=numbers[groups[gate.parameter]],
                scale=gate.scale,
                matrix=gate.matrix,
            )
            for gate in self.gates
        ]
        return Circuit(self.n, gates, name=f"tied-{self.name}")

    def inverse(self) -> "Circuit":
        """The adjoint circuit."""
        return Circuit(self.n, [gate.inverse() for gate in reversed(self.gates)])

    def mirrored(self) -> "Circuit":
        """The circuit with qubit q in place of qubit n − 1 − q, which reverses an index's bits."""
        places = range(self.n)[::-1]
        return Circuit(self.n, [gate.moved(places) for gate in self.gates], name=self.name)

    def rounding(self, theta: np.ndarray | None = None) -> float:
        """A bound on the error that computing with these gates adds to a unit vector.

        Args:
            theta: The angles, one for each parameter.
        """
        return sum(gate.rounding(theta) for gate in pacing.steps(self.gates))

    def apply(self, vectors: np.ndarray, theta: ArrayLike = ()) -> np.ndarray:
        """The circuit applied to a dense vector, or to each column of a matrix.

        Args:
            vectors: A vector, or a matrix with one in each column.
            theta: The angles, one for each parameter.
        """
        values = self.angles(theta)
        tensor = vectors.reshape((2,) * self.n + (-1,))
        for gate in pacing.steps(self.gates):
            width = len(gate.qubits)
            matrix = gate.unitary(values).reshape((2,) * 2 * width)
            tensor = np.tensordot(matrix, tensor, (range(width, 2 * width), gate.qubits))
            tensor = np.moveaxis(tensor, range(width), gate.qubits)
        return tensor.reshape(vectors.shape)

    @pacing.task("a dense vector")
    def vector(self, theta: ArrayLike = ()) -> np.ndarray:
        """The state that the circuit prepares from |0…0⟩, as a dense vector.

        Args:
            theta: The angles, one for each parameter.
        """
        require_qubits(self.n, MAX_VECTOR_QUBITS, "A dense vector")
        return self.apply(np.eye(1, 2**self.n)[0], theta)

    @pacing.task("a dense matrix")
    def dense(self, theta: ArrayLike = ()) -> np.ndarray:
        """The circuit's unitary as a dense matrix.

        Args:
            theta: The angles, one for each parameter.
        """
        require_qubits(self.n, MAX_DENSE_QUBITS, "A dense matrix")
        return self.apply(np.eye(2**self.n), theta)

    def _at(self, theta: ArrayLike | None) -> "Circuit":
        return self if theta is None else self.bound(theta)

    def resources(self) -> Resources:
        """Its `gates`, `two_qubit_gates`, `depth` and `two_qubit_depth`, in elementary gates."""
        return resources(self.gates)

    def draw(self, theta: ArrayLike | None = None, *, width: int = 100) -> str:
        """A small circuit as a text diagram, with qubit 0 on top.

        Args:
            theta: The angles. Without them, the parameters are shown as θ0, θ1, …
            width: The characters in a line, after which the diagram goes on below.
        """
        return draw(self._at(theta), width)

    def to_qiskit(self, theta: ArrayLike | None = None) -> Any:
        """A `QuantumCircuit` with the same matrix: qubit q is Qiskit's qubit n − 1 − q.

        Args:
            theta: The angles. Without them, the parameters are a `ParameterVector`.
        """
        return exports.to_qiskit(self._at(theta).mirrored())

    def to_pennylane(self, theta: ArrayLike | None = None) -> Callable[..., None]:
        """A quantum function, to call within a QNode, in which qubit q is wire q.

        Args:
            theta: The angles. Without them, the function takes the array of parameters.
        """
        return exports.to_pennylane(self._at(theta))

    def to_qasm(self, theta: ArrayLike | None = None, *, version: int | None = None) -> str:
        """OpenQASM text, in which q[i] is qubit i.

        Args:
            theta: The angles. Without them, each parameter is an `input`.
            version: 2 or 3. By default 2, unless there are inputs, which only 3 has.
        """
        return exports.to_qasm(self._at(theta), version)


def forward_cones(circuit: Circuit) -> list[list[Gate]]:
    """For each qubit j, the gates of U that do not cancel in U·O_j·U†, in order."""
    cones: list[list[Gate]] = [[] for _ in range(circuit.n)]
    reached_from = [{q} for q in range(circuit.n)]
    for gate in pacing.steps(circuit.gates):
        sources = set().union(*(reached_from[q] for q in gate.qubits))
        for q in gate.qubits:
            reached_from[q] = sources
        for j in sources:
            cones[j].append(gate)
    return cones


def uniform_preparation(n: int) -> Circuit:
    """A Hadamard gate on every qubit."""
    return Circuit(n, [Gate("H", q) for q in range(n)], name="uniform")
