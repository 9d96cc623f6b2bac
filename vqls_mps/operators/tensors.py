"""The entries of objects that NumPy cannot read as they are."""

from typing import Any

import numpy as np

from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.kinds import is_instance
from ..base.limits import MAX_DENSE_QUBITS, require_qubits

MAX_MAP_ROWS = 4096


def _of_torch(tensor: Any) -> Any:
    import torch
    from scipy.sparse import coo_array

    def numbers(dense: Any) -> np.ndarray:
        return dense.to(torch.complex128 if dense.is_complex() else torch.float64).numpy(force=True)

    tensor = tensor.detach()
    if tensor.layout == torch.strided or tensor.dense_dim():
        return numbers(tensor.to_dense())
    # Entries that share a position are left for `entries` to add up, with one rounding.
    tensor = tensor.to_sparse_coo()
    places = tuple(tensor._indices().numpy(force=True))
    return coo_array((numbers(tensor._values()), places), tuple(tensor.shape))


@pacing.task("the columns of a LinearOperator")
def _of_map(name: str, operator: Any) -> np.ndarray:
    rows, columns = operator.shape
    if max(rows, columns) > MAX_MAP_ROWS:
        raise TooLargeError(
            f"{name} is a LinearOperator of shape {rows:,}×{columns:,}, and the limit is "
            f"{MAX_MAP_ROWS:,} rows. Give it as a sparse matrix, a Pauli sum or an MPO."
        )
    dtype = np.result_type(operator.dtype, float)
    units = (np.eye(1, columns, k, dtype)[0] for k in pacing.steps(range(columns)))
    return np.array([np.array(operator.matvec(unit)) for unit in units]).T


def stored_entries(values: Any) -> int | None:
    """How many numbers a torch tensor holds, which its copy will hold too."""
    if not is_instance(values, "torch", "Tensor"):
        return None
    dense = "strided" in str(values.layout) or values.dense_dim()
    return int(values.numel() if dense else values._nnz())


def readable(name: str, values: Any) -> Any:
    """A torch tensor or a `LinearOperator` as an array or a sparse matrix; all else as it is."""
    if is_instance(values, "torch", "Tensor"):
        try:
            return _of_torch(values)
        except (RuntimeError, TypeError) as error:
            raise InputError(f"{name} is a tensor that cannot be read: {error}") from None
    if is_instance(values, "scipy", "LinearOperator"):
        return _of_map(name, values)
    if is_instance(values, "qiskit", "BaseOperator", "Gate"):  # they make their matrix on demand
        what = f"The matrix of a {type(values).__name__}"
        require_qubits(values.num_qubits or 0, MAX_DENSE_QUBITS, what)
    return values
