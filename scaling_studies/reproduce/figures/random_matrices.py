"""Fig. 7: time-to-solution on random matrices, with the variable ansatz."""

from collections.abc import Iterator

from .. import drawing
from ..curves import LAW_HEADERS, POWER_CAPTION, SLOPE_CAPTION, Curve, law_cells
from ..exhibits import Exhibit, Plate, Table
from ..sources import Source

_METHODS = {"printed": "Our coordinate search", "best": "Our BFGS"}
EPSILONS = (0.3, 0.1, 0.01)
_PAPER_MATRICES = 10


def curve_of(source: Source, study: str, axis: str, **where: float) -> Curve:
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
    figure, axes = drawing.sheet(2, 3, height=1.75)
    kappas = sorted({k for m in _METHODS for k in source.values(f"fig7-kappa-{m}", "kappa")})
    panels, powers, slopes = [], [], []
    for (method, name), row in zip(_METHODS.items(), (axes[:3], axes[3:]), strict=True):
        study, label = f"fig7-kappa-{method}", name.replace("Our", "our")
        by_kappa, keys = drawing.TimePanel(row[0], name, "kappa"), []
        for k, epsilon in enumerate(EPSILONS):
            curve, look = curve_of(source, study, "kappa", epsilon=epsilon), drawing.look(k)
            by_kappa.add(label, curve, look, "power")
            keys.append(drawing.key(f"ε = {epsilon}", **look | {"linestyle": "none"}))
            at = f"n = 4, ε = {epsilon}"
            powers.append([name, "κ", at, "below 1", *law_cells(curve, "kappa")])
        row[0].legend(handles=keys, loc="lower right", handletextpad=0, borderaxespad=0)
        by_epsilon, keys = drawing.TimePanel(row[1], name, "epsilon", scale="linear"), []
        own = {
            k: curve_of(source, study, "epsilon", kappa=k) for k in source.values(study, "kappa")
        }
        slopes += [[name, f"{k:g}", *law_cells(curve, "epsilon")] for k, curve in own.items()]
        long = [kappa for kappa, curve in own.items() if curve.defined.sum() >= 3]
        for kappa in dict.fromkeys(long[:1] + long[len(long) // 2 :][:1] + long[-1:]):
            look = drawing.look(kappas.index(kappa))
            by_epsilon.add(label, own[kappa], look, "logarithmic")
            keys.append(drawing.key(f"κ = {kappa:g}", **look | {"linestyle": "none"}))
        row[1].legend(handles=keys, loc="upper left", handletextpad=0, borderaxespad=0)
        row[1].set_ylim(0, 1.25 * row[1].get_ylim()[1])
        by_size = drawing.TimePanel(row[2], name, "n")
        curve = curve_of(source, f"fig7-n-{method}", "n")
        by_size.add(label, curve, drawing.look(0), "power")
        powers.append([name, "n", "κ = 10, ε = 0.3", "8.5", *law_cells(curve, "n")])
        for ax, ticks in zip(row, ([*own], [3, 10, 30, 100], [*curve.x]), strict=True):
            drawing.log_x(ax, ticks)
        panels += [by_kappa, by_epsilon, by_size]
    yield Plate(
        "fig7",
        "Fig. 7: random matrices, with the variable ansatz",
        "Cost evaluations until the paper's rule guarantees ε: against κ and 1/ε at n = 4, and "
        "against n at κ = 10 and ε = 0.3. The laws are powers of κ and n, and a logarithm of 1/ε, "
        "which is drawn for up to three of the κ that have three points. "
        "Each point is the mean over matrices of the best of 4 runs on the local cost from random "
        "angles, with a 95% bootstrap interval. The coordinate search is the method that the paper "
        "describes. Its text leaves open the share of terms that a matrix has (here one half), the "
        "blocks by which the ansatz grows, and the values of κ and ε, so only the laws can be "
        f"compared. {drawing.unreached(panels)} "
        f"{_scope(source, 'printed')} {_scope(source, 'best')}",
        drawing.finish(figure, drawing.time_keys(panels)),
    )
    header = ["Method", "Against", "At", "The paper's exponent", "Points reached", "Exponent", "R²"]
    yield Table("fig7-exponents", POWER_CAPTION, header, powers)
    yield Table("fig7-slopes", SLOPE_CAPTION, ["Method", "κ", *LAW_HEADERS["epsilon"]], slopes)
