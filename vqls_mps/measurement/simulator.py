"""Runs programs in this process, on all their amplitudes or on their density matrix."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.limits import require_memory, require_qubits
from .machine import Job, Machine, Outcomes
from .noise import Noise
from .programs import Listing, Op

MAX_SIMULATED_QUBITS = 24


class Step(NamedTuple):
    """A gate: a matrix, or a function of the angle at `address`."""

    matrix: Any
    qubits: list[int]
    address: tuple[str, int] | None


@functools.lru_cache(maxsize=2**14)
def _step(op: Op) -> Step:
    gate, address = op.gate(0), op.address()
    matrix = (lambda angle: gate.unitary(np.array([angle]))) if address else gate.unitary()
    return Step(matrix, list(op.qubits), address)


class _Register:
    """Amplitudes with an axis for each qubit. Its names are those of pyQuil's simulator."""

    def __init__(self, n_qubits: int) -> None:
        self.n_qubits = n_qubits
        self.wf = np.eye(1, 2**n_qubits).reshape((2,) * n_qubits)

    def do_gate_matrix(self, matrix: np.ndarray, qubits: Sequence[int]) -> "_Register":
        order = [*qubits, *(q for q in range(self.n_qubits) if q not in qubits)]
        product = matrix @ self.wf.transpose(order).reshape(len(matrix), -1)
        self.wf = product.reshape(self.wf.shape).transpose([*map(order.index, sorted(order))])
        return self


def _depolarizer(shrink: float) -> np.ndarray:
    """The channel on the row and the column index of one qubit of ρ."""
    identity = np.eye(2).ravel()
    return shrink * np.eye(4) + (1 - shrink) / 2 * np.outer(identity, identity)


class Simulator(Machine):
    """Simulates a circuit once and draws the shots from its probabilities.

    Under gate noise it evolves ρ, as a vector on twice the qubits.
    """

    name = "in-process"
    #: Follows a refusal.
    remedy = ""

    def __init__(self, noise: Noise) -> None:
        super().__init__(noise)
        self._heads: dict[float | None, tuple[Any, np.ndarray]] = {}

    def check(self, width: int) -> None:
        copies, what = (2, "with gate noise ") if self.noise.gate else (1, "")
        what = f"A circuit that is simulated {what}in process"
        try:
            require_qubits(width, MAX_SIMULATED_QUBITS // copies, what)
        except TooLargeError as error:
            raise TooLargeError(f"{error} {self.remedy}".strip()) from None
        require_memory(80 << copies * width, what, "Use fewer qubits.")

    def seconds(self, listing: Listing) -> float:
        amplitudes = (4 if self.noise.gate else 2) ** listing.width
        return len(listing.ops) * (2e-5 + 2e-8 * amplitudes)

    def _step(self, op: Op) -> Step:
        return _step(op)

    def _register(self, qubits: int) -> Any:
        return _Register(qubits)

    def _running(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()

    def _evolve(
        self, simulator: Any, ops: Sequence[Op], memory: dict, shrink: float | None
    ) -> None:
        channel = None if shrink is None else _depolarizer(shrink)
        for op in ops:
            pacing.beat()
            matrix, rows, address = self._step(op)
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
        listing, memory = job.listing, job.memory()
        head, tail = listing.ops[: listing.shared], listing.ops[listing.shared :]
        read = [job.angles[int(op.argument[8:-1])] for op in head if op.argument[:7] == "setting"]
        key = (listing.width, head, job.turns.tobytes(), read)
        simulator = self._register(listing.width * (1 if shrink is None else 2))
        kept = self._heads.get(shrink)
        if kept is None or kept[0] != key:
            self._evolve(simulator, head, memory, shrink)
            kept = self._heads[shrink] = key, simulator.wf
        simulator.wf = kept[1]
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

    def drawn_shrink(self) -> float:
        """The shrink of a gate and of the Pauli gate that cancellation draws, its sign ignored."""
        (a, b), shrink = self.inverse_weights(), self.noise.shrink
        return (a + b * shrink) * shrink / (a - 3 * b)

    def _signed_chances(self, job: Job) -> np.ndarray:
        """The probabilities of (sign, code) if every shot draws its own Pauli gates.

        Averaging over the draws is linear, so two runs give the sum and the difference of the two
        signs' probabilities: one with the weights' magnitudes, and one with the weights.
        """
        (a, b), shrink = self.inverse_weights(), self.noise.shrink
        mass = (a - 3 * b) ** -len(self.noisy_places(job.listing))
        either = self._read_out(self._chances(job, self.drawn_shrink()))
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
            with self._running():
                found = [self._outcomes(job, rng, cancel) for job in jobs[start:end]]
            yield from found
            start = end
