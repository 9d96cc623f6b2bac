"""The solution file.

One HDF5 file of plain arrays and attributes holds a solution, with its problem and its ansatz. It
is written under a temporary name, synced and renamed. Loading runs no code from it and follows no
link out of it. This is version 2:

- `/`: Attributes `format` (`vqls-mps solution`), `version`, and the scalar members of a solution;
  `seed` and `shots` are text, as they may pass 64 bits. A member that is `None` is left out.
- `parameters`: The angles.
- `history/`: Columns `evaluations`, `calls`, `seconds`, `cost`, `bound`, `shots`.
- `crossings/`: Columns `epsilon`, `reached`, `evaluations`, `calls`, `iterations`, `seconds`,
  `shots`.
- `versions/`: An attribute for each library.
- `ansatz/`, `problem/preparation/`: V and U, as circuits.
- `problem/`: Attributes `name` and `default_ansatz`; where they apply `least_kappa` (1 if absent),
  `size` (before padding), `scale`, `input_error`, `default_cost`, `dimensions`, `positive_definite`
  and `notes`.
- `problem/scaling/`: If A was equilibrated: the exponents `rows` and `columns`, and the attribute
  `gain`. A, b and σ are then those of the scaled system.
- `problem/spectrum/`: Attributes `sigma`, `norm`, `source`, `proven`.
- `problem/operator/`: A, by its attribute `type`.

The datasets of each `type` are:

- `pauli-sum`, `unitary-sum`: `coefficients`; the circuit `gates/`, of which term l has the rows
  from `starts[l]` to `starts[l+1]`.
- `matrix`: `rows`, `columns`, `values`.
- `mpo`: `bonds`; `values` holds the tensors in turn, indexed (left, right, out, in). The attribute
  `weight` bounds the norm. With `laplace_axes` it is the Laplacian, which is built anew on loading.

A circuit has the attributes `n` and `name`, and one row a gate in `gate`, `width`, `angle`, `scale`
and `parameter` (−1 for none). `qubits` and `matrices` run on from one gate to the next.

The attributes `classical_start` and `bound_source` carry the classical label. Version 1 has
neither, and no `shots`, `scaling/`, `dimensions`, `positive_definite` or `laplace_axes`. It loads
with no classical start and no shots.

The file holds the bound as it was computed, but not the classical reference, which `vector()`
solves for again.
"""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.atomic import atomic_write
from ..io.arrays import Tree, read_tree, write_tree
from ..io.circuits import circuit_tree, tree_circuit
from ..io.problems import problem_tree, tree_problem
from .records import Crossing, History

VERSION = 2


def crossings_tree(crossings: Sequence[Crossing]) -> Tree:
    """Crossings as columns."""
    names = [field.name for field in dataclasses.fields(Crossing)]
    columns = {name: [getattr(row, name) for row in crossings] for name in names}
    # Shots may pass 64 bits.
    return {k: np.array(column, float if k == "shots" else None) for k, column in columns.items()}


def tree_crossings(tree: Tree) -> list[Crossing]:
    """The crossings in such columns."""
    columns = {name: column.tolist() for name, column in tree.items()}
    if "shots" in columns:  # version 1 lacks them
        columns["shots"] = [int(shots) for shots in columns["shots"]]
    rows = zip(*columns.values(), strict=True)
    return [Crossing(**dict(zip(columns, row, strict=True))) for row in rows]


def write_fields(fields: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Write the fields of a solution, with its problem and ansatz."""
    tree = dict(fields)
    tree["problem"] = problem_tree(tree["problem"])
    tree["ansatz"] = circuit_tree(tree["ansatz"])
    tree["history"] = dataclasses.asdict(tree["history"])
    tree["crossings"] = crossings_tree(tree["crossings"])
    tree["seed"] = None if tree["seed"] is None else str(tree["seed"])  # it may pass 64 bits
    tree["shots"] = str(tree["shots"])  # and so may they
    with atomic_write(path) as temporary:
        write_tree(temporary, "solution", VERSION, tree)


@contextlib.contextmanager
def read_fields(path: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """Yield the fields in a file. Whatever the block finds amiss is reported as damage."""
    with read_tree(path, os.fspath(path), "solution", VERSION) as tree:
        del tree["format"], tree["version"]
        tree["problem"] = tree_problem(tree["problem"])
        tree["ansatz"] = tree_circuit(tree["ansatz"])
        tree["parameters"] = tree["ansatz"].angles(tree["parameters"])
        tree["history"] = History(**tree["history"])
        tree["crossings"] = tuple(tree_crossings(tree["crossings"]))
        tree["seed"] = int(tree["seed"]) if "seed" in tree else None
        tree["shots"] = int(tree.get("shots", 0))
        yield tree
