"""The angles at which a staircase prepares a given MPS, found one block at a time."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base import pacing
from ..networks import mps
from ..networks.mps import Sites
from .cascade import Cascade, Stage
from .circuit import Circuit
from .networks import cascade_of

if TYPE_CHECKING:
    from .compiled import CompiledStages

#: Past this, the matrix of a step takes too much time and memory to be chosen unasked.
MOST_ANGLES = 5000
_EXACT = 1e-22  # the squared distance at which a block is done
_STEPS, _STARTS = 40, 4


class _Fit(NamedTuple):
    """One block at some angles, against the isometry that it should be."""

    square: float
    theta: np.ndarray
    #: The basis of the right bond in which the two are nearest.
    gauge: np.ndarray
    residual: np.ndarray
    #: By the block's angles, and then by the changes of that basis.
    jacobian: np.ndarray


def _generators(size: int, real: bool) -> np.ndarray:
    """A basis of the antisymmetric matrices, or of the anti-Hermitian ones."""
    units = np.eye(size * size).reshape(size, size, size, size)
    turns = (units - units.swapaxes(2, 3))[np.triu_indices(size, 1)]
    if real:
        return turns
    return np.concatenate([turns, 1j * (units + units.swapaxes(2, 3))[np.triu_indices(size)]])


def _isometries(tensors: Sites, bonds: Sequence[int]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The state cut to those left bonds: each right-canonical tensor, and its Schmidt values."""
    lefts, carry = [], np.ones((1, 1))
    for tensor in pacing.steps(tensors):
        q, carry = np.linalg.qr(mps.absorb(carry, tensor))
        lefts.append(q.reshape(-1, tensor.shape[1], q.shape[1]))
    found = []
    for tensor, bond in zip(pacing.steps(lefts[::-1]), bonds[::-1], strict=True):
        tensor = tensor @ carry
        u, s, v = np.linalg.svd(tensor.reshape(len(tensor), -1), full_matrices=False)
        found.append((v[:bond].reshape(-1, *tensor.shape[1:]), s[:bond]))
        carry = u[:, :bond] * s[:bond]
    return found[::-1]


def _is_full(stage: Stage, real: bool) -> bool:
    """Whether it has as many angles as its isometry has freedoms."""
    left, physical, right = stage.shape
    freedoms = left * physical * right - left * (left + 1) // 2
    if not real:
        freedoms = 2 * left * physical * right - left * left - 1
    gauge = right * (right - 1) // 2 if real else right * right - 1
    return sum(gate.parameter is not None for gate, _ in stage.gates) >= freedoms - gauge


class Blocks:
    """A circuit as a chain of isometries, each with angles of its own.

    All this is arithmetic on the circuit's own gates. Neither A nor b enters it.
    """

    def __init__(self, cascade: Cascade, real: bool) -> None:
        self._stages, self._mirrored = cascade.stages(joined=True), cascade.mirrored
        self._real = real
        #: Whether, by the count of their angles, the blocks reach any state of their bonds.
        self.full = all(_is_full(stage, real) for stage in self._stages)

    def __len__(self) -> int:
        return len(self._stages)

    @cached_property
    def _compiled(self) -> "CompiledStages":
        from .compiled import CompiledStages

        return CompiledStages(self._stages, real=self._real)

    def load_kernels(self, theta: np.ndarray) -> None:
        """Compile or load what `fitted` and `stepped` need, given any angles."""
        self._compiled.tensors(0, theta, tangents=False)

    def fitted(self, state: Sites, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Angles, found from `theta`, for that state, normalised and cut to the blocks' bonds."""
        sites, tensors = iter(mps.mirrored(state) if self._mirrored else state), []
        for stage in self._stages:
            tensor = next(sites)
            for _ in range(stage.finished - 1):
                site = next(sites)
                tensor = np.tensordot(tensor, site, 1).reshape(len(tensor), -1, site.shape[2])
            tensors.append(tensor)
        return self._angles(tensors, theta, rng)

    def stepped(self, theta: np.ndarray, step: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The angles of x + Σ step_k·∂_k x, which is where a linear model meant `step` to lead.

        To turn a weak Schmidt vector takes a long step in the angles, and at θ + step its second
        order would spoil the strong ones. That is the plateau, and this step does not have it.
        """
        tensors = []
        for index, parameters in enumerate(pacing.steps(self._compiled.parameters)):
            stack = self._compiled.tensors(index, theta)
            left, physical, right = stack[0].shape
            tensor = np.zeros((2 * left, physical, 2 * right), stack.dtype)
            tensor[:left, :, :right] = tensor[left:, :, right:] = stack[0]
            tensor[:left, :, right:] = np.tensordot(step[parameters], stack[1:], 1)
            tensors.append(tensor)
        tensors[0] = tensors[0].sum(0, keepdims=True)
        tensors[-1] = tensors[-1][:, :, 1:]
        return self._angles(tensors, theta, rng)

    def _angles(self, tensors: Sites, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        gauge, theta = np.ones((1, 1)), theta.copy()
        isometries = _isometries(tensors, [stage.shape[0] for stage in self._stages])
        for index, (isometry, schmidt) in enumerate(pacing.steps(isometries)):
            # A block that cannot do all should see first to the strong Schmidt vectors.
            weights = np.ones(len(schmidt)) if self.full else np.sqrt(schmidt / schmidt[0])
            wanted = np.zeros((*isometry.shape[:2], self._stages[index].shape[2]), isometry.dtype)
            wanted[:, :, : isometry.shape[2]] = weights[:, None, None] * isometry
            inputs = weights[:, None] * gauge[: len(weights)]
            own, fits = self._compiled.parameters[index], []
            for _ in range(_STARTS if self.full else 1):
                fits.append(self._fit(index, inputs, wanted.reshape(-1, wanted.shape[2]), theta))
                if fits[-1].square < _EXACT:
                    break
                theta = theta.copy()
                theta[own] = rng.uniform(0, 2 * np.pi, len(own))
            _, theta, gauge, *_ = min(fits, key=lambda fit: fit.square)
        return theta

    def _fit(self, index: int, inputs: np.ndarray, wanted: np.ndarray, theta: np.ndarray) -> _Fit:
        """Damped Gauss-Newton steps on the distance between `inputs`·block and `wanted`·gauge."""
        from scipy.linalg import lapack

        own, right = self._compiled.parameters[index], wanted.shape[1]
        generators = _generators(right, self._real)

        def at(theta: np.ndarray) -> _Fit:
            stack = self._compiled.tensors(index, theta)
            stack = (inputs @ stack.reshape(*stack.shape[:2], -1)).reshape(len(stack), -1, right)
            u, _, v = np.linalg.svd(wanted.conj().T @ stack[0])
            residual = (stack[0] - wanted @ (gauge := u @ v)).ravel().view(float)
            jacobian = np.concatenate([stack[1:], stack[0] @ generators]).view(float)
            return _Fit(
                residual @ residual, theta, gauge, residual, jacobian.reshape(-1, len(residual))
            )

        fit, damping = at(theta), 0.1
        for _ in range(_STEPS if len(own) else 0):
            if fit.square < _EXACT:
                break
            gram = fit.jacobian @ fit.jacobian.T
            gram.flat[:: len(gram) + 1] += damping * math.sqrt(fit.square) + 1e-14
            _, step, failed = lapack.dposv(gram, fit.jacobian @ fit.residual)
            theta = fit.theta.copy()
            theta[own] -= step[: len(own)]
            if not failed and (trial := at(theta)).square < fit.square:
                fit, damping = trial, damping / 3
            else:
                damping *= 5
        return fit


def blocks_of(circuit: Circuit) -> Blocks | None:
    """The blocks of a cascade in which no parameter turns two gates, if there are several."""
    used = [gate.parameter for gate in circuit.gates if gate.parameter is not None]
    cascade = cascade_of(circuit) if len(set(used)) == len(used) else None
    blocks = Blocks(cascade, circuit.is_real) if cascade else None
    return blocks if blocks is not None and len(blocks) > 1 else None


def is_full_staircase(circuit: Circuit) -> bool:
    """Whether it has several blocks, with angles enough for any state of their bonds."""
    return (blocks := blocks_of(circuit)) is not None and blocks.full
