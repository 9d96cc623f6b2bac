"""The Gauss-Newton matrix and the metric of any circuit that the MPS engine takes."""

import itertools

import numpy as np

from ...base import pacing
from ...circuits.circuit import Circuit
from ...circuits.compiled import CompiledStages
from ...circuits.networks import cascade_of, gate_factors, gate_mpo, state_bonds
from ...networks import mpo, mps, tangents
from ...networks.tangents import Stack
from .. import curvature
from ..networks import Networks
from ..sweeps import Contraction


def _applied(factor: np.ndarray, stack: Stack) -> Stack:
    grown = np.einsum("abst,pltr->palsbr", factor, stack)
    return grown.reshape(len(stack), len(factor) * stack.shape[1], 2, -1)


def _gate_by_gate(circuit: Circuit, theta: np.ndarray) -> list[Stack]:
    """A rotation's angle sits in its tensor on the first of its qubits."""
    stacks = [site[None] for site in mps.zero_state(circuit.n)]
    for gate in pacing.steps(circuit.gates):
        first, factors = gate_mpo(gate, theta)
        before = stacks[first][:1]
        for q, factor in enumerate(factors, first):
            stacks[q] = _applied(factor, stacks[q])
        if gate.parameter is not None:
            (_, (cosine, *_)), sine = gate_factors(gate)
            half = gate.turn(theta) / 2
            slope = gate.scale / 2 * (np.cos(half) * sine - np.sin(half) * cosine)
            stacks[first] = np.concatenate([stacks[first], _applied(slope, before)])
    return stacks


class Curvature:
    """Takes a tangent for each gate that has a parameter, and then adds those that share one."""

    @pacing.task("the engine's set-up")
    def __init__(self, shared: Networks, ansatz: Circuit, kind: str) -> None:
        self._network = network = Contraction.of(shared, ansatz, kind)
        circuit = network.ansatz
        self._cascade = cascade_of(circuit)
        turning = [gate for gate in circuit.gates if gate.parameter is not None]
        bonds, width = state_bonds(circuit), max(2, *map(len, network.operator))
        planes = 1 if network.is_real else 2
        carried = planes * len(turning) * width * max(bonds) ** 2
        curvature.require_room(max(len(turning), circuit.num_parameters), 96 * carried)
        products = sum(a * b * (a + b + width) for a, b in itertools.pairwise(bonds))
        #: A cautious time for one matrix.
        self.seconds = 4e-10 * planes**2 * len(turning) * width * products
        self.seconds += 3e-4 * circuit.n + 2e-5 * len(circuit.gates) + 2e-8 * len(turning) ** 2
        if self._cascade:
            self._compiled = CompiledStages(self._cascade.stages(), real=circuit.is_real)
            order = self._compiled.parameters[:: -1 if self._cascade.mirrored else 1]
            self._parameters = np.concatenate(order)
        else:
            turning.sort(key=lambda gate: min(gate.qubits))
            self._parameters = np.array([gate.parameter for gate in turning], np.int64)

    def _stacks(self, theta: np.ndarray) -> list[Stack]:
        if not self._cascade:
            return _gate_by_gate(self._network.ansatz, theta)
        stacks = [self._compiled.tensors(q, theta) for q in pacing.steps(range(self._cascade.n))]
        return [s.swapaxes(1, 3) for s in stacks[::-1]] if self._cascade.mirrored else stacks

    def _by_parameter(self, matrix: np.ndarray) -> np.ndarray:
        from scipy.sparse import csr_array

        count = len(self._parameters)
        shape = (self._network.ansatz.num_parameters, count)
        adding = csr_array((np.ones(count), (self._parameters, np.arange(count))), shape)
        return adding @ (adding @ matrix).T

    def gauss_newton(self, theta: np.ndarray) -> np.ndarray:
        name = "the Gauss-Newton matrix"
        return pacing.run_if_long(name, self.seconds, lambda: self._gauss_newton(theta))

    def metric(self, theta: np.ndarray) -> np.ndarray:
        return pacing.run_if_long("the metric", self.seconds, lambda: self._metric(theta))

    def _gauss_newton(self, theta: np.ndarray) -> np.ndarray:
        _, operator, target, _ = network = self._network
        local, normalized = network.local, network.normalized
        stacks = self._stacks(theta)
        products = tangents.products(stacks, operator, int(local))
        along = tangents.with_state(stacks, operator)
        if local:
            return self._by_parameter(curvature.of_local(products, along, normalized))
        towards = tangents.overlaps(target, stacks)
        return self._by_parameter(curvature.of_global(products, along, towards, normalized))

    def _metric(self, theta: np.ndarray) -> np.ndarray:
        stacks = self._stacks(theta)
        identity = [mpo.IDENTITY] * len(stacks)
        along = tangents.with_state(stacks, identity)
        return self._by_parameter(curvature.across(tangents.products(stacks, identity), along))
