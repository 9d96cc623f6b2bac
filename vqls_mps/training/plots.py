"""A solution as a figure: how training went, and what x looks like."""

from typing import TYPE_CHECKING

import numpy as np

from ..base.numbers import real_if_possible
from ..engines.base import ENERGY
from ..networks.mps import absorb, bloch_vectors
from .messages import rounded_up

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .solution import Solution

_VECTOR_QUBITS = 22
#: A larger grid is drawn at 2 to this power of its points.
_COARSE_QUBITS = 12
_MARKED_POINTS = 64


def _history(axes: "Axes", solution: "Solution") -> None:
    history = solution.history
    # The best cost stands until the run ends, so a stall shows as the flat line that it was.
    spent = np.append(history.evaluations, solution.evaluations)
    curves = {
        "−energy" if solution.kind == ENERGY else f"cost ({solution.kind})": history.cost,
        "ε by the stop rule": history.bound.clip(0, 1),
    }
    for label, values in curves.items():
        if (values := np.abs(values)).any():
            style = "-" if len(values) > 1 else "s-"
            axes.step(spent, np.append(values, values[-1]), style, where="post", label=label)
    first = spent[0] - 1 - solution.ansatz.gradient_evaluations
    if solution.problem.scaling is not None and first > 0:
        axes.axvspan(0, spent[0], color="0.92", label="before equilibration")
    axes.axhline(solution.epsilon, color="gray", linestyle=":", label="ε asked for")
    bound = solution.epsilon_bound
    axes.plot(solution.evaluations, bound, "ko", label=f"error bound, {rounded_up(bound)}")
    title = "Training" if solution.iterations else "The start, without training"
    axes.set(yscale="log", xlabel="cost evaluations", title=title)
    axes.set_xlim(0, 1.05 * max(solution.evaluations, 1))
    _whole_ticks(axes)
    axes.ticklabel_format(axis="x", scilimits=(0, 4))
    axes.legend(fontsize="small")


def _whole_ticks(axes: "Axes") -> None:
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _coarse(solution: "Solution", axes: int) -> np.ndarray:
    """The state where the last bits of each index are 0, over its largest entry there."""
    kept, values = _COARSE_QUBITS // axes, np.ones((1, 1))
    for q, site in enumerate(solution._state.sites):
        site = site if q % (solution.problem.n // axes) < kept else site[:, :1]
        values = absorb(values, site).reshape(-1, site.shape[2])
        values = values / (values.flat[np.abs(values).argmax()] or 1.0)
    return real_if_possible(values).reshape((2**kept,) * axes)


def _curve(axes: "Axes", x: np.ndarray, title: str) -> None:
    style = "o-" if len(x) <= _MARKED_POINTS else "-"
    axes.plot(x.real, style, markersize=4, label="real part")
    if np.iscomplexobj(x):
        axes.plot(x.imag, style, markersize=4, label="imaginary part")
        axes.legend(fontsize="small")
    axes.axhline(0, color="gray", linewidth=0.5)  # or the error of a flat x would fill the picture
    axes.set(xlabel="index", title=title)
    _whole_ticks(axes)


def _image(axes: "Axes", x: np.ndarray, title: str) -> None:
    """A grid of three dimensions is cut through its largest entry."""
    title, first = f"modulus of {title}" if np.iscomplexobj(x) else title, x.ndim - 2
    if first:
        at = np.unravel_index(np.abs(x).argmax(), x.shape)[0]
        x, title = x[at], f"{title},\nat index {at} of axis 0"
    image = axes.imshow(np.abs(x) if np.iscomplexobj(x) else x, origin="lower", aspect="auto")
    axes.figure.colorbar(image)
    axes.set(xlabel=f"index on axis {first + 1}", ylabel=f"index on axis {first}", title=title)


def _observables(axes: "Axes", solution: "Solution") -> None:
    values = np.transpose(bloch_vectors(solution._state.sites))
    style = "o-" if solution.problem.n <= _MARKED_POINTS else "-"
    for letter, row in zip("XYZ", values, strict=True):
        if letter != "Y" or not solution.ansatz.is_real:
            axes.plot(row, style, markersize=4, label=f"⟨{letter}⟩")
    margin = rounded_up(2 * solution.epsilon_bound)
    axes.set(xlabel="qubit", ylim=(-1.1, 1.1), title=f"The state, qubit by qubit (± {margin})")
    axes.legend(fontsize="small")
    _whole_ticks(axes)


def _answer(axes: "Axes", solution: "Solution") -> None:
    problem = solution.problem
    shape = problem.grid or ((-1,) if problem.operator.explicit or problem.size else None)
    if shape is None:
        return _observables(axes, solution)
    if problem.grid and problem.n > _VECTOR_QUBITS:
        x = _coarse(solution, len(shape))
        title = f"x / max x, in steps of 2^{(problem.n - _COARSE_QUBITS) // len(shape)} points"
    else:
        x, title = solution.vector().reshape(shape), "x"
    return (_curve if x.ndim == 1 else _image)(axes, x, title)


def draw(solution: "Solution", figure: "Figure | None" = None) -> "Figure":
    """Fill an empty figure, by default a new one of pyplot's, with the history and with x."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    problem = solution.problem
    figure.set(size_inches=(10, 4), layout_engine="constrained")
    start = ", from a classical start" * solution.classical_start
    figure.suptitle(f"{problem.name}, n = {problem.n}: {solution.status}{start}", parse_math=False)
    left, right = figure.subplots(1, 2)
    _history(left, solution)
    _answer(right, solution)
    return figure
