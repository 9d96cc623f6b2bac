"""Carries the terms' environments by the state's site tensors."""

import itertools

import numpy as np

from ...base import pacing
from ...networks import mps
from ...networks.mps import Sites
from ..carriers import Carrier, SparseSite
from . import kernels, layout


class TensorCarrier(Carrier):
    """A complex environment has its real and its imaginary part in planes, as the kernels do."""

    copies = 6

    def __init__(self, x: Sites) -> None:
        self._x, self.bonds = x, layout.padded([*map(len, x), 1])
        self.is_complex = any(map(np.iscomplexobj, x))
        self.work = sum(2.0 * a * b * (a + b) for a, b in itertools.pairwise(self.bonds))

    def mirrored(self) -> Carrier:
        return TensorCarrier(mps.mirrored(self._x))

    def start(self, dtype: type) -> np.ndarray:
        self._planes = 2 if dtype is complex else 1
        env = layout.aligned(self._planes * self.bonds[0] ** 2)
        env[0] = 1
        return env

    def carry(self, q: int, env: np.ndarray, site: SparseSite) -> np.ndarray:
        planes, left, right = self._planes, self.bonds[q], self.bonds[q + 1]
        entries = layout.sparse_site(site.places, site.values, site.after, left, planes)
        blocks = layout.aligned(4 * site.before * planes * left * right).reshape(2, -1)
        new = layout.aligned(site.after * planes * right**2)
        sizes = (site.before, site.after, left, right, planes)
        tensor = layout.site_matrix(self._x[q], planes)
        kernels.absorb_site(new, env, tensor, *entries, *sizes, blocks, pacing.signals())
        return new

    def numbers(self, cut: int, env: np.ndarray) -> np.ndarray:
        if self._planes == 1:
            return env
        split = env.reshape(-1, 2, self.bonds[cut])
        return split[:, 0] + 1j * split[:, 1]
