"""Translates an ansatz into the program from which the kernels build its site tensors."""

import math
from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...circuits.circuit import Circuit
from ...circuits.gates import Gate
from ...circuits.networks import gate_factors, gate_mpo
from ...networks.mpo import IDENTITY
from .layout import Program


class _Stage(NamedTuple):
    shape: tuple[int, int]  # by how much it multiplies the left and the right bond
    branches: tuple[tuple[int, int], ...]  # the bond indices at which it is not zero
    chains: list[list[tuple[int, int]]]  # for each branch, (row of the table, rotation)


class _Table:
    """The distinct factors. An ansatz has few, however many gates it has."""

    def __init__(self) -> None:
        self.rows: list[np.ndarray] = []
        self.known: dict[tuple, tuple[tuple[tuple[int, int], ...], list[int]]] = {}

    def add(
        self, cosine: np.ndarray, sine: np.ndarray | None
    ) -> tuple[tuple[tuple[int, int], ...], list[int]]:
        """The branches of an MPO tensor, and the row that holds each."""
        key = (cosine.shape, cosine.tobytes(), None if sine is None else sine.tobytes())
        if key not in self.known:
            pair = np.stack([cosine, 0 * cosine if sine is None else sine], axis=2)
            branches = tuple((a, b) for a, b in np.argwhere(pair.any(axis=(2, 3, 4))).tolist())
            self.known[key] = branches, list(range(len(self.rows), len(self.rows) + len(branches)))
            self.rows += [pair[at].reshape(2, 4) for at in branches]
        return self.known[key]


def _paths(stages: list[_Stage]) -> np.ndarray:
    """The bond indices of every path. Later stages are the more significant, on both sides."""
    paths, strides = np.zeros((2, 1), np.uint32), np.ones((2, 1), np.uint32)
    for stage in stages:
        steps = np.array(stage.branches, np.uint32).T * strides
        paths = (steps[:, :, None] + paths[:, None, :]).reshape(2, -1)
        strides = strides * np.array(stage.shape, np.uint32)[:, None]
    return paths


def compile_program(ansatz: Circuit, bonds: list[int], planes: int) -> tuple[Program, int]:
    """The program, and the most entries that the stages of one site take together."""
    table = _Table()
    identity = (table.add(IDENTITY, None)[1][0], -1)
    sites = [[_Stage((1, 1), ((0, 0),), [[]])] for _ in range(ansatz.n)]
    rotations: list[Gate] = []
    for gate in pacing.steps(ansatz.gates):
        if gate.parameter is None:
            (first, tensors), sine, rotation = gate_mpo(gate), None, -1
        else:
            ((first, tensors), sine), rotation = gate_factors(gate), len(rotations)
            rotations.append(gate)
        for q, tensor in enumerate(tensors, first):
            branches, rows = table.add(tensor, sine)
            if tensor.shape[:2] == (1, 1):
                for chain in sites[q][-1].chains:
                    chain.append((rows[0], rotation))
            else:
                sites[q].append(_Stage(tensor.shape[:2], branches, [[(r, rotation)] for r in rows]))
            sine, rotation = None, -1

    stages = [stage for site in sites for stage in site]
    chains = [chain or [identity] for stage in stages for chain in stage.chains]
    factors = np.array([factor for chain in chains for factor in chain])
    patterns: dict[tuple, int] = {}
    paths: list[np.ndarray] = []
    starts, stage_count, largest = [], 0, 0
    for site in pacing.steps(sites):
        pattern = tuple(stage[:2] for stage in site)
        if pattern not in patterns:
            patterns[pattern] = sum(part.shape[1] for part in paths)
            paths.append(_paths(site))
            counts = [len(stage.branches) for stage in site]
            largest = max(largest, sum(math.prod(counts[:k]) for k in range(len(site) + 1)))
        starts.append((stage_count, patterns[pattern]))
        stage_count += len(site)
    rows_array = np.array(table.rows, dtype=complex)
    program = Program(
        parameter=np.array([gate.parameter for gate in rotations], np.int64),
        affine=np.array([(gate.angle / 2, gate.scale / 2) for gate in rotations]).reshape(-1, 2),
        factors=(rows_array if planes == 2 else rows_array.real)[factors[:, 0]],
        rotation=np.ascontiguousarray(factors[:, 1]),
        chains=np.cumsum([0, *map(len, chains)]),
        stages=np.cumsum([0, *(len(stage.chains) for stage in stages)]),
        sites=np.array([*starts, (stage_count, 0)]),
        paths=np.ascontiguousarray(np.concatenate(paths, axis=1)),
        bonds=np.array(bonds),
    )
    return program, largest
