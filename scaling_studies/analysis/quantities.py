"""The numbers of a run that tables, fits and plots can show."""

from typing import NamedTuple

import vqls_mps as vq

TIME = "time"
#: A mean that fewer runs than this carry, and under half of all, is usually far from the true one.
FEW_RUNS = 10
_UNTRAINED = "Sweep with train = false in the study."
_REFERENCE = "Sweep with reference = true in the study; vqls status says why a reference fails."
_EARLIER = "Runs of release 0.1 lack it, as do those that failed."


class Quantity(NamedTuple):
    label: str
    #: What to do if no run has it.
    remedy: str = "A run that is not trained, or that failed, has none."
    #: Those that apply. Plots and fits take the first by default.
    statistics: tuple[str, ...] = ("median", "mean")
    #: The column of the runs that it is a statistic of, if not that of its own name.
    column: str = ""


QUANTITIES = {
    "gradient_variance": Quantity(
        "sample variance of a derivative about 0", _UNTRAINED, ("mean",), "gradient_square"
    ),
    "gradient_square": Quantity("mean squared derivative at a start", _UNTRAINED),
    "gradient_norm": Quantity("length of the gradient at a start", _UNTRAINED),
    "best_cost": Quantity("final cost"),
    "epsilon_bound": Quantity("final bound on ε"),
    "rule_epsilon": Quantity("least ε that the stop rule granted"),
    "true_error": Quantity("true error, found classically", _REFERENCE),
    "b_error": Quantity("true error of |b⟩, found classically", _REFERENCE),
    "reference_margin": Quantity("margin of the classical reference", _REFERENCE),
    "kappa_low": Quantity("proved lower bound on κ", _EARLIER),
    "kappa_high": Quantity("proved upper bound on κ", _EARLIER),
}


def checked(quantity: str) -> str:
    return vq.choice("quantity", quantity, (TIME, *QUANTITIES))
