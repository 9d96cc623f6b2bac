"""The autoray engine: the same costs on NumPy, JAX or torch arrays.

It is written to be read, traced and differentiated, and takes its tensors straight from the gates.
"""

from typing import Any

import numpy as np
from autoray import do, get_dtype_name, infer_backend

from ..base import pacing
from ..base.errors import InputError
from ..base.limits import require_memory
from ..circuits.circuit import Circuit
from ..circuits.networks import gate_bonds, gate_factors, gate_mpo
from ..networks import mps
from ..problems.problem import Problem
from . import networks
from .base import Engine, Evaluation, ResidualBound

_PIECE = 2**31  # multiplications in one product, so that a task can end between two


class AutorayEngine(Engine):
    """Computes in the library, and on the device, of the angles that it is given."""

    name = "autoray"
    prefers_gradients = False
    gives_energy = True

    def __init__(self, problem: Problem, ansatz: Circuit, kind: str) -> None:
        super().__init__(problem, ansatz, kind)
        pacing.run_if_long(
            "the set-up of the autoray engine", 3e-6 * len(ansatz.gates), self._set_up
        )

    def _set_up(self) -> None:
        shared, ansatz = networks.networks_of(self.problem, self.kind), self.ansatz
        self._mpo = shared.local_mpo if self.local else shared.norm_mpo
        self._circuit, self._target = shared.framed(ansatz), shared.target
        bonds, width = gate_bonds(ansatz), max(2, *map(len, self._mpo))
        rows = max(*bonds, *map(len, self._target))
        self.memory = 32 * (sum(bond**2 for bond in bonds) + 4 * rows * max(bonds) * width)
        self.memory += 48 * max(site.size for site in self._mpo + self._target)
        self.memory += 2000 * ansatz.n + 100 * len(ansatz.gates)  # Python's own objects
        require_memory(self.memory, "An exact MPS of this bond dimension", "Use fewer layers.")
        real = self._circuit.is_real and not any(map(np.iscomplexobj, self._mpo + self._target))
        self._dtype = np.float64 if real else np.complex128
        self.seconds = 5e-5 * (len(ansatz.gates) + 5 * ansatz.n)
        self.seconds += 2e-9 * width * (rows + width) * sum(bond**2 for bond in bonds)

    def _like(self, array: np.ndarray, theta: Any) -> Any:
        device = {"device": theta.device} if infer_backend(theta) == "torch" else {}
        return do("asarray", array.astype(self._dtype), like=infer_backend(theta), **device)

    def _state(self, theta: Any) -> list[Any]:
        sites = [self._like(site, theta) for site in mps.zero_state(self.ansatz.n)]
        for gate in self._circuit.gates:
            pacing.beat()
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

    @staticmethod
    def _carried(env: Any, x: Any, w: Any) -> Any:
        """An environment [bra, channel, ket] carried over a site, a few ket indices at a time."""
        (left, _, right), bra, parts = x.shape, do("conj", x), []
        width = max(w.shape[:2])
        step = max(1, _PIECE // (2 * width * left * (left + right + 2 * width)))
        for start in range(0, right, step):
            pacing.beat()
            part = do("tensordot", env, x[:, :, start : start + step], ((2,), (0,)))
            part = do("tensordot", part, w, ((1, 2), (0, 3)))
            parts.append(do("tensordot", bra, part, ((0, 1), (0, 3))))
        return do("transpose", do("concatenate", parts, 1, like=x), (0, 2, 1))

    def moments(self, theta: Any) -> tuple[Any, Any, Any]:
        """The cost, norm and residual, as scalars of the library that `theta` belongs to."""
        if get_dtype_name(theta) != "float64":
            raise InputError(
                f"The angles must be float64, not {get_dtype_name(theta)}. "
                "In JAX, call jax.config.update('jax_enable_x64', True) first."
            )
        env, overlap = self._like(np.ones((1, 1, 1)), theta), self._like(np.ones((1, 1)), theta)
        sites = pacing.steps(self._state(theta))
        for x, w, target in zip(sites, self._mpo, self._target, strict=True):
            env = self._carried(env, x, self._like(w, theta))
            overlap = do("tensordot", overlap, x, ((1,), (0,)))
            overlap = do("tensordot", self._like(target.conj(), theta), overlap, ((0, 1), (0, 1)))
        norm = do("real", env[0, 0, 0])
        along = do("real", overlap[0, 0] * do("conj", overlap[0, 0]))
        residual = norm - along
        top = do("real", env[0, 1, 0]) if self.local else -along if self.energy else residual
        return top / norm if self.normalized else top, norm, residual

    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        if gradient:
            raise InputError(
                "The autoray engine leaves gradients to jax.grad or torch.autograd. "
                "Use engine='mps', or an optimizer that needs no gradient."
            )
        moments = pacing.run_if_long("a cost", self.seconds, lambda: self.moments(theta))
        cost, norm, left_over = map(float, moments)
        return Evaluation(cost, norm, left_over)

    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        return networks.residual_bound(self.problem, self.ansatz, theta)
