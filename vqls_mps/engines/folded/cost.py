"""The costs from the folded sweep, and from the overlap with the target beside it."""

import math
from typing import NamedTuple

import numpy as np

from ..sweeps import Contraction, Sweep
from . import matrices, overlap, steps
from .sweep import FoldedSweep, Workspace, zeros

_TWO = (0, 1)


class _OverlapWorkspace(NamedTuple):
    tables: np.ndarray
    blocks: np.ndarray
    d_tables: np.ndarray
    d_blocks: np.ndarray
    tape: np.ndarray
    adjoints: np.ndarray


class FoldedCost(Sweep):
    """For circuits that fold, at layers·4^layers a site."""

    def __init__(self, network: Contraction) -> None:
        self._network = network
        self._sweep = FoldedSweep(network.ansatz, network.operator, real=network.is_real)
        self._widths = [*map(len, network.target), 1]
        depth = self._sweep.depth
        self._entries = (depth + 2) * sum(self._widths) << min(depth, 100)
        self.work = self._sweep.work + 0.5 * self._entries * (not network.local)
        self.seconds = self._sweep.seconds + 4e-9 * self._entries

    @property
    def memory(self) -> int:  # type: ignore[override]
        tables = 16 * sum(site.size for site in self._network.target)
        return self._sweep.memory + self._sweep.dtype.itemsize * (self._entries + tables)

    def prepare(self) -> None:
        sweep = self._sweep
        sweep.prepare()
        tensors = [site.conj().swapaxes(1, 2) for site in self._network.target]
        self._recipes, self._links = steps.linked(sweep.wires, sweep.passes, tensors, sweep.dtype)
        every = [step for site in sweep.steps for step in site]
        self._steps = overlap.laid_out(every, self._widths, sweep.depth)

    def workspace(self) -> tuple[Workspace, _OverlapWorkspace]:
        sweep = self._sweep
        tables = [8 * len(sweep.passes), 2 * len(self._recipes.closing)]
        arrays = [zeros(size, sweep.dtype) for size in (*tables, *tables, self._steps[-1, 3])]
        arrays[-1][0] = 1
        adjoints = np.zeros((2, max(self._widths) << sweep.depth), sweep.dtype)
        return sweep.workspace(), _OverlapWorkspace._make([*arrays, adjoints])

    def run(
        self,
        thetas: np.ndarray,
        results: np.ndarray,
        gradients: np.ndarray,
        workspace: tuple[Workspace, _OverlapWorkspace],
        with_overlap: bool,
        signals: np.ndarray,
        threads: int,
    ) -> None:
        network, sweep, (work, own) = self._network, self._sweep, workspace
        record, local = len(gradients) > 0, network.local
        chain = (own.tape, self._steps, 1 << sweep.depth, own.tables, own.blocks, self._links)
        for row, theta in enumerate(thetas):
            values = sweep.forward(theta, work, record, signals, threads).tolist()
            norm, square = values[0], math.nan
            if with_overlap:
                matrices.tabulate(own.tables, own.blocks, work.single, self._recipes, _TWO)
                amplitude = overlap.forward(*chain)
                square = abs(amplitude) ** 2
            top = -square if network.energy else max(values[1] if local else norm - square, 0.0)
            weight = (1 / norm if norm else math.nan) if network.normalized else 1.0
            results[row] = weight * top, norm, norm - square
            if not record:
                continue
            if local:
                weights = [-weight * top * weight if network.normalized else 0.0, weight]
            else:  # for C_G the two parts of the norm's weight are joined, so nothing cancels
                weights = [weight * square * weight if network.normalized else 1.0]
                if amplitude:
                    slopes, factor = (
                        (own.d_tables, own.d_blocks),
                        -2 * weight * amplitude.conjugate(),
                    )
                    overlap.backward(*slopes, own.adjoints, factor, *chain)
                    matrices.tabulate_back(
                        work.slopes[0], *slopes, work.single, self._recipes, _TWO
                    )
            sweep.backward(gradients[row], np.array(weights), work, signals, threads)
