"""The autoray engine: the same costs on NumPy, JAX or torch arrays.

It is written to be read, traced and differentiated, and takes its tensors straight from the gates.
"""

from typing import Any

import numpy as np
from autoray import do, get_dtype_name, infer_backend

from ..base.errors import InputError
from ..base.limits import require_memory
from ..circuits.circuit import Circuit
from ..circuits.networks import gate_bonds, gate_factors, gate_mpo
from ..networks import mps
from ..problems.problem import Problem
from . import networks
from .base import Engine, Evaluation, ResidualBound


class AutorayEngine(Engine):
    """Computes in the library, and on the device, of the angles that it is given."""

    name = "autoray"

    def __init__(self, problem: Problem, ansatz: Circuit, kind: str) -> None:
        super().__init__(problem, ansatz, kind)
        shared = networks.networks_of(problem)
        self._mpo = shared.local_mpo if self.local else shared.norm_mpo
        self._circuit, self._target = shared.framed(ansatz), shared.target
        squares = [bond**2 for bond in gate_bonds(ansatz)]
        self.memory = 32 * (sum(squares) + 4 * max(squares) * max(map(len, self._mpo)))
        require_memory(self.memory, "An exact MPS of this bond dimension", "Use fewer layers.")
        real = self._circuit.is_real and not any(map(np.iscomplexobj, self._mpo + self._target))
        self._dtype = np.float64 if real else np.complex128

    def _like(self, array: np.ndarray, theta: Any) -> Any:
        device = {"device": theta.device} if infer_backend(theta) == "torch" else {}
        return do("asarray", array.astype(self._dtype), like=infer_backend(theta), **device)

    def _state(self, theta: Any) -> list[Any]:
        sites = [self._like(site, theta) for site in mps.zero_state(self.ansatz.n)]
        for gate in self._circuit.gates:
            if gate.parameter is None:
                first, constants = gate_mpo(gate)
                factors = [self._like(tensor, theta) for tensor in constants]
            else:
                (first, constants), sine = gate_factors(gate)
                turned, *factors = (self._like(np.asarray(t), theta) for t in [sine, *constants])
                half = (gate.angle + gate.scale * theta[gate.parameter]) / 2
                factors[0] = do("cos", half) * factors[0] + do("sin", half) * turned
            for q, factor in enumerate(factors, first):
                grown = do("einsum", "abst,ltr->alsbr", factor, sites[q])
                sites[q] = do("reshape", grown, (factor.shape[0] * sites[q].shape[0], 2, -1))
        return sites

    def moments(self, theta: Any) -> tuple[Any, Any, Any]:
        """(cost, ⟨ψ|ψ⟩, Ĉ_G), as scalars of the library that `theta` belongs to."""
        if get_dtype_name(theta) != "float64":
            raise InputError(
                f"The angles must be float64, not {get_dtype_name(theta)}. "
                "In JAX, call jax.config.update('jax_enable_x64', True) first."
            )
        env, overlap = self._like(np.ones((1, 1, 1)), theta), self._like(np.ones((1, 1)), theta)
        for x, w, target in zip(self._state(theta), self._mpo, self._target, strict=True):
            env = do("tensordot", env, x, ((2,), (0,)))
            env = do("tensordot", env, self._like(w, theta), ((1, 2), (0, 3)))
            env = do("einsum", "asc,arws->cwr", do("conj", x), env)
            overlap = do("tensordot", overlap, x, ((1,), (0,)))
            overlap = do("tensordot", self._like(target.conj(), theta), overlap, ((0, 1), (0, 1)))
        norm = do("real", env[0, 0, 0])
        residual = norm - do("real", overlap[0, 0] * do("conj", overlap[0, 0]))
        top = do("real", env[0, 1, 0]) if self.local else residual
        return top / norm if self.normalized else top, norm, residual

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        if gradient:
            raise InputError(
                "The autoray engine leaves gradients to jax.grad or torch.autograd. "
                "Use engine='mps', or an optimizer that needs no gradient."
            )
        cost, norm, left_over = map(float, self.moments(theta))
        return Evaluation(cost, norm, left_over)

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        return networks.residual_bound(self.problem, self.ansatz, theta)
