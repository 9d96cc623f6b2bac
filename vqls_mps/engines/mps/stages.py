"""The sweep over a cascade, such as a staircase, whose bond does not grow with its gates."""

import itertools

import numpy as np

from ...base.pacing import CANCELLED
from ...circuits import compiled
from ...circuits.cascade import Cascade
from ..sweeps import Contraction
from . import layout
from .sites import SiteSweep


class StageSweep(SiteSweep):
    """Takes each site's tensor from a stage of the cascade, and sweeps over those."""

    def __init__(self, network: Contraction, cascade: Cascade) -> None:
        super().__init__(network, cascade.bonds)
        self._cascade, self._stages = cascade, cascade.stages()
        sizes = [self._planes * 2 ** (stage.width + stage.live) for stage in self._stages]
        steps = sum(size * len(s.gates) for size, s in zip(sizes, self._stages, strict=True))
        self.memory += 24 * sum(sizes)
        self.memory += sum(
            2000 * g.matrix.size for g in network.ansatz.gates if g.matrix is not None
        )
        self.seconds += 4e-9 * steps
        self.work += 20_000 + 40 * len(network.ansatz.gates) + 0.7 * steps

    def _compile(self) -> tuple[layout.Program, int]:
        self._compiled = compiled.CompiledStages(self._stages, real=self._planes == 1)
        pairs = list(itertools.pairwise(self._cascade.bonds))
        starts = np.cumsum([0, *(left * right for left, right in pairs)])
        if self._cascade.mirrored:
            self._starts = starts[-2::-1].copy()
            paths = [np.indices(pair).reshape(2, -1) for pair in pairs]
        else:
            self._starts = starts[:-1]
            paths = [np.indices(pair[::-1]).reshape(2, -1)[::-1] for pair in pairs]
        none = np.zeros(0, np.int64)
        program = layout.Program(
            parameter=none,
            affine=np.zeros((0, 2)),
            factors=np.zeros((0, 2, 4), self._compiled.dtype),
            rotation=none,
            chains=none,
            stages=none,
            sites=np.column_stack([0 * starts, starts]),
            paths=np.ascontiguousarray(np.concatenate(paths, axis=1), np.uint32),
            bonds=np.array(self._bonds),
        )
        return program, int(starts[-1])

    def run(
        self,
        thetas: np.ndarray,
        results: np.ndarray,
        gradients: np.ndarray,
        workspace: layout.Workspace,
        overlap: bool,
        signals: np.ndarray,
        threads: int,
    ) -> None:
        rest = (self._compiled.table, self._compiled.workspace(), signals)
        sites, slopes = workspace.grown, workspace.adjoint
        if not len(thetas):  # which loads the kernels
            idle = np.zeros(0)
            compiled.fill_sites(sites, self._starts[:0], idle, *rest)
            compiled.pull_back(idle, sites, slopes, self._starts[:0], idle, *rest)
            super().run(thetas, results, gradients, workspace, overlap, signals, threads)
        for k, theta in enumerate(thetas):
            if signals[CANCELLED]:
                return
            row = slice(k, k + 1)
            compiled.fill_sites(sites, self._starts, theta, *rest)
            slots = gradients[row] if len(gradients) else gradients
            super().run(thetas[row], results[row], slots, workspace, overlap, signals, threads)
            if len(gradients):
                compiled.pull_back(gradients[k], sites, slopes, self._starts, theta, *rest)
