"""The Poisson equation without screening, in one to three dimensions."""

from typing import Annotated, Any

import numpy as np

from ..base.errors import InputError, TooLargeError
from ..base.numbers import EPS
from ..base.options import Range, checked
from ..circuits.preparation import Prepared
from ..networks.interchange import is_quimb
from ..operators.entries import numbers
from ..operators.stencils import LaplaceOperator, lowest_mode
from .fields import gaussian, sampled
from .problem import Problem, require_preparation
from .registry import register_problem
from .spectrum import Spectrum
from .system import checked_scale, prepared

MAX_AXIS_QUBITS = 64


def _check(n: int, dimensions: int, **_: Any) -> None:
    if n % dimensions:
        raise InputError(
            f"The {dimensions} axes share the qubits equally, so n must be a multiple of "
            f"{dimensions}, not {n}."
        )
    if n > MAX_AXIS_QUBITS * dimensions:
        raise TooLargeError(
            f"An axis would have {n // dimensions:,} qubits, and the limit is {MAX_AXIS_QUBITS}."
        )


def _source(b: Any, m: int, axes: int) -> Prepared:
    if b is None:
        return gaussian(m, axes)
    if callable(b) and not is_quimb(b, "MatrixProductState"):
        b = sampled(b, m, axes)
    elif isinstance(b, list | tuple):
        b = numbers("b", b)
    if isinstance(b, np.ndarray) and b.shape == (2**m,) * axes:
        b = b.reshape(-1)
    return prepared(b, m * axes, 2 ** (m * axes))


@register_problem("laplace", ansatz="growing-staircase", cost="energy", check=_check)
@checked
def laplacian(
    n: Annotated[int, Range(1)], dimensions: Annotated[int, Range(1, 3)] = 1, *, b: Any = None
) -> Problem:
    """−Δx = b on 2^n points inside the unit interval, square or cube, with x zero on its boundary.

    An axis has N = 2^(n/dimensions) points, at k/(N + 1) for k = 1 … N. The first axis has the
    leading qubits, so `x.reshape(problem.grid)` is indexed by the axes in their order.

    An axis has 64 qubits at most, and a function as b takes up to 2^20 points. σ = dimensions·(2(N
    + 1)·sin(π/(2N + 2)))², and κ ≈ 0.4·N². For β, γ, δ and Quil, A has 1 + 4·dimensions terms: the
    identity, and for each axis the cyclic shift, its inverse, and both again with the sign of the
    step that wraps around reversed. The default cost is the energy, so an engine that measures
    needs another.

    Args:
        n: Number of qubits.
        dimensions: The axes of the grid, which share the qubits equally.
        b: A vector, an array in the grid's shape, a `Circuit`, a quimb MPS, or a function of the
            coordinates. By default a Gaussian about the centre, of height 1 and deviation 0.1.

    Examples:
        >>> import vqls_mps as vq
        >>> problem = vq.laplacian(4, dimensions=2, b=lambda x, y: x * y)
        >>> vq.solve(problem).vector().reshape(problem.grid).shape
        (4, 4)
    """
    _check(n, dimensions)
    m, operator = n // dimensions, LaplaceOperator(n, dimensions)
    circuit, scale, error = _source(b, m, dimensions)
    require_preparation(circuit, n)
    top, edge = 4 * dimensions * operator.factor, lowest_mode(m)
    sigma, norm = top * edge * (1 - 16 * EPS), top * (1 - edge) * (1 + 16 * EPS)
    least = max(norm / sigma * (1 - 128 * EPS), 1.0)
    spectrum = Spectrum(sigma=sigma, norm=norm, source="structure", least_kappa=least)
    return Problem(
        operator,
        circuit,
        name="laplace",
        default_ansatz="growing-staircase",
        default_cost="energy",
        spectrum=spectrum,
        scale=checked_scale(scale, 0, spectrum, n),
        input_error=2 * error * operator.weight,
        positive_definite=True,
        dimensions=dimensions,
    )
