"""Runs programs in this process, on pyQuil's parser, gate matrices and NumPy simulator."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base import pacing
from ...base.limits import require_memory, require_qubits
from ...measurement.machine import Job, Machine, Outcomes
from ...measurement.noise import Noise
from ...measurement.programs import Listing, Op
from ..library import using_pyquil

MAX_SIMULATED_QUBITS = 24


class _Step(NamedTuple):
    """A gate as pyQuil read it: a matrix, or a function of the angle at `address`."""

    matrix: Any
    qubits: list[int]
    address: tuple[str, int] | None


@functools.lru_cache(maxsize=2**14)
def _parsed(op: Op) -> _Step:
    from pyquil import Program
    from pyquil.quilatom import MemoryReference
    from pyquil.simulation.matrices import QUANTUM_GATES

    program = Program(f"{op.definition}\n{op.line()}\n")
    gate: Any = program.instructions[-1]
    matrix: Any = QUANTUM_GATES.get(gate.name)
    if op.definition:
        matrix = program.defined_gates[0].matrix.astype(complex)
    for angle in gate.params:
        if isinstance(angle, MemoryReference):
            return _Step(matrix, gate.get_qubit_indices(), (angle.name, angle.offset))
        matrix = matrix(complex(angle).real)
    return _Step(matrix, gate.get_qubit_indices(), None)


def _depolarizer(shrink: float) -> np.ndarray:
    """The channel on the row and the column index of one qubit of ρ."""
    identity = np.eye(2).ravel()
    return shrink * np.eye(4) + (1 - shrink) / 2 * np.outer(identity, identity)


class Simulator(Machine):
    """Simulates a circuit once and draws the shots from its probabilities.

    Under gate noise it evolves ρ, as a vector on twice the qubits.
    """

    name = "in-process"

    def __init__(self, noise: Noise) -> None:
        super().__init__(noise)
        self._heads: dict[float | None, tuple[Any, np.ndarray]] = {}

    def check(self, width: int) -> None:
        copies, what = (2, "with gate noise ") if self.noise.gate else (1, "")
        what = f"A circuit that is simulated {what}in process"
        require_qubits(width, MAX_SIMULATED_QUBITS // copies, what)
        require_memory(80 << copies * width, what, "Use fewer qubits.")

    def seconds(self, listing: Listing) -> float:
        amplitudes = (4 if self.noise.gate else 2) ** listing.width
        return len(listing.ops) * (2e-5 + 2e-8 * amplitudes)

    @staticmethod
    def _evolve(simulator: Any, ops: Sequence[Op], memory: dict, shrink: float | None) -> None:
        channel = None if shrink is None else _depolarizer(shrink)
        for op in ops:
            pacing.beat()
            matrix, rows, address = _parsed(op)
            if address is not None:
                angle = memory[address[0]][address[1]]
                if angle == 0 and channel is None:
                    continue
                matrix = matrix(angle)
            columns = [q + simulator.n_qubits // 2 for q in rows]
            if channel is None:
                simulator.do_gate_matrix(matrix, rows)
            elif len(rows) == 1:
                simulator.do_gate_matrix(channel @ np.kron(matrix, matrix.conj()), rows + columns)
            else:
                simulator.do_gate_matrix(matrix, rows).do_gate_matrix(matrix.conj(), columns)
                for pair in zip(rows, columns, strict=True):
                    simulator.do_gate_matrix(channel, pair)

    def _final(self, job: Job, shrink: float | None) -> np.ndarray:
        """The final state, or ρ if each gate shrinks its qubits. Qubit 0 is the first axis."""
        from pyquil.simulation import NumpyWavefunctionSimulator

        listing, memory = job.listing, job.memory()
        head, tail = listing.ops[: listing.shared], listing.ops[listing.shared :]
        read = [job.angles[int(op.argument[8:-1])] for op in head if op.argument[:7] == "setting"]
        key = (listing.width, head, job.turns.tobytes(), read)
        simulator = NumpyWavefunctionSimulator(listing.width * (1 if shrink is None else 2))
        if shrink not in self._heads or self._heads[shrink][0] != key:
            self._evolve(simulator, head, memory, shrink)
            self._heads[shrink] = key, simulator.wf
        simulator.wf = self._heads[shrink][1]
        self._evolve(simulator, tail, memory, shrink)
        return simulator.wf

    def _chances(self, job: Job, shrink: float | None) -> np.ndarray:
        """The probability of each code, before global and readout noise."""
        width, measured = job.listing.width, job.listing.measured
        final = self._final(job, shrink)
        if shrink is None:
            chances = final.real**2 + final.imag**2
        else:
            chances = np.einsum(final, [*range(width)] * 2, range(width)).real
        return np.einsum(chances, range(width), measured[::-1]).ravel()

    def _read_out(self, chances: np.ndarray, mass: float = 1.0) -> np.ndarray:
        mixed, (up, down) = self.noise.depolarizing, self.noise.misreads
        chances = (1 - mixed) * chances + mixed * mass / len(chances)
        if up or down:
            for k in range(len(chances).bit_length() - 1):
                halves = chances.reshape(-1, 2, 1 << k)
                flow = up * halves[:, 0] - down * halves[:, 1]
                halves[:, 0] -= flow
                halves[:, 1] += flow
        return chances

    def _signed_chances(self, job: Job) -> np.ndarray:
        """The probabilities of (sign, code) if every shot draws its own Pauli gates.

        Averaging over the draws is linear, so two runs give the sum and the difference of the two
        signs' probabilities: one with the weights' magnitudes, and one with the weights.
        """
        (a, b), shrink = self.inverse_weights(), self.noise.shrink
        mass = (a - 3 * b) ** -len(self.noisy_places(job.listing))
        either = self._read_out(self._chances(job, (a + b * shrink) * shrink / (a - 3 * b)))
        signed = self._read_out(mass * self._chances(job, (a - b * shrink) * shrink), mass)
        return np.concatenate([either + signed, either - signed]) / 2

    def _outcomes(self, job: Job, rng: np.random.Generator, cancel: bool) -> Outcomes:
        if cancel and self.noise.gate:
            counts = self._signed_chances(job)
        else:
            counts = self._read_out(
                self._chances(job, self.noise.shrink if self.noise.gate else None)
            )
        pacing.beat()  # a task that was left draws no more from its run's generator
        if job.shots is not None:
            counts = np.maximum(counts, 0)
            counts = rng.multinomial(job.shots, counts / counts.sum())
        seen = np.flatnonzero(counts)
        negative, codes = np.divmod(seen, 1 << len(job.listing.measured))
        return Outcomes(codes.astype(np.uint64), counts[seen], 1 - 2 * negative if cancel else None)

    def run(
        self, jobs: Sequence[Job], rng: np.random.Generator, *, cancel: bool = False
    ) -> Iterator[Outcomes]:
        start = 0
        while start < len(jobs):  # in portions, as wide circuits have many outcomes
            end = start + max(1, 2**18 >> jobs[start].listing.width)
            pacing.beat(start, len(jobs))
            with using_pyquil():
                found = [self._outcomes(job, rng, cancel) for job in jobs[start:end]]
            yield from found
            start = end
