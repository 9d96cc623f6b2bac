"""Fig. 7: time-to-solution on random matrices, with the variable ansatz."""

from collections.abc import Iterator

from .. import drawing
from ..curves import LAW_HEADERS, POWER_CAPTION, SLOPE_CAPTION, Curve, law_cells
from ..exhibits import Exhibit, Plate, Table
from ..sources import Source

_METHODS = {"printed": "As printed", "best": "BFGS"}
_EPSILONS = (0.3, 0.1, 0.01)
_PAPER_MATRICES = 10


def _curve(source: Source, study: str, axis: str, **where: float) -> Curve:
    return Curve.of_runs(source.summaries(study, **where), axis, "best-of-4")


def _scope(source: Source, method: str) -> str:
    parts = []
    for study, axis in ((f"fig7-kappa-{method}", "κ and ε"), (f"fig7-n-{method}", "n")):
        count = len(source.values(study, "instance"))
        text = f"against {axis}, {count} matrices"
        text += f" (the paper has {_PAPER_MATRICES})" * (count != _PAPER_MATRICES)
        parts.append(f"{text} and {source.budget(study)}")
    return f"{_METHODS[method]}: {'; '.join(parts)}."


def draw(source: Source) -> Iterator[Exhibit]:
    figure, axes = drawing.sheet(2, 3, "Fig. 7: random matrices, variable ansatz", height=3.3)
    kappas = sorted({k for m in _METHODS for k in source.values(f"fig7-kappa-{m}", "kappa")})
    sizes = sorted({n for m in _METHODS for n in source.values(f"fig7-n-{m}", "n")})
    panels, powers, slopes = [], [], []
    for (method, name), row in zip(_METHODS.items(), (axes[:3], axes[3:]), strict=True):
        study = f"fig7-kappa-{method}"
        by_kappa = drawing.TimePanel(row[0], f"{name}: n = 4", "kappa")
        for k, epsilon in enumerate(_EPSILONS):
            curve = _curve(source, study, "kappa", epsilon=epsilon)
            by_kappa.add(curve, drawing.look(k))
            powers.append(
                [name, "κ", f"n = 4, ε = {epsilon}", "below 1", *law_cells(curve, "kappa")]
            )
        by_epsilon = drawing.TimePanel(row[1], f"{name}: n = 4", "epsilon")
        own = source.values(study, "kappa")
        for kappa in own:
            curve = _curve(source, study, "epsilon", kappa=kappa)
            by_epsilon.add(curve, drawing.look(kappas.index(kappa)))
            slopes.append([name, f"{kappa:g}", *law_cells(curve, "epsilon")])
        by_size = drawing.TimePanel(row[2], f"{name}: κ = 10, ε = 0.3", "n")
        curve = _curve(source, f"fig7-n-{method}", "n")
        by_size.add(curve, drawing.look(0))
        powers.append([name, "n", "κ = 10, ε = 0.3", "8.5", *law_cells(curve, "n")])

        for ax, ticks in zip(row, (kappas, (3, 10, 30, 100), sizes), strict=True):
            drawing.log_x(ax, ticks)
            ax.set_xlim(ticks[0] / 1.15, ticks[-1] * 1.15)
        exponents = [
            f"ε = {e}: exponent {p[-2]}" for e, p in zip(_EPSILONS, powers[-4:], strict=False)
        ]
        keys = [drawing.key(text, **drawing.look(k)) for k, text in enumerate(exponents)]
        row[0].legend(handles=keys, loc="lower right", title="the paper: below 1", title_fontsize=8)
        keys = drawing.series_keys("kappa", kappas)
        row[1].legend(handles=[keys[kappas.index(k)] for k in own], loc="lower right", ncols=2)
        keys = [drawing.key(f"exponent {powers[-1][-2]}", **drawing.look(0))]
        row[2].legend(handles=keys, loc="lower right", title="the paper: 8.5", title_fontsize=8)
        panels += [by_kappa, by_epsilon, by_size]
    drawing.draw_together(panels)
    note = (
        "The mean over matrices of the best of 4 runs, with 95% bootstrap intervals; it has no "
        "value if all 4 runs on some matrix fell short. Local cost, random start, the paper's stop "
        "rule. As printed, the angles are optimised one at a time; for BFGS a gradient counts 2 "
        f"evaluations a parameter. {_scope(source, 'printed')} {_scope(source, 'best')}"
    )
    yield Plate(
        "fig7",
        "Cost evaluations until ε is guaranteed. The paper's text leaves open the share of terms "
        "that a matrix has (here one half), the blocks by which the ansatz grows, and the values "
        "of κ and ε, so only the laws can be compared.",
        drawing.finish(figure, drawing.outcome_keys(), note),
    )
    header = ["Method", "Against", "At", "The paper's exponent", "Points reached", "Exponent", "R²"]
    yield Table("fig7-exponents", POWER_CAPTION, header, powers)
    yield Table("fig7-slopes", SLOPE_CAPTION, ["Method", "κ", *LAW_HEADERS["epsilon"]], slopes)
