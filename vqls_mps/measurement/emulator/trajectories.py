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
#: How many rare bits, and errors of each kind, a tilted shot has on average.
_RARE_BITS, _RARE_ERRORS = 0.4, 0.15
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


class _Shots(NamedTuple):
    """Whole batches of shots. Drawing them changes their signs and weights."""

    groups: np.ndarray
    shifts: np.ndarray
    signs: np.ndarray
    weights: np.ndarray
    cancel: bool
    tilt: bool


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
        self._size = 2 * LANES << (width := int(blocks.widths.max()))
        what = f"Drawing shots of a circuit that keeps {width} qubits alive"
        require_memory(8 * self._size, what, "Use fewer layers, or no sampling.")
        amplitudes = 2.0 ** np.minimum(blocks.widths, 100)
        gates = amplitudes[blocks.steps[:, 0] == APPLY]
        self._errors = sampler.machine.noise.gate * (len(self._places[0]) + len(self._turned))
        passes = 0.15 * (amplitudes.sum() + 1.5 * self._complex * gates.sum())
        #: The likely nanoseconds of a shot of each group.
        self.work = self._planes * (passes + 2 * self._errors * gates.mean())
        self.work += 150 + 40 * state.n + 1000 * self._errors + 2 * groups.sizes

    def _strikes(self, shots: _Shots) -> tuple[np.ndarray, np.ndarray]:
        """The shot and the place of each Pauli gate.

        Cancellation puts in gates of its own, each of which negates the shot and is noisy itself.
        """
        rng, machine, count = self._sampler.rng, self._sampler.machine, len(shots.groups)
        places = len(self._places[0]) + len(self._turned)
        if not (places and machine.noise.gate):
            return np.zeros(0, int), np.zeros(0, int)

        def struck(chance: float) -> tuple[np.ndarray, np.ndarray]:
            used = max(chance, shots.tilt * _RARE_ERRORS / places)
            found = rng.choice(count * places, rng.binomial(count * places, used), replace=False)
            hits = np.bincount(found % count, minlength=count)
            shots.weights[:] *= (chance / used) ** hits * ((1 - chance) / (1 - used)) ** (
                places - hits
            )
            return found, hits

        found, _ = struck(machine.noise.gate)
        if shots.cancel:
            a, b = machine.inverse_weights()
            inserted, hits = struck(-3 * b / (a - 3 * b))
            shots.signs[hits % 2 == 1] = -1
            again = inserted[rng.random(len(inserted)) < machine.noise.gate]
            found = np.concatenate([found, inserted, again])
        return found % count, found // count

    def _happen(self, chances: np.ndarray, shots: _Shots) -> np.ndarray:
        """Which of the events [event, shot] with those chances come about."""
        used = np.maximum(chances, (chances > 0) * shots.tilt * _RARE_ERRORS / len(chances))
        happened = self._sampler.rng.random(chances.shape) < used
        ratios = np.where(happened, chances, 1 - chances) / np.where(happened, used, 1 - used)
        shots.weights[:] *= ratios.prod(0)
        return happened

    def _bits(self, turns: np.ndarray, batch: _Shots) -> np.ndarray:
        """[qubit, shot], before global and readout noise."""
        blocks, rng, (groups, shifts, *_) = self._blocks, self._sampler.rng, batch
        partial, wholes = blocks.products(blocks.matrices(turns))
        shots, places = self._strikes(batch)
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
        bases = np.ascontiguousarray(self._groups.bases[:, groups])
        bits = np.zeros(bases.shape, np.int8)
        kernels.shoot(
            bits,
            batch.weights,
            batch.tilt * _RARE_BITS / max(len(bits), 5),
            blocks.steps,
            np.stack([wholes.real, wholes.imag][: 1 + self._complex], 1).astype(np.float32),
            bases,
            rng.random(bases.shape),
            self._planes[groups].reshape(-1, LANES).max(1),
            np.column_stack([np.append(owners, 0), np.append(blocks.homes[gates], -1)]),
            kicks.astype(complex),
            np.empty((2, self._size), np.float32),
            np.empty((2, 4, LANES), np.float32),
            pacing.signals(),
        )
        pacing.beat()  # a task that was left draws no more from its run's generator
        # Around a change of basis, two of the three letters flip the bit.
        late = ~early & (letters < 2)
        flipped = self._turned[places[late] - len(self._places[0])]
        np.bitwise_xor.at(bits, (flipped, shots[late]), 1)
        return bits

    def _values(self, turns: np.ndarray, shots: _Shots) -> np.ndarray:
        """[2, shot]: what each shot adds to Ĉ and to ⟨ψ|ψ⟩."""
        rng, noise = self._sampler.rng, self._sampler.machine.noise
        bits = self._bits(turns, shots)[list(self._listing.measured)]
        if noise.depolarizing:
            (mixed,) = self._happen(np.full((1, bits.shape[1]), noise.depolarizing), shots)
            bits[:, mixed] = rng.integers(2, size=(len(bits), mixed.sum()))
        if any(noise.misreads):
            bits ^= self._happen(np.array(noise.misreads)[bits], shots)
        z, gamma = self._sampler.reading(self._listing, shots.cancel)
        read = np.ascontiguousarray(np.where(bits, z[:, 1:], z[:, :1]))
        return gamma * shots.signs * kernels.parities(read, shots.groups, *self._groups.strings)

    def draw(
        self, turns: np.ndarray, cells: Cells, *, cancel: bool = False, tilt: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Unbiased estimates of the mean [cell, 2] and the covariance [cell, 2, 2] of one shot.

        With `tilt`, rare bits and errors come up often, and their shots weigh less. Those are no
        longer a machine's shots, but they find a variance that is made of rare events.
        """
        ends = np.cumsum(cells.counts)
        portion = LANES * max(1, int(_PORTION / LANES / max(1.0, self._errors)))
        sums = np.zeros((len(ends), 3, 3))  # of weight·u·uᵀ, with u = (1, the shot's values)
        origins = np.zeros((len(ends), 2))  # each cell's first shot, so that no variance cancels
        for start in pacing.steps(range(0, ends[-1], portion)):
            numbers = np.arange(start, min(start + portion, ends[-1]))
            homes, count = np.searchsorted(ends, numbers, side="right"), len(numbers)
            padded = np.pad(homes, (0, -count % LANES), "edge")
            signs, weights = np.ones((2, len(padded)))
            shots = _Shots(cells.groups[padded], cells.shifts[padded], signs, weights, cancel, tilt)
            values = self._values(turns, shots).T[:count]
            first = numbers == (ends - cells.counts)[homes]
            origins[homes[first]] = values[first]
            u = np.column_stack([np.ones(count), values - origins[homes]])
            edges = np.flatnonzero(first | (numbers == start))
            products = (weights[:count, None] * u)[:, :, None] * u[:, None]
            sums[homes[edges]] += np.add.reduceat(products, edges)
        counts, mass, firsts = cells.counts[:, None].astype(float), sums[:, :1, :1], sums[:, 0, 1:]
        # Σ w_i·w_j·(f_i − f_j)²/2 over the pairs of shots.
        pairs = mass * sums[:, 1:, 1:] - firsts[:, :, None] * firsts[:, None]
        return (mass[:, 0] * origins + firsts) / counts, pairs / (counts * (counts - 1))[:, None]
