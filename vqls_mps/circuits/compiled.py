"""The stages of a cascade in compiled code: their tensors, tangents and reverse pass.

Nothing that is proved comes from here. A stage is held as a flat array [window's index, column].
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.jit import kernel
from ..base.pacing import CANCELLED
from .cascade import Stage, acted
from .gates import Gate, rotation_partner


class Table(NamedTuple):
    """Each gate as cos(φ/2)·C + sin(φ/2)·S. A fixed gate has φ = 0."""

    stages: np.ndarray  # [stage + 1, 3]: the first gate, the rows and the columns
    #: [gate, 4]: the first and the last entry, the parameter or −1, and for a gate on one qubit
    #: the rows between the two of a pair. Its entries are then its 2×2 matrix, not the window's.
    gates: np.ndarray
    affine: np.ndarray  # [gate, 2]: φ/2 is affine[0] + affine[1]·theta
    places: np.ndarray  # [entry, 2]: the row and the column
    values: np.ndarray  # [entry, 2]: of C and of S


@kernel()
def _turn(
    data: np.ndarray, size: int, g: int, cos: float, sin: float, adjoint: bool,
    rows: int, columns: int, table: Table, spare: np.ndarray,
) -> None:  # fmt: skip
    """Apply cos·C + sin·S of gate g, or its adjoint, to the copies of a stage in data[:size]."""
    first, last, apart = table.gates[g, 0], table.gates[g, 1], table.gates[g, 3] * columns
    values = table.values
    if apart:
        a = cos * values[first, 0] + sin * values[first, 1]
        b = cos * values[first + 1, 0] + sin * values[first + 1, 1]
        c = cos * values[first + 2, 0] + sin * values[first + 2, 1]
        d = cos * values[first + 3, 0] + sin * values[first + 3, 1]
        if adjoint:
            a, b, c, d = np.conj(a), np.conj(c), np.conj(b), np.conj(d)
        for start in range(0, size, 2 * apart):
            up, down = data[start:], data[start + apart :]
            for k in range(apart):
                up[k], down[k] = a * up[k] + b * down[k], c * up[k] + d * down[k]
        return
    for start in range(0, size, rows * columns):
        copy = data[start:]
        for k in range(rows * columns):
            spare[k], copy[k] = copy[k], 0.0
        for entry in range(first, last):
            value = cos * values[entry, 0] + sin * values[entry, 1]
            to, source = table.places[entry, 0], table.places[entry, 1]
            if adjoint:
                value, to, source = np.conj(value), source, to
            out, into = copy[to * columns :], spare[source * columns :]
            for k in range(columns):
                out[k] += value * into[k]


@kernel()
def _trig(g: int, theta: np.ndarray, table: Table) -> tuple[float, float]:
    parameter, half = table.gates[g, 2], table.affine[g, 0]
    if parameter >= 0:
        half += table.affine[g, 1] * theta[parameter]
    return (math.cos(half), math.sin(half)) if half else (1.0, 0.0)


@kernel()
def _stage(
    data: np.ndarray, stage: int, theta: np.ndarray, tangents: bool,
    table: Table, spare: np.ndarray, signals: np.ndarray,
) -> None:  # fmt: skip
    """Write the stage and, with `tangents`, its derivative by each of its gates' parameters."""
    rows, columns = table.stages[stage, 1], table.stages[stage, 2]
    size = end = rows * columns
    for k in range(size):
        data[k] = 0.0
    for k in range(columns):
        data[k * (rows + 1)] = 1.0
    for g in range(table.stages[stage, 0], table.stages[stage + 1, 0]):
        if signals[CANCELLED]:
            return
        cos, sin = _trig(g, theta, table)
        _turn(data, end, g, cos, sin, False, rows, columns, table, spare)
        if tangents and table.gates[g, 2] >= 0:
            for k in range(size):
                data[end + k] = data[k]
            _turn(data[end:], size, g, 0.0, table.affine[g, 1], False, rows, columns, table, spare)
            end += size


@kernel()
def fill_sites(
    sites: np.ndarray, starts: np.ndarray, theta: np.ndarray,
    table: Table, work: np.ndarray, signals: np.ndarray,
) -> None:  # fmt: skip
    """Write each stage to sites[physical, starts[stage] + (right, left)]."""
    for stage in range(len(starts)):
        _stage(work[0], stage, theta, False, table, work[1], signals)
        half = table.stages[stage, 1] * table.stages[stage, 2] // 2
        for s in range(2):
            for k in range(half):
                sites[s, starts[stage] + k] = work[0, s * half + k]


@kernel(reorder=True)
def pull_back(
    gradient: np.ndarray, sites: np.ndarray, slopes: np.ndarray, starts: np.ndarray,
    theta: np.ndarray, table: Table, work: np.ndarray, signals: np.ndarray,
) -> None:  # fmt: skip
    """Add the derivatives of 2·Re Σ slopes·sites, by undoing the gates on both."""
    pair, turned, spare = work[0], work[1], work[2]
    for stage in range(len(starts)):
        rows, columns = table.stages[stage, 1], table.stages[stage, 2]
        size, half = rows * columns, rows * columns // 2
        for s in range(2):
            for k in range(half):
                pair[s * half + k] = sites[s, starts[stage] + k]
                pair[size + s * half + k] = np.conj(slopes[s, starts[stage] + k])
        for g in range(table.stages[stage + 1, 0] - 1, table.stages[stage, 0] - 1, -1):
            if signals[CANCELLED]:
                return
            if table.gates[g, 2] >= 0:
                for k in range(size):
                    turned[k] = pair[k]
                _turn(turned, size, g, 0.0, table.affine[g, 1], False, rows, columns, table, spare)
                change, slope = 0.0, pair[size:]
                for k in range(size):
                    change += (np.conj(slope[k]) * turned[k]).real
                gradient[table.gates[g, 2]] += 2 * change
            cos, sin = _trig(g, theta, table)
            _turn(pair, 2 * size, g, cos, sin, True, rows, columns, table, spare)


def _entries(gate: Gate, places: tuple[int, ...], width: int) -> tuple[np.ndarray, np.ndarray]:
    """Where C or S is not zero, and their values there."""
    parts = [np.eye(2 ** len(places)), rotation_partner(gate.name[1:])] if gate.is_rotation else []
    parts = parts or [gate.unitary(), np.zeros((2 ** len(places),) * 2)]
    if len(places) == 1:
        return np.zeros((4, 2), np.int64), np.stack(parts, -1).reshape(4, 2)
    both = np.stack([acted(part, places, np.eye(2**width)) for part in parts], -1)
    return np.argwhere(both.any(-1)), both[both.any(-1)]


class CompiledStages:
    """Stages laid out for the kernels."""

    def __init__(self, stages: Sequence[Stage], *, real: bool) -> None:
        self.stages, self.dtype = stages, np.dtype(float if real else complex)
        known: dict[tuple, tuple[int, int]] = {}
        found, count = [(np.zeros((0, 2), np.int64), np.zeros((0, 2)))], 0
        gates: list[tuple[int, ...]] = []
        heads, affine = [], []
        for stage in pacing.steps(stages):
            heads.append((len(gates), 2**stage.width, 2**stage.live))
            for gate, places in stage.gates:
                key = (gate.name if gate.matrix is None else gate, places, stage.width)
                if key not in known:
                    found.append(_entries(gate, places, stage.width))
                    known[key] = count, (count := count + len(found[-1][0]))
                apart = 2 ** (stage.width - 1 - places[0]) if len(places) == 1 else 0
                gates.append((*known[key], -1 if gate.parameter is None else gate.parameter, apart))
                affine.append((gate.angle / 2, gate.scale / 2))
        spots, values = map(np.concatenate, zip(*found, strict=True))
        self.table = Table(
            np.array([*heads, (len(gates), 0, 0)]),
            np.array(gates, np.int64).reshape(-1, 4),
            np.array(affine).reshape(-1, 2),
            np.ascontiguousarray(spots),
            np.ascontiguousarray(values.real if real else values, self.dtype),
        )
        #: For each stage, the parameter of each of its gates that has one.
        self.parameters = [
            column[column >= 0]
            for column in np.split(self.table.gates[:, 2], self.table.stages[1:-1, 0])
        ]

    def workspace(self) -> np.ndarray:
        """The `work` of the kernels."""
        return np.zeros((3, 2 * self.table.stages[:, 1:].prod(1).max()), self.dtype)

    def tensors(self, index: int, theta: np.ndarray, *, tangents: bool = True) -> np.ndarray:
        """A stage's tensor and then its derivative by each of its `parameters`, in one stack."""
        left, physical, right = self.stages[index].shape
        copies = 1 + tangents * len(self.parameters[index])
        data = np.empty((copies + 1, left * physical * right), self.dtype)
        _stage(data.ravel(), index, theta, tangents, self.table, data[-1], pacing.signals())
        pacing.beat()
        return data[:-1].reshape(copies, physical, right, left).transpose(0, 3, 1, 2)
