"""States and operators to and from quimb."""

import sys
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.numbers import real_if_possible
from .mps import Sites


def to_quimb(state: Sites) -> Any:
    """A copy of the state as a quimb MPS."""
    from quimb.tensor import MatrixProductState

    arrays = [site.transpose(0, 2, 1).copy() for site in state]
    arrays[-1] = arrays[-1][:, 0]
    arrays[0] = arrays[0][0]
    return MatrixProductState(arrays, shape="lrp")


def site_of(state: Any, q: int) -> np.ndarray:
    """One tensor of a quimb MPS that was made here, indexed (left, physical, right)."""
    left = [state.bond(q - 1, q)] if q else []
    right = [state.bond(q, q + 1)] if q < state.L - 1 else []
    array = state[q].transpose(*left, state.site_ind(q), *right).data
    return array.reshape(array.shape[0] if q else 1, state.phys_dim(q), -1)


def operator_to_quimb(mpo: Sites) -> Any:
    """A copy of an MPO on two or more qubits as quimb's, with the rows as its upper indices."""
    from quimb.tensor import MatrixProductOperator

    arrays = [mpo[0][0], *mpo[1:-1], mpo[-1][:, 0]]
    return MatrixProductOperator([array.copy() for array in arrays], shape="lrud")


def is_quimb(value: Any, kind: str) -> bool:
    """Whether `value` is of that class of `quimb.tensor`, found out without importing it."""
    module = sys.modules.get("quimb.tensor")
    return module is not None and isinstance(value, getattr(module, kind))


def _arrays(name: str, network: Any, physical: list[list[str]]) -> Sites:
    """Each site's array, indexed (left, right, *physical), with the network's exponent in them."""
    n = network.L
    sites: Sites = []
    if network.num_tensors != n or (n > 2 and network.cyclic):
        raise InputError(f"{name} must be an open chain with one tensor on every site.")
    tensors = [network[network.site_tag(q)] for q in range(n)]
    shared = [[i for i in tensors[q].inds if i in tensors[q + 1].inds] for q in range(n - 1)]
    for tensor, left, right, own in zip(
        tensors, [[], *shared], [*shared, []], physical, strict=True
    ):
        if set(tensor.inds) != {*left, *right, *own} or any(tensor.ind_size(i) != 2 for i in own):
            raise InputError(f"{name} must be a chain of qubits: each site needs dimension 2.")
        array = np.array(tensor.transpose(*left, *right, *own).data, complex)
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds NaN or infinity at site {len(sites)}.")
        array = array.reshape(tensor.inds_size(left), -1, *[2] * len(own))
        sites.append(real_if_possible(array) * 10.0 ** (float(network.exponent) / n))
    return sites


def state_from_quimb(state: Any) -> Sites:
    """A copy of a quimb MPS."""
    arrays = _arrays("b", state, [[state.site_ind(q)] for q in range(state.L)])
    return [array.transpose(0, 2, 1) for array in arrays]


def operator_from_quimb(operator: Any) -> Sites:
    """A copy of a quimb MPO, whose upper indices are the rows of the matrix."""
    pairs = [[operator.upper_ind(q), operator.lower_ind(q)] for q in range(operator.L)]
    return _arrays("A", operator, pairs)
