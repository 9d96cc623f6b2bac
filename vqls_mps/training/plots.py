"""A solution as a figure: how training went, and what x looks like."""

from typing import TYPE_CHECKING

import numpy as np

from ..networks.mps import bloch_vectors
from .messages import rounded_up

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .solution import Solution

_VECTOR_QUBITS = 22
_MARKED_POINTS = 64


def _history(axes: "Axes", solution: "Solution") -> None:
    history = solution.history
    # The best cost stands until the run ends, so a stall shows as the flat line that it was.
    spent = np.append(history.evaluations, solution.evaluations)
    curves = {
        f"cost ({solution.kind})": history.cost,
        "ε by the stop rule": history.bound.clip(0, 1),
    }
    for label, values in curves.items():
        if (values := np.abs(values)).any():
            axes.step(spent, np.append(values, values[-1]), where="post", label=label)
    axes.axhline(solution.epsilon, color="gray", linestyle="--", label="ε asked for")
    bound = solution.epsilon_bound
    axes.plot(solution.evaluations, bound, "ko", label=f"error bound, {rounded_up(bound)}")
    axes.set(yscale="log", xlabel="cost evaluations", title="Training")
    axes.set_xlim(0, 1.05 * max(solution.evaluations, 1))
    axes.ticklabel_format(axis="x", scilimits=(0, 4))
    axes.legend(fontsize="small")


def _whole_ticks(axes: "Axes") -> None:
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _curve(axes: "Axes", x: np.ndarray) -> None:
    style = "o-" if len(x) <= _MARKED_POINTS else "-"
    axes.plot(x.real, style, markersize=4, label="real part")
    if np.iscomplexobj(x):
        axes.plot(x.imag, style, markersize=4, label="imaginary part")
        axes.legend(fontsize="small")
    axes.set(xlabel="index", title="x")
    _whole_ticks(axes)


def _image(axes: "Axes", x: np.ndarray) -> None:
    """A grid of three dimensions is cut through its largest entry."""
    title, first = "|x|" if np.iscomplexobj(x) else "x", x.ndim - 2
    if first:
        at = np.unravel_index(np.abs(x).argmax(), x.shape)[0]
        x, title = x[at], f"{title} at index {at} of axis 0"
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


def draw(solution: "Solution", figure: "Figure") -> "Figure":
    """Fill an empty figure: x as a curve or an image, or else the observables of each qubit."""
    problem = solution.problem
    figure.set(size_inches=(10, 4), layout_engine="constrained")
    start = ", from a classical start" * solution.classical_start
    figure.suptitle(f"{problem.name}, n = {problem.n}: {solution.status}{start}", parse_math=False)
    left, right = figure.subplots(1, 2)
    _history(left, solution)
    shape = (-1,) if problem.operator.explicit or problem.size else None
    if shape is None or problem.n > _VECTOR_QUBITS:
        _observables(right, solution)
    else:
        (_curve if len(shape) == 1 else _image)(right, solution.vector().reshape(shape))
    return figure
