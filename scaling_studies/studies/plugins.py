"""A user's functions in a study: their names, their versions, and their way to the workers."""

import contextlib
import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import vqls_mps as vq

from .identity import SWITCHES, VERSIONS, Run

#: Columns of the results and of their summaries, which an option of that name would overwrite.
COLUMNS = frozenset(
    {"runs", "run", "row", "point", "study_seed", "status", "message", "engine_used", "reached"}
    | {"evaluations", "calls", "iterations", "seconds", "best_cost", "epsilon_bound"}
    | {"rule_epsilon", "failed", "share", "unit", "spent", *VERSIONS.values(), *SWITCHES}
    | {"kappa_low", "kappa_high", "gradient_norm", "gradient_square", "true_error", "b_error"}
    | {"reference_margin", "reference_message", "quantity", "known", "effective_runs", "bounded"}
    | {"classical_start", "bound_source", "total_shots"}
    | {name + end for name in ("median", "mean", "restarts") for end in ("", "_low", "_high")}
)


class Packed(NamedTuple):
    """A user's family as it was when the study was made."""

    family: "vq.Family"
    version: str
    #: The name of `data` among the inputs of the sweep.
    file: str
    data: bytes


def _file_name(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32] + ".code"


def pack(family: "vq.Family") -> Packed:
    """Take a copy of the code, so that an edit during the sweep cannot reach its runs."""
    if taken := sorted(COLUMNS.intersection(family.options)):
        raise vq.InputError(
            f"{taken[0]} is an option of {family}, and a column of the results. Rename the option."
        )
    version, data = family.pack()
    return Packed(family, version, _file_name(data), data)


@contextlib.contextmanager
def unpacked(run: Run, inputs: Path) -> Iterator[Mapping[str, Any]]:
    """Yield the user's families of a run, by the settings that they stand for.

    Only the sweep that packed the code knows these names: nothing stored refers to them.
    """
    with contextlib.ExitStack() as stack:
        families = {}
        for kind, name in run.code:
            data = (inputs / name).read_bytes()
            if _file_name(data) != name:
                raise vq.InputError(f"{inputs / name} is damaged. Run the sweep again.")
            families[kind] = stack.enter_context(vq.Family.unpack(data))
        yield families
