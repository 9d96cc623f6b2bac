"""The experiments: the studies that each one runs, what it then measures, and how it is drawn."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .exhibits import Exhibit
from .figures import (
    costs,
    diagonal,
    families,
    gates,
    ising,
    noise,
    plateau,
    random_matrices,
    resilience,
    shots,
    small_systems,
    ten_qubits,
    true_error,
)
from .sources import Source


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    #: What the paper reports.
    claim: str
    #: The names of its exact studies.
    studies: tuple[str, ...]
    drawings: tuple[Callable[[Source], Iterable[Exhibit]], ...]
    #: What a results file does not hold. It is computed here, once the studies have run.
    measurements: Mapping[str, Callable[[Source], Any]] = field(default_factory=dict)
    #: The studies whose cost histories are drawn.
    histories: tuple[str, ...] = ()
    #: For a measurement, the further studies that it reads if pyQuil is installed.
    noisy: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Whether a user's folder may be without its studies, as those that release 0.1 wrote are.
    optional: bool = False
    #: Those of its studies that such a folder may be without, and that it is then drawn without.
    added: tuple[str, ...] = ()

    @property
    def all_studies(self) -> tuple[str, ...]:
        return (*self.studies, *(name for names in self.noisy.values() for name in names))


def _ising(layout: ising.Layout, claim: str) -> Experiment:
    studies = tuple(layout.study(method) for method in layout.lines if method != "paper")
    drawings, added = (functools.partial(ising.draw, layout),), (layout.study("staircase"),)
    return Experiment(layout.name, layout.title, claim, studies, drawings, added=added)


_ALL = (
    Experiment(
        "fig2",
        "Fig. 2: local against global cost",
        "The paper reports that the local cost trains up to 50 qubits, and that the global cost "
        "becomes harder to train with n and stays at 1 for n = 50.",
        ("fig2",),
        (costs.draw,),
        {"fig2-plateau": costs.measure_plateau},
        histories=("fig2",),
    ),
    _ising(ising.FIG4, "The paper reports that time-to-solution grows less than linearly in κ."),
    _ising(ising.FIG5, "The paper reports that time-to-solution grows as the logarithm of 1/ε."),
    _ising(ising.FIG6, "The paper reports that time-to-solution grows linearly in n."),
    Experiment(
        "fig7",
        "Fig. 7: random matrices",
        "The paper reports a power of κ below 1, the logarithm of 1/ε, and the power 8.5 of n.",
        ("fig7-kappa-printed", "fig7-kappa-best", "fig7-n-printed", "fig7-n-best"),
        (random_matrices.draw,),
    ),
    Experiment(
        "fig8",
        "Fig. 8: the 10-qubit hardware experiment",
        "The paper reports that the global cost falls below 0.1 on Aspen-4 and on a simulator, "
        "and concludes that a good solution was found.",
        ("fig8-printed", "fig8-scaled"),
        (ten_qubits.draw,),
        {"fig8": ten_qubits.measure},
        noisy={"fig8": ("fig8-printed-noisy", "fig8-scaled-noisy")},
    ),
    Experiment(
        "supplement",
        "Supplement: 8×8 systems, QAOA and the small hardware systems",
        "The paper reports efficient scaling in κ under all four costs, more regions of low cost "
        "once QAOA's driver is scaled by κ, sub-exponential scaling of QAOA in κ, and observables "
        "close to the exact ones after training on noisy hardware. It proves that global "
        "depolarising noise moves the minimum of neither normalised cost, and symmetric readout "
        "noise not that of the local one.",
        ("diagonal", "qaoa", "small-hardware"),
        (
            diagonal.draw_costs,
            diagonal.draw_landscapes,
            diagonal.draw_qaoa,
            small_systems.draw,
            resilience.draw,
        ),
        {
            "qaoa-landscapes": diagonal.measure_landscapes,
            "small-hardware": small_systems.measure,
            "resilience": resilience.measure,
        },
        histories=("small-hardware",),
        noisy={"small-hardware": ("small-hardware-noisy",)},
    ),
    Experiment(
        "true-error",
        "Beyond the paper: the true error, and 200 qubits",
        "The paper bounds the error of its large solutions, and does not measure it.",
        ("errors", "large-paper", "large-true"),
        (true_error.draw,),
        {"true-error": true_error.measure},
    ),
    Experiment(
        "gates",
        "Beyond the paper: the gates that ε needs",
        "The paper uses four layers, whatever ε is.",
        ("gates",),
        (gates.draw,),
        {"gates": gates.measure},
        optional=True,
    ),
    Experiment(
        "plateau",
        "Beyond the paper: the barren plateau",
        "The paper argues that the global cost's gradient vanishes exponentially with n, and that "
        "the local cost avoids this. It shows training curves, and no gradients.",
        ("plateau",),
        (plateau.draw,),
        optional=True,
    ),
    Experiment(
        "families",
        "Beyond the paper: other spin systems",
        "The paper reports a time that is sub-linear in κ and linear in n, for one Hamiltonian.",
        tuple(families.FAMILIES),
        (families.draw,),
        optional=True,
    ),
    Experiment(
        "shots",
        "Beyond the paper: the price in shots",
        "The paper counts evaluations of the cost, and leaves open how many shots each one takes.",
        tuple(shots.GOALS),
        (shots.draw,),
        optional=True,
    ),
    Experiment(
        "noise",
        "Beyond the paper: the optimum under gate noise",
        "The paper proves that some kinds of noise leave the minimum of the cost in place. It "
        "leaves open how far noise on each gate moves it.",
        ("noise",),
        (noise.draw,),
        optional=True,
    ),
)
EXPERIMENTS = {experiment.name: experiment for experiment in _ALL}
