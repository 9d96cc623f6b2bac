"""Shots of the Pauli method, one by one. Each draws its own errors, and so stays a pure state."""

from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...base.limits import require_memory
from ...circuits.gates import FIXED
from ..programs import Listing, Preparation
from ..sampling import Sampler
from . import kernels
from .blocks import APPLY, Blocks, embedded
from .groups import Groups
from .kernels import LANES

#: The most shots, and about the most errors, that are held at once.
_PORTION = 2**14
#: [slot, letter]. XZ stands for Y, as a phase does not matter.
_ERRORS = np.array(
    [
        [embedded(matrix, (slot,)) for matrix in (FIXED["X"], FIXED["X"] @ FIXED["Z"], FIXED["Z"])]
        for slot in (0, 1)
    ]
)


class Cells(NamedTuple):
    """Sets of like shots. Those of one group should lie together."""

    groups: np.ndarray
    counts: np.ndarray
    #: 0; or ±(k + 1), for angle k shifted by ±π/2.
    shifts: np.ndarray


class Trajectories:
    """Runs the circuits of `groups`, under the noise of the sampler's machine."""

    def __init__(
        self, groups: Groups, state: Preparation, listing: Listing, sampler: Sampler
    ) -> None:
        circuit = state.circuit(spelled_out=True)
        orders = (range(state.n), range(state.n)[::-1])
        self._blocks = blocks = min(
            (Blocks(circuit, order) for order in orders), key=lambda one: one.widths.max()
        )
        self._groups, self._listing, self._sampler = groups, listing, sampler
        #: Where noise strikes: (gate, slot) in the ansatz, then a qubit for each change of basis.
        self._places = np.nonzero(blocks.acts)
        self._turned = np.array([op.qubits[0] for op in groups.tail.ops], int)
        self._complex = np.iscomplexobj(blocks.factors)
        self._planes = 1 + (self._complex | (groups.bases == kernels.Y).any(0))
        self._size = 2 * LANES << int(blocks.widths.max())
        self.memory = 8 * self._size
        amplitudes = 2.0 ** np.minimum(blocks.widths, 100)
        gates = amplitudes[blocks.steps[:, 0] == APPLY]
        self._errors = sampler.machine.noise.gate * (len(self._places[0]) + len(self._turned))
        passes = 0.15 * (amplitudes.sum() + 1.5 * self._complex * gates.sum())
        #: The likely nanoseconds of a shot of each group.
        self.work = self._planes * (passes + 2 * self._errors * gates.mean())
        self.work += 150 + 40 * state.n + 1000 * self._errors + 2 * groups.sizes

    def require_room(self) -> None:
        """Refuse a circuit whose register is too large."""
        what = f"Drawing shots of a circuit that keeps {self._blocks.widths.max()} qubits alive"
        require_memory(self.memory, what, "Use fewer layers, or no sampling.")

    def _strikes(self, count: int, cancel: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shot and the place of each Pauli gate, and the sign of each shot.

        Cancellation puts in gates of its own, each of which negates the shot and is noisy itself.
        """
        rng, machine = self._sampler.rng, self._sampler.machine
        places = len(self._places[0]) + len(self._turned)

        def struck(chance: float) -> np.ndarray:
            return rng.choice(count * places, rng.binomial(count * places, chance), replace=False)

        found, signs = struck(machine.noise.gate), np.ones(count)
        if cancel and machine.noise.gate:
            a, b = machine.inverse_weights()
            inserted = struck(-3 * b / (a - 3 * b))
            signs -= 2 * (np.bincount(inserted % count, minlength=count) % 2)
            again = inserted[rng.random(len(inserted)) < machine.noise.gate]
            found = np.concatenate([found, inserted, again])
        return found % count, found // count, signs

    def _bits(
        self, turns: np.ndarray, groups: np.ndarray, shifts: np.ndarray, cancel: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """[qubit, shot] before global and readout noise, and the sign of each shot."""
        blocks, rng, count = self._blocks, self._sampler.rng, len(groups)
        partial, wholes = blocks.products(blocks.matrices(turns))
        shots, places, signs = self._strikes(count, cancel)
        letters, early = rng.integers(3, size=len(shots)), places < len(self._places[0])
        gates, slots = (column[places[early]] for column in self._places)
        shifted = np.flatnonzero(shifts)
        turning = blocks.turning[np.abs(shifts[shifted]) - 1]
        still, moved = blocks.factors[turning].swapaxes(0, 1)
        quarters = (still + np.sign(shifts[shifted])[:, None, None] * moved) * np.sqrt(0.5)
        kicks = np.concatenate([quarters, _ERRORS[slots, letters[early]]])
        owners, gates = np.concatenate([shifted, shots[early]]), np.concatenate([turning, gates])
        order = np.lexsort((gates, owners // LANES))
        owners, gates = owners[order], gates[order]
        # E after a block's first gates P is P†·E·P before the block.
        kicks = partial[gates].conj().swapaxes(1, 2) @ kicks[order] @ partial[gates]
        padded = np.concatenate([groups, np.full(-count % LANES, groups[-1])])
        bases = np.ascontiguousarray(self._groups.bases[:, padded])
        bits = np.zeros(bases.shape, np.int8)
        kernels.shoot(
            bits,
            blocks.steps,
            np.stack([wholes.real, wholes.imag][: 1 + self._complex], 1).astype(np.float32),
            bases,
            rng.random(bases.shape),
            self._planes[padded].reshape(-1, LANES).max(1),
            np.column_stack([np.append(owners, 0), np.append(blocks.homes[gates], -1)]),
            kicks.astype(complex),
            np.empty((2, self._size), np.float32),
            np.empty((4, LANES), np.float32),
            pacing.signals(),
        )
        pacing.beat()  # a task that was left draws no more from its run's generator
        # Around a change of basis, two of the three letters flip the bit.
        late = ~early & (letters < 2)
        flipped = self._turned[places[late] - len(self._places[0])]
        np.bitwise_xor.at(bits, (flipped, shots[late]), 1)
        return bits[:, :count], signs

    def _values(
        self, turns: np.ndarray, groups: np.ndarray, shifts: np.ndarray, cancel: bool
    ) -> np.ndarray:
        """[2, shot]: what each shot adds to Ĉ and to ⟨ψ|ψ⟩."""
        rng, noise = self._sampler.rng, self._sampler.machine.noise
        bits, signs = self._bits(turns, groups, shifts, cancel)
        bits = bits[list(self._listing.measured)]
        if noise.depolarizing:
            mixed = np.flatnonzero(rng.random(len(groups)) < noise.depolarizing)
            bits[:, mixed] = rng.integers(2, size=(len(bits), len(mixed)))
        if any(noise.misreads):
            bits ^= rng.random(bits.shape) < np.array(noise.misreads)[bits]
        z, gamma = self._sampler.reading(self._listing, cancel)
        read = np.ascontiguousarray(np.where(bits, z[:, 1:], z[:, :1]))
        return gamma * signs * kernels.parities(read, groups, *self._groups.strings)

    def draw(self, turns: np.ndarray, cells: Cells, cancel: bool) -> tuple[np.ndarray, np.ndarray]:
        """The mean [cell, 2] of each cell's shots, and their sample covariance [cell, 2, 2]."""
        ends, size = np.cumsum(cells.counts), len(cells.counts)
        portion = LANES * max(1, int(_PORTION / LANES / max(1.0, self._errors)))
        sums, squares = np.zeros((size, 2)), np.zeros((size, 2, 2))
        origins = np.zeros((size, 2))  # each cell's first shot, so that no variance cancels
        for start in pacing.steps(range(0, ends[-1], portion)):
            shots = np.arange(start, min(start + portion, ends[-1]))
            homes = np.searchsorted(ends, shots, side="right")
            values = self._values(turns, cells.groups[homes], cells.shifts[homes], cancel).T
            first = shots == (ends - cells.counts)[homes]
            origins[homes[first]] = values[first]
            values = values - origins[homes]
            edges = np.flatnonzero(first | (shots == start))
            sums[homes[edges]] += np.add.reduceat(values, edges)
            squares[homes[edges]] += np.add.reduceat(values[:, :, None] * values[:, None], edges)
        counts = cells.counts[:, None]
        squares -= sums[:, :, None] * (sums / counts)[:, None]
        return origins + sums / counts, squares / (counts - 1)[:, None]
