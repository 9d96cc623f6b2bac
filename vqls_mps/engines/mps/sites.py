"""The sweep that forms each site's tensor. It takes any gates, at 8^layers a site."""

import itertools

import numpy as np

from ...circuits.networks import gate_bonds
from ...networks import mpo, mps
from ..sweeps import Contraction, Sweep
from . import kernels, layout
from .program import compile_program

_GATE_BYTES = 1000  # while its program is compiled


class SiteSweep(Sweep):
    """Multiplies the environment by the ket, the MPO and the bra, site by site."""

    def __init__(self, network: Contraction, bonds: list[int] | None = None) -> None:
        self._network, (ansatz, operator, target, _) = network, network
        bonds = self._bonds = layout.padded(bonds or gate_bonds(ansatz))
        planes = self._planes = 1 if network.is_real else 2
        widths = [*map(len, operator), 2]
        rows = layout.padded([*map(len, target), 1])
        largest = max(*bonds, *rows) * max(bonds) * planes
        self._sizes = {
            "scratch": 4 * largest * max(*widths, 2 * planes),
            "blocks": 4 * largest * max(widths),
            "tape": planes * sum(w * b * b for w, b in zip(widths, bonds, strict=True)),
            "overlap_tape": planes * sum(r * b for r, b in zip(rows, bonds, strict=True)),
        }
        entries = [int(np.count_nonzero(site)) * planes**2 for site in operator]
        tables = (  # the paths, the target and the MPO, each with its mirror and a passing copy
            2 * sum(left * right for left, right in itertools.pairwise(bonds))
            + 6 * planes**2 * sum(left * right for left, right in itertools.pairwise(rows))
            + 6 * sum(entries)
            + planes * sum(site.size for site in operator)
        )
        self.memory = 8 * (sum(self._sizes.values()) + 12 * largest + tables)
        self.memory += _GATE_BYTES * (len(ansatz.gates) + len(bonds))
        self.seconds, self.work = 3e-8 * len(ansatz.gates), 0.0
        for i, (left, right) in enumerate(itertools.pairwise(bonds)):
            left, right = min(left, 2**100), min(right, 2**100)  # a float must hold the cube
            self.seconds += layout.site_seconds(left, right, widths[i], planes)
            self.seconds += layout.site_seconds(
                max(left, rows[i]), max(right, rows[i + 1]), 1, planes
            )
            self.seconds += 5e-10 * entries[i] * left * right
            products = widths[i] * planes**2 * (left + right)
            self.work += 400 + 0.04 * (products + entries[i]) * left * right

    def _compile(self) -> tuple[layout.Program, int]:
        return compile_program(self._network.ansatz, self._bonds, self._planes)

    def prepare(self) -> None:
        (_, operator, target, _), bonds, planes = self._network, self._bonds, self._planes
        self._program, self._grown = self._compile()
        mirrored = [site.swapaxes(0, 1) for site in reversed(mpo.adjoint(operator))]
        self._plan = (
            self._program,
            layout.sparse_mpo(operator, bonds, planes),
            layout.sparse_mpo(mirrored, bonds[::-1], planes),
            layout.fixed_state(target, planes),
            layout.fixed_state(mps.mirrored(target), planes),
        )

    def workspace(self) -> layout.Workspace:
        program, dtype = self._program, self._program.factors.dtype
        # The extra last row, which index −1 finds, makes a constant factor its cosine part.
        trig = np.tile([1.0, 0.0], (len(program.parameter) + 1, 1))
        return layout.Workspace(
            trig=trig,
            products=np.zeros((len(program.factors), 4), dtype),
            grown=np.zeros((2, self._grown), dtype),
            adjoint=np.zeros((2, self._grown), dtype),
            scratch=layout.aligned(self._sizes["scratch"]).reshape(4, -1),
            blocks=layout.aligned(self._sizes["blocks"]).reshape(2, -1),
            tape=layout.aligned(self._sizes["tape"]),
            overlap_tape=layout.aligned(self._sizes["overlap_tape"]),
            rescale=np.ones(self._network.ansatz.n),
        )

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
        form = (self._network.normalized, self._network.energy)
        kernels.evaluate(
            thetas, results, gradients, *self._plan, workspace, *form, overlap, signals
        )
