"""Shots and noise as flat options, which every engine that measures shares."""

from typing import Any

from ..base.errors import InputError
from .noise import Noise

DEFAULT_SHOTS = 10_000


def shots_and_noise(
    *,
    shots: int = DEFAULT_SHOTS,
    sampling: bool = True,
    depolarizing_noise: float | None = None,
    gate_noise: float | None = None,
    readout_noise: float | None = None,
    readout_noise_1: float | None = None,
    **others: Any,
) -> dict[str, Any]:
    """The arguments of an engine: `shots`, `noise`, and the others as they are.

    Args:
        shots: Shots for one cost, over all its circuits.
        sampling: Draw shots; without them, probabilities are exact.
        depolarizing_noise: Chance that a circuit ends maximally mixed.
        gate_noise: Chance of a Pauli error on each qubit of each gate.
        readout_noise: Chance that a bit is misread.
        readout_noise_1: That chance for a 1, if it differs from the one for a 0.
    """
    if not sampling and shots != DEFAULT_SHOTS:
        raise InputError("Give --shots or --no-sampling, not both.")
    readout = readout_noise if readout_noise_1 is None else (readout_noise or 0.0, readout_noise_1)
    rates = {"depolarizing": depolarizing_noise, "gate": gate_noise, "readout": readout}
    given: dict[str, Any] = {name: rate for name, rate in rates.items() if rate is not None}
    return others | {
        "shots": shots if sampling else None,
        "noise": Noise(**given) if given else None,
    }
