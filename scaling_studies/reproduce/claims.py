"""The paper's claims, each with a verdict and a number that follow from the results."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import scaling_studies as ss

from .curves import STRAIGHT, Curve
from .exhibits import number, plus_minus
from .figures import diagonal, ising, plateau, random_matrices
from .sources import Source

HEADER = ("The paper's claim", "Verdict", "Ours", "Figure")
HOLDS, FAILS, PARTLY, OPEN = "Holds", "Fails", "In part", "Undecided"
#: A cost or an error below this is small, as the paper has it for Fig. 8.
_SMALL = 0.1
#: A minimum that noise moves by less has stayed, to the precision of the search.
_UNMOVED = 1e-6
RULES = (
    "A verdict is about our runs. An exponent differs from the paper's if by more than two "
    f"standard errors, a law fits if R² ≥ {STRAIGHT:g}, and a cost or an error is small below "
    f"{_SMALL:g}. A count agrees within a factor of 2. Of several curves, the least favourable "
    "gives the number, and of several counts, the median."
)


class Claim(NamedTuple):
    text: str
    verdict: str
    measured: str
    #: The name of its plate.
    figure: str


def _verdict(outcomes: Iterable[bool | None]) -> str:
    """From whether each case bears the claim out. None is one that cannot tell."""
    found = set(outcomes)
    if {True, False} <= found:
        return PARTLY
    return FAILS if False in found else HOLDS if found == {True} else OPEN


def _fits(curves: Iterable[Curve], law: str) -> list[ss.Fit]:
    return [fit for curve in curves if (fit := curve.fit(law))]


def _exponent(
    curves: Iterable[Curve], judge: Callable[[ss.Fit], bool | None], how: str
) -> tuple[str, str]:
    if not (fits := _fits(curves, "power")):
        return OPEN, "too few points"
    worst = max(fits, key=lambda fit: fit.slope)
    return _verdict(map(judge, fits)), f"exponent {plus_minus(worst.slope, worst.slope_error)}{how}"


def _below(limit: float) -> Callable[[ss.Fit], bool | None]:
    return lambda fit: None if abs(fit.slope - limit) <= 2 * fit.slope_error else fit.slope < limit


def _at_most(limit: float) -> Callable[[ss.Fit], bool | None]:
    def judge(fit: ss.Fit) -> bool | None:
        if fit.slope - 2 * fit.slope_error > limit:
            return False
        return True if fit.slope <= limit or fit.r_squared >= STRAIGHT else None

    return judge


def _logarithm(curves: Iterable[Curve], how: str) -> tuple[str, str]:
    if not (fits := [fit.r_squared for fit in _fits(curves, "logarithmic")]):
        return OPEN, "too few points"
    return _verdict(r >= STRAIGHT for r in fits), f"R² = {min(fits):.2f}{how}"


def _costs(source: Source) -> Iterator[Claim]:
    n, final = source.values("fig2", "n")[-1], source.results("fig2").runs["best_cost"]
    local, whole = (final[source.rows("fig2", n=n, cost=kind)] for kind in ("local", "global"))
    if len(local) and len(whole):
        ends, stuck = f"ends at {number(local.max())} at worst", whole > 1 - _SMALL
        yield Claim(f"The local cost trains at n = {n}", _verdict(local < _SMALL), ends, "fig2")
        stay = f"{stuck.sum()} of {len(stuck)} runs stay near 1"
        yield Claim(f"The global cost does not train at n = {n}", _verdict(stuck), stay, "fig2")


def _ising(source: Source) -> Iterator[Claim]:
    def ratios(method: str) -> np.ndarray:
        return np.concatenate([ising.ratios(source, layout, method) for layout in ising.LAYOUTS])

    def reached(found: np.ndarray) -> tuple[str, str]:
        return _verdict(np.isfinite(found)), f"{np.isfinite(found).sum()} of {len(found)} points"

    yield Claim(
        "The method described guarantees the ε of Figs. 4 to 6",
        *reached(ratios("printed")),
        "fig4-methods",
    )
    stairs = all("staircase" in layout.methods(source) for layout in ising.LAYOUTS)
    method, how = ("staircase", ", by our staircase") if stairs else ("best", ", by our BFGS")
    found = ratios(method)
    verdict, points = reached(found)
    yield Claim("Training can guarantee those ε", verdict, points + how, "fig4")
    if len(found := found[np.isfinite(found)]):
        times = f"{number(np.median(found))} times as many{how}"
        yield Claim(
            "That takes the evaluations of Figs. 4 to 6", _verdict(found <= 2), times, "fig4"
        )

    def curves(layout: ising.Layout) -> list[Curve]:
        grid = itertools.product(layout.colours, layout.lines["paper"])
        return [ising.on_papers_axis(source, layout, method, *point) for point in grid]

    yield Claim("Time is sub-linear in κ", *_exponent(curves(ising.FIG4), _below(1), how), "fig4")
    yield Claim("Time is logarithmic in 1/ε", *_logarithm(curves(ising.FIG5), how), "fig5")
    yield Claim("Time is linear in n", *_exponent(curves(ising.FIG6), _at_most(1), how), "fig6")


def _random(source: Source) -> Iterator[Claim]:
    def curves(name: str, axis: str, key: str = "") -> list[Curve]:
        study = f"fig7-{name}-printed"
        places = [{key: value} for value in source.values(study, key)] if key else [{}]
        return [random_matrices.curve_of(source, study, axis, **where) for where in places]

    by_kappa = [
        random_matrices.curve_of(source, f"fig7-kappa-{method}", "kappa", epsilon=epsilon)
        for method in ("printed", "best")
        for epsilon in random_matrices.EPSILONS
    ]
    yield Claim("Random matrices: sub-linear in κ", *_exponent(by_kappa, _below(1), ""), "fig7")
    by_epsilon = curves("kappa", "epsilon", "kappa")
    yield Claim("Random matrices: logarithmic in 1/ε", *_logarithm(by_epsilon, ""), "fig7")
    by_size = _exponent(curves("n", "n"), _at_most(8.5), "")
    yield Claim("Random matrices: the power 8.5 of n", *by_size, "fig7")


def _errors(groups: Iterable[dict]) -> np.ndarray:
    return np.array([run["error"][1][-1] for group in groups for run in group["runs"]])


def _ten_qubits(source: Source) -> Iterator[Claim]:
    errors = _errors(source.measurement("fig8").values())
    least = f"true error {errors.min():.3f} at best"
    yield Claim("The 10-qubit system is solved", _verdict(errors < _SMALL), least, "fig8")


def _supplement(source: Source) -> Iterator[Claim]:
    def curves(study: str, **where: object) -> list[Curve]:
        found = ss.curves(source.summaries(study, **where), "kappa").values()
        return [Curve.of_runs(summaries, "kappa", "restarts") for summaries in found]

    linear = _exponent(curves("diagonal"), _at_most(1), "")
    yield Claim("A₁ to A₃ scale efficiently in κ", *linear, "supplement-costs")
    plain, scaled = (
        diagonal.valleys(np.array(landscape["costs"]))
        for landscape in source.measurement("qaoa-landscapes")
        if landscape["mixer"] == "sum"
    )
    more = _verdict([scaled > plain]), f"{scaled} valleys in place of {plain}"
    yield Claim("Scaling QAOA's driver adds minima", *more, "supplement-qaoa-landscapes")
    rounds = curves("qaoa", mixer="sum", driver_scale="kappa")
    whole = [bool(curve.defined.all()) for curve in rounds]
    verdict, exponent = _exponent(
        itertools.compress(rounds, whole), _at_most(1), ", at the largest ε"
    )
    verdict = PARTLY if verdict == HOLDS and not all(whole) else verdict
    yield Claim("One round of QAOA is sub-exponential in κ", verdict, exponent, "supplement-qaoa")


def _noise(source: Source) -> Iterator[Claim]:
    errors = _errors(source.measurement("small-hardware").values())
    worst = _verdict(errors < _SMALL), f"true error {number(errors.max())} at worst, simulated"
    yield Claim("Small systems are solved under noise", *worst, "supplement-hardware")
    _, depolarised, misread, *_ = (
        [*row.values()] for row in source.measurement("resilience").values()
    )
    for text, moved in (
        ("Depolarising noise leaves the minimum in place", max(depolarised[:2])),
        ("Symmetric readout noise leaves the local cost's in place", misread[0]),
    ):
        by = f"moved by {number(moved, 1)}, with its circuits"
        yield Claim(text, _verdict([moved < _UNMOVED]), by, "supplement-resilience")


def _plateau(source: Source) -> Iterator[Claim]:
    depths = source.values("plateau", "layers")
    if fits := _fits((plateau.variances(source, "local", layers) for layers in depths), "power"):
        worst = min(fits, key=lambda fit: fit.slope)
        yield Claim(
            "The local cost has no barren plateau",
            _verdict(fit.r_squared >= STRAIGHT for fit in fits),
            f"variance has the exponent {plus_minus(worst.slope, worst.slope_error)} in n",
            "plateau",
        )


#: What judges, and the plate that shows that its results are there.
_JUDGES = (
    (_costs, "fig2"),
    (_ising, "fig4"),
    (_random, "fig7"),
    (_ten_qubits, "fig8"),
    (_supplement, "supplement-costs"),
    (_noise, "supplement-resilience"),
    (_plateau, "plateau"),
)


def judged(source: Source, plates: Collection[str]) -> list[Claim]:
    """The claims on which the results behind those plates bear."""
    return [claim for judge, plate in _JUDGES if plate in plates for claim in judge(source)]


def markdown(claims: Sequence[Claim]) -> str:
    """The table, with links to the pictures beside it."""
    rows = [[*words, f"[{name}]({name}.png)"] for *words, name in claims]
    head, *body = (f"| {' | '.join(row)} |\n" for row in (HEADER, *rows))
    return "".join([head, "|---|---|---|---|\n", *body])
