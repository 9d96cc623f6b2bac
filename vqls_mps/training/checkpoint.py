"""Checkpoints: where they are kept, and what they hold.

A checkpoint has `format` `vqls-mps checkpoint` and `version` 2. It holds a hash of the run's
settings (`identity`), the present `ansatz`, the optimiser's `state`, the random generator (`rng`),
the counts and history (`ledger`), the `best` point and the progress of `growth`. It serves resuming
alone. Version 1 counts no shots.

SciPy's methods cannot be saved, so they resume by a replay of their recorded costs and gradients.
Past 64 MB of those they restart from their last point, and the numbers differ. Where b was given as
a vector, the rounding of its circuit is among the settings, so a processor that rounds otherwise
may refuse the checkpoint. A checkpoint of release 0.1 that trained on shots goes on with SPSA.
"""

import contextlib
import dataclasses
import io
import json
import os
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from ..base.atomic import atomic_write
from ..base.errors import InputError, number
from ..circuits.circuit import Circuit
from ..io.arrays import read_tree, write_tree
from ..io.circuits import circuit_tree, tree_circuit
from ..optimizers.base import State
from .solution_file import crossings_tree, tree_crossings
from .tracker import Best, Ledger

VERSION = 2
#: Counts that may pass 64 bits, and so are kept as text.
_LARGE = ("shots", "looked_shots")


class CheckpointStore(Protocol):
    """A place for the latest checkpoint of one run, which saves every `seconds`."""

    seconds: float
    #: Whether it is also saved to as the iterations run out, for a larger budget to go on from.
    extendable: bool

    def load(self) -> bytes | None:
        """The bytes last saved, if any."""

    def save(self, data: bytes) -> None:
        """Replace them."""


class FileCheckpoint:
    """Keeps a run's checkpoint in one file, which is replaced atomically.

    Args:
        path: The file.
        seconds: The time from one saving to the next.
    """

    extendable = True

    def __init__(self, path: str | os.PathLike[str], seconds: float = 60.0) -> None:
        self.path = Path(path)
        self.seconds = 0.0 if seconds == 0 else number("seconds", seconds, above=0)
        if not self.path.parent.is_dir():
            raise InputError(f"The folder of the checkpoint {self.path} does not exist.")

    def load(self) -> bytes | None:
        """The file's bytes, if it exists."""
        return self.path.read_bytes() if self.path.exists() else None

    def save(self, data: bytes) -> None:
        """Replace the file.

        Args:
            data: Its new content.
        """
        with atomic_write(self.path) as temporary:
            temporary.write_bytes(data)


class Snapshot(NamedTuple):
    """A run between two iterations."""

    ansatz: Circuit
    state: State
    rng: dict
    ledger: Ledger
    best: Best
    #: The best cost before this ansatz, and how many before it in a row did not lower it.
    growth: tuple[float, int]


def _array(key: str, value: object) -> np.ndarray:
    with contextlib.suppress(ValueError):  # a ragged list
        if str(key).isidentifier() and (array := np.asarray(value)).dtype.kind in "biufc":
            return array
    raise InputError(
        f"A checkpoint cannot hold state[{key!r}]. Keep only numbers and arrays, by plain names."
    )


def encode(snapshot: Snapshot, identity: str) -> bytes:
    """The snapshot of the run with that identity, as the bytes of an HDF5 file."""
    ledger = {f.name: getattr(snapshot.ledger, f.name) for f in dataclasses.fields(Ledger)}
    ledger["crossings"] = crossings_tree(snapshot.ledger.crossings)
    ledger["history"] = np.array(snapshot.ledger.history)
    ledger |= {name: str(ledger[name]) for name in _LARGE}
    tree = {
        "identity": identity,
        "ansatz": circuit_tree(snapshot.ansatz),
        "state": {key: _array(key, value) for key, value in snapshot.state.items()},
        "rng": json.dumps(snapshot.rng),
        "ledger": ledger,
        "best": {**snapshot.best._asdict(), "ansatz": circuit_tree(snapshot.best.ansatz)},
        "growth": np.array(snapshot.growth),
    }
    buffer = io.BytesIO()
    write_tree(buffer, "checkpoint", VERSION, tree)
    return buffer.getvalue()


def decode(data: bytes, identity: str) -> Snapshot:
    """The snapshot in those bytes, if they belong to the run with that identity."""
    with read_tree(io.BytesIO(data), "The checkpoint", "checkpoint", VERSION) as tree:
        if tree["identity"] != identity:
            raise InputError("The checkpoint belongs to other settings. Remove it or name another.")
        ledger = tree["ledger"]
        ledger["crossings"] = tree_crossings(ledger["crossings"])
        ledger["history"] = [tuple(row) for row in ledger["history"].tolist()]
        if tree["version"] == 1:
            ledger |= {"released": True, "history": [(*row, 0.0) for row in ledger["history"]]}
        else:
            ledger |= {name: int(ledger[name]) for name in _LARGE}
        return Snapshot(
            ansatz=tree_circuit(tree["ansatz"]),
            state=tree["state"],
            rng=json.loads(tree["rng"]),
            ledger=Ledger(**ledger),
            best=Best(**{**tree["best"], "ansatz": tree_circuit(tree["best"]["ansatz"])}),
            growth=(float(tree["growth"][0]), int(tree["growth"][1])),
        )
