"""What a QVM server and a QPU share: requests of bounded size, and the record."""

import collections
import logging
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import TooLargeError
from ...measurement.machine import Job, Machine, Outcomes
from ...measurement.noise import Noise
from ...measurement.programs import Listing
from ..library import MachineError
from ..record import Order, Record

#: The most that Amazon Braket lists for a task on Rigetti's devices.
MAX_REQUEST_SHOTS = 50_000
#: Shots that share a seed. Records hold these seeds, and those of version 1 such parts whole.
_PART_SHOTS = 65_535
MAX_REQUESTS = 200_000
_log = logging.getLogger("vqls_mps.progress")

#: The gates that cancellation puts in: (index into `noisy_places`, "X", "Y" or "Z").
Paulis = tuple[tuple[int, str], ...]
#: Is told a request's key, its bits [shot, k], and the id of its job if it has one.
Deliver = Callable[[int, Any, str | None], None]


class Request(NamedTuple):
    """A part of a job that one call can run."""

    listing: Listing
    paulis: Paulis
    order: Order


def _pieces(shots: int, size: int) -> list[int]:
    return [min(left, size) for left in range(shots, 0, -size)]


def request_count(shots: int) -> int:
    """The requests that one circuit with that many shots takes."""
    whole, rest = divmod(shots, _PART_SHOTS)
    return whole * len(_pieces(_PART_SHOTS, MAX_REQUEST_SHOTS)) + len(
        _pieces(rest, MAX_REQUEST_SHOTS)
    )


class Remote(Machine):
    """A machine behind a network."""

    def __init__(self, noise: Noise, record: Record, retries: int) -> None:
        super().__init__(noise)
        self.record, self._retries = record, retries

    @abstractmethod
    def _text(self, listing: Listing, paulis: Paulis) -> str:
        """The program, as the record knows it."""

    @abstractmethod
    def _execute(self, requests: dict[int, Request], deliver: Deliver) -> None:
        """Run the requests, and deliver each result as it arrives."""

    def _finish(self, codes: np.ndarray, width: int, rng: np.random.Generator) -> np.ndarray:
        """The shots, after any noise that is added on this side."""
        return codes

    def _draw_paulis(self, job: Job, rng: np.random.Generator) -> dict[Paulis, int]:
        """Draws the inserted gates anew for each shot, and counts the shots that agree."""
        assert job.shots is not None
        (a, b), places = self.inverse_weights(), len(self.noisy_places(job.listing))
        chance = -3 * b / (a - 3 * b)
        if job.shots * min(1, places * chance) > MAX_REQUESTS or job.shots > 10**8:
            raise TooLargeError("Cancellation would run too many circuits. Take fewer shots.")
        sizes = rng.binomial(places, chance, job.shots)
        drawn: dict[Paulis, int] = collections.Counter({(): int((sizes == 0).sum())})
        for size in sizes[sizes > 0]:
            where = sorted(rng.choice(places, size, replace=False).tolist())
            drawn[tuple((place, "XYZ"[rng.integers(3)]) for place in where)] += 1
        return drawn

    def check_shots(self, shots: int) -> None:
        if shots > MAX_REQUESTS * _PART_SHOTS // 100:
            raise TooLargeError(f"{shots:,} shots of one circuit are too many for {self.name}.")

    def _requests(self, job: Job, rng: np.random.Generator, cancel: bool) -> list[Request]:
        assert job.shots is not None
        self.check_shots(job.shots)
        drawn = self._draw_paulis(job, rng) if cancel and self.noise.gate else {(): job.shots}
        memory, requests = job.memory(), []
        for paulis, shots in drawn.items():
            for part in _pieces(shots, _PART_SHOTS):
                # With one seed for all, a QVM would replay the same stream every time.
                seed, text = int(rng.integers(2**31)), self._text(job.listing, paulis)
                whole = Order(self.label, text, memory, seed, part)
                pieces = [part] if self.record.holds(whole) else _pieces(part, MAX_REQUEST_SHOTS)
                requests += [
                    Request(
                        job.listing, paulis, whole._replace(seed=(seed + k) % 2**31, shots=size)
                    )
                    for k, size in enumerate(pieces)
                ]
        return requests

    def _tally(self, request: Request, answer: Any) -> dict[str, int]:
        bits, shape = np.asarray(answer), (request.order.shots, len(request.listing.measured))
        if bits.shape != shape or not np.isin(bits, (0, 1)).all():
            raise MachineError(f"{self.name} did not answer with {shape[0]:,} × {shape[1]} bits.")
        rows = np.ascontiguousarray(bits + ord("0"), np.uint8).view(f"S{shape[1]}")
        strings, counts = np.unique(rows, return_counts=True)
        return dict(zip(strings.astype(str).tolist(), counts.tolist(), strict=True))

    def _answers(self, requests: list[Request]) -> list[dict[str, int]]:
        """The counts of each request: from the record if it has them, and else into it."""
        found = [self.record.take(request.order) for request in requests]

        def deliver(key: int, bits: Any, job: str | None) -> None:
            found[key] = self._tally(requests[key], bits)
            self.record.add(requests[key].order, found[key], job)

        self._execute({k: requests[k] for k, counts in enumerate(found) if not counts}, deliver)
        return found

    @property
    def label(self) -> str:
        """The machine's name in the record."""
        return self.name

    def run(
        self, jobs: Sequence[Job], rng: np.random.Generator, *, cancel: bool = False
    ) -> Iterator[Outcomes]:
        before = rng.bit_generator.state
        try:
            parts = [self._requests(job, rng, cancel) for job in jobs]
            answers = iter(self._answers([request for part in parts for request in part]))
        except BaseException as error:
            rng.bit_generator.state = before  # so that the same call makes the same requests
            kept = self.record.keep()
            if isinstance(error, MachineError):
                raise MachineError(f"{error} {kept}".strip()) from None
            if kept:
                _log.warning("%s", kept)
            raise
        for job, part in zip(jobs, parts, strict=True):
            columns = []
            for request, tally in zip(part, answers, strict=False):
                codes = np.array([int(bits[::-1], 2) for bits in tally], np.uint64)
                shots = np.repeat(codes, list(tally.values()))
                shots = self._finish(shots, len(job.listing.measured), rng)
                codes, counts = np.unique(shots, return_counts=True)
                columns.append((codes, counts, np.full(len(codes), (-1) ** len(request.paulis))))
            codes, counts, signs = map(np.concatenate, zip(*columns, strict=True))
            yield Outcomes(codes, counts, signs if cancel else None)
