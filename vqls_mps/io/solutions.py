"""The solution file."""

import dataclasses
import os
from collections.abc import Sequence

import numpy as np

from ..solution import Solution
from ..training.records import Crossing, History
from .arrays import Tree, read_tree, write_tree
from .atomic import atomic_write
from .circuits import circuit_tree, tree_circuit
from .problems import problem_tree, tree_problem

VERSION = 1


def crossings_tree(crossings: Sequence[Crossing]) -> Tree:
    """Crossings as columns."""
    names = [field.name for field in dataclasses.fields(Crossing)]
    return {name: np.array([getattr(row, name) for row in crossings]) for name in names}


def tree_crossings(tree: Tree) -> list[Crossing]:
    """The crossings in such columns."""
    columns = [tree[field.name].tolist() for field in dataclasses.fields(Crossing)]
    return [Crossing(*row) for row in zip(*columns, strict=True)]


def save(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write the solution, with its problem and ansatz."""
    tree = {field.name: getattr(solution, field.name) for field in dataclasses.fields(solution)}
    tree["problem"] = problem_tree(solution.problem)
    tree["ansatz"] = circuit_tree(solution.ansatz)
    tree["history"] = dataclasses.asdict(solution.history)
    tree["crossings"] = crossings_tree(solution.crossings)
    tree["seed"] = None if solution.seed is None else str(solution.seed)  # it may pass 64 bits
    with atomic_write(path) as temporary:
        write_tree(temporary, "solution", VERSION, tree)


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a solution that `Solution.save` wrote."""
    with read_tree(path, os.fspath(path), "solution", VERSION) as tree:
        del tree["format"], tree["version"]
        tree["problem"] = tree_problem(tree["problem"])
        tree["ansatz"] = tree_circuit(tree["ansatz"])
        tree["parameters"] = tree["ansatz"].angles(tree["parameters"])
        tree["history"] = History(**tree["history"])
        tree["crossings"] = tuple(tree_crossings(tree["crossings"]))
        tree["seed"] = int(tree["seed"]) if "seed" in tree else None
        return Solution(**tree)
