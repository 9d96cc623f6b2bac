"""The simulated machine of the noisy studies, and how a figure names it."""

import importlib.util
from collections.abc import Iterable, Mapping
from typing import Any

import vqls_mps as vq

#: The keys that turn an exact study into a noisy one.
KEYS: dict[str, Any] = {
    "engine": "pyquil",
    "shots": 1_000_000,
    "depolarizing_noise": 0.05,
    "readout_noise": 0.02,
    "readout_noise_1": 0.05,
}
ABSENT = "pyQuil is not installed, so the runs with shots and noise are left out."
_METHODS = {"pauli": "Pauli expansion", "hadamard": "Hadamard tests", "overlap": "overlap tests"}
#: Release 0.1 had one machine, and did not name it in its measurements.
_UNNAMED = (
    "pyQuil in process, Pauli expansion, 1,000,000 shots a cost, 5% global depolarising noise, "
    "readout errors of 2% (0 to 1) and 5% (1 to 0)"
)


def available() -> bool:
    return importlib.util.find_spec("pyquil") is not None


def describe(settings: vq.Settings) -> str:
    """The machine that a run of a noisy study had."""
    engine: Any = settings.build_engine()
    parts = [
        f"pyQuil {'on a QVM' if engine.qvm_url else 'in process'}",
        _METHODS[engine.method],
        f"{engine.shots:,} shots a cost" if engine.shots else "exact probabilities",
    ]
    if noise := engine.noise:
        rates = {
            "{:g}% global depolarising noise": [noise.depolarizing],
            "{:g}% noise on each gate": [noise.gate],
            "readout errors of {:g}% (0 to 1) and {:g}% (1 to 0)": noise.misreads,
        }
        parts += [text.format(*(100 * r for r in own)) for text, own in rates.items() if any(own)]
    return ", ".join(parts + ["readout corrected"] * engine.correct_readout)


def note(runs: Iterable[Mapping[str, Any]]) -> str:
    """What a figure says of the noisy ones among these measured runs."""
    machines = dict.fromkeys(run.get("machine", _UNNAMED) for run in runs if run["noisy"])
    if not machines:
        return ABSENT
    return f"{'; '.join(machines)}. That noise is an illustration, not a model of Aspen-4."
