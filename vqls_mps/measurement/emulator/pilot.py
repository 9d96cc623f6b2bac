"""The variance that a normal draw needs, from a pilot: fewer shots of the same circuits.

With N_g shots of circuit g, the estimate has the covariance Σ_g Cov_g/N_g, where Cov_g is that of
one shot. The pilot picks circuits by their likely part in that sum, and estimates it without bias.
"""

import numpy as np

from ..programs import Preparation
from ..sampling import Sampler
from .groups import Groups
from .trajectories import Cells, Trajectories

#: The least shots of a pilot for a cost, and for each angle of a gradient.
FEWEST_SHOTS, _FEWEST_FOR_SLOPE = 1024, 8
#: However small the circuit, a shot is counted as this many nanoseconds.
_LEAST_WORK = 5e3
#: The shots of one circuit that are taken together.
_CELL = 4


def _odds(loads: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each circuit's part in the variance, if that of its shots is its load."""
    parts = loads / shares
    return parts / np.maximum(parts.sum(-1, keepdims=True), 1e-300)


class Pilot:
    """Its methods take the shots of each circuit, and the nanoseconds of work to spend."""

    def __init__(
        self, groups: Groups, state: Preparation, shots: Trajectories, sampler: Sampler
    ) -> None:
        self._groups, self._shots, self._sampler = groups, shots, sampler
        # A shift unsettles the strings on its own qubit most, and then those on its neighbours.
        near = 0.5 ** np.abs(state.qubits[:, None] - np.arange(state.n))
        self._unsettled = near @ groups.loads**2

    def _usual(self, shares: np.ndarray) -> np.ndarray:
        """By the most that each can vary, but flatter, since the heavy ones may hardly vary."""
        odds = _odds(self._groups.reaches**2, shares)
        return (2 * odds + np.sqrt(odds) / np.sqrt(odds).sum()) / 3

    def _cells(self, odds: np.ndarray, work: float, fewest: int) -> int:
        return int(max(work / max(odds @ self._shots.work, _LEAST_WORK), fewest)) // _CELL

    def _picked(self, odds: np.ndarray, count: int) -> np.ndarray:
        """[row, count]: circuits by the odds [row, circuit], by systematic sampling."""
        marks = (self._sampler.rng.random((len(odds), 1)) + np.arange(count)) / count
        rows = np.arange(len(odds))[:, None]
        places = np.searchsorted((np.cumsum(odds, 1) + rows).ravel(), marks + rows, side="right")
        return np.clip(places - rows * odds.shape[1], 0, odds.shape[1] - 1)

    def _estimates(
        self,
        turns: np.ndarray,
        shares: np.ndarray,
        odds: np.ndarray,
        shifts: np.ndarray,
        **how: bool,
    ) -> np.ndarray:
        """An estimate of the covariance for each of `shifts` [row, cell]."""
        picked = self._picked(odds, shifts.shape[1])
        order = np.argsort(picked, axis=None, kind="stable")
        cells = Cells(picked.ravel()[order], np.full(picked.size, _CELL), shifts.ravel()[order])
        found = np.empty((picked.size, 2, 2))
        found[order] = self._shots.draw(turns, cells, **how)[1]
        scale = shares[picked] * np.take_along_axis(odds, picked, 1)
        return found.reshape(*picked.shape, 2, 2) / scale[:, :, None, None]

    def covariance(
        self, turns: np.ndarray, shares: np.ndarray, work: float, cancel: bool
    ) -> np.ndarray:
        """Of the estimates of Ĉ and ⟨ψ|ψ⟩."""
        odds = self._usual(shares)
        still = np.zeros((1, self._cells(odds, work, FEWEST_SHOTS)), int)
        return self._estimates(turns, shares, odds[None], still, cancel=cancel, tilt=True)[0].mean(
            0
        )

    def variances(
        self, turns: np.ndarray, shares: np.ndarray, work: float, weights: np.ndarray
    ) -> np.ndarray:
        """Of each slope of weights·(Ĉ, ⟨ψ|ψ⟩): a quarter of the sum of those at its two shifts."""
        usual, size = self._usual(shares), len(turns)
        odds = usual + 2 * _odds(self._unsettled, shares)
        odds /= odds.sum(1, keepdims=True)
        pairs = self._cells(usual, work / size, _FEWEST_FOR_SLOPE) // 2
        signs = np.outer(self._sampler.rng.choice([-1, 1], size), np.tile([1, -1], pairs))
        shifts = signs * np.arange(1, size + 1)[:, None]
        return np.maximum(
            self._estimates(turns, shares, odds, shifts).mean(1) @ weights @ weights / 2, 0
        )
