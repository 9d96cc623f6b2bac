"""The Gauss-Newton matrix of each cost, from products of the state's tangents.

Tangent 0 is the state x, and tangent k its derivative by angle k. With M for the matrix and g for
the gradient, a step s changes the cost by about g·s + s·M·s.
"""

import numpy as np

from ..base.limits import require_memory


def require_room(parameters: int, further: int) -> None:
    """Refuse matrices that, with their factors and `further` bytes, do not fit in memory."""
    what = f"A matrix of {parameters:,} angles by {parameters:,}"
    require_memory(40 * (parameters + 1) ** 2 + further, what, "Use optimizer='lbfgs'.")


def real_products(bras: np.ndarray, kets: np.ndarray) -> np.ndarray:
    """Re⟨bra|ket⟩ for all pairs of rows."""
    return np.ascontiguousarray(bras).view(float) @ np.ascontiguousarray(kets).view(float).T


def _less(matrix: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """matrix − Re Σ conj(left_k) ⊗ right_k, in place."""
    matrix -= left.real.T @ right.real
    if np.iscomplexobj(left):
        matrix -= left.imag.T @ right.imag
    return matrix


def across(products: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Re⟨t_i|N|t_j⟩ without the parts of the tangents along x, given `along` = ⟨x|N|t_j⟩.

    For N = 1 this is the Fubini-Study metric.
    """
    return _less(products[1:, 1:], along[None, 1:], along[None, 1:] / along[0].real)


def of_local(products: np.ndarray, along: np.ndarray, normalized: bool) -> np.ndarray:
    """For ⟨x|H|x⟩, perhaps over ⟨x|N|x⟩, given Re⟨t_i|H|t_j⟩ and ⟨x|N|t_j⟩."""
    if not normalized:
        return products[1:, 1:]
    norm = along[0].real
    growth = along[1:].real / norm
    pair = np.array([growth, products[0, 1:] - products[0, 0] * growth / 2])
    return _less(products[1:, 1:], pair, pair[::-1]) / norm


def of_global(
    products: np.ndarray, along: np.ndarray, towards: np.ndarray, normalized: bool
) -> np.ndarray:
    """For a cost of ⟨x|N|x⟩ and ⟨target|x⟩, given Re⟨t_i|N|t_j⟩, ⟨x|N|t_j⟩ and ⟨target|t_j⟩.

    C_G is the squared norm of c·A·x − b at the best c, and that is the residual taken. Its matrix
    shrinks with the gradient where the cost is flat. The energy is the same in the norm of A.
    """
    if not normalized:
        return _less(products[1:, 1:], towards[None, 1:], towards[None, 1:])
    return across(products, along) * abs(towards[0] / along[0]) ** 2
