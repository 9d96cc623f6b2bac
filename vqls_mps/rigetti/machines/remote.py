"""What a QVM server and a QPU share: requests of bounded size, retries, and the record."""

import collections
import socket
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

import numpy as np

from ...base.errors import TooLargeError, VQLSError
from ...measurement.machine import Job, Machine, Outcomes
from ...measurement.noise import Noise
from ...measurement.programs import Listing
from ..library import MachineError
from ..record import Measurement, Record

#: pyQuil's QVM client counts shots in 16 bits.
MAX_REQUEST_SHOTS = 65_535
MAX_REQUESTS = 200_000
CONNECT_SECONDS = 3.0

#: The gates that cancellation puts in: (index into `noisy_places`, "X", "Y" or "Z").
Paulis = tuple[tuple[int, str], ...]
T = TypeVar("T")


class Request(NamedTuple):
    """A part of a job that one call can run."""

    listing: Listing
    paulis: Paulis
    memory: dict[str, list[float]]
    shots: int
    seed: int


def is_listening(url: str) -> bool:
    """Whether anything accepts connections at the URL's host and port."""
    try:
        parts = urlsplit(url)
        socket.create_connection((parts.hostname, parts.port or 0), CONNECT_SECONDS).close()
    except (OSError, ValueError):
        return False
    return True


def reason(error: BaseException) -> str:
    """The error's text on one line, without a final full stop."""
    return " ".join(str(error).split())[:400].rstrip(".") or type(error).__name__


class Remote(Machine):
    """A machine behind a network."""

    def __init__(self, noise: Noise, record: Record, retries: int) -> None:
        super().__init__(noise)
        self.record, self._retries = record, retries

    @abstractmethod
    def _text(self, listing: Listing, paulis: Paulis) -> str:
        """The program, as the record knows it."""

    @abstractmethod
    def _execute(self, requests: dict[int, Request]) -> Iterator[tuple[int, Any]]:
        """Each request's key and its bits [shot, k], as they arrive."""

    def _finish(self, codes: np.ndarray, width: int, rng: np.random.Generator) -> np.ndarray:
        """The shots, after any noise that is added on this side."""
        return codes

    def _retrying(self, what: str, call: Callable[[], T], retries: int | None = None) -> T:
        """The result of `call`. The clients raise errors of many unrelated types."""
        attempt = 0
        while True:
            try:
                return call()
            except VQLSError:
                raise
            except Exception as error:
                if attempt == (self._retries if retries is None else retries):
                    tries = f" in {attempt + 1} tries" * (attempt > 0)
                    raise MachineError(f"{what} failed{tries}: {reason(error)}.") from None
            time.sleep(0.1 * 2**attempt)
            attempt += 1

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
        if shots > MAX_REQUESTS * MAX_REQUEST_SHOTS // 100:
            raise TooLargeError(f"{shots:,} shots of one circuit are too many for {self.name}.")

    def _requests(self, job: Job, rng: np.random.Generator, cancel: bool) -> list[Request]:
        assert job.shots is not None
        self.check_shots(job.shots)
        drawn = self._draw_paulis(job, rng) if cancel and self.noise.gate else {(): job.shots}
        memory = job.memory()
        # Each request has its own seed: with one seed, a QVM replays the same stream every time.
        return [
            Request(
                job.listing, paulis, memory, min(left, MAX_REQUEST_SHOTS), int(rng.integers(2**31))
            )
            for paulis, shots in drawn.items()
            for left in range(shots, 0, -MAX_REQUEST_SHOTS)
        ]

    def _tally(self, request: Request, answer: Any) -> dict[str, int]:
        bits, shape = np.asarray(answer), (request.shots, len(request.listing.measured))
        if bits.shape != shape or not np.isin(bits, (0, 1)).all():
            raise MachineError(f"{self.name} did not answer with {shape[0]:,} × {shape[1]} bits.")
        rows = np.ascontiguousarray(bits + ord("0"), np.uint8).view(f"S{shape[1]}")
        strings, counts = np.unique(rows, return_counts=True)
        return dict(zip(strings.astype(str).tolist(), counts.tolist(), strict=True))

    def _answers(self, requests: list[Request]) -> list[dict[str, int]]:
        """The counts of each request: from the record if it has them, and else into it."""
        texts = [self._text(request.listing, request.paulis) for request in requests]
        found, waiting = {}, {}
        for k, (request, text) in enumerate(zip(requests, texts, strict=True)):
            counts = self.record.take(self.label, text, request.memory, request.seed, request.shots)
            if counts is None:
                waiting[k] = request
            else:
                found[k] = counts
        for k, bits in self._execute(waiting):
            _, _, memory, _, seed = requests[k]
            counts = found[k] = self._tally(requests[k], bits)
            self.record.add(
                Measurement(
                    machine=self.label, quil=texts[k], memory=memory, seed=seed, counts=counts
                )
            )
        return [found[k] for k in range(len(requests))]

    @property
    def label(self) -> str:
        """The machine's name in the record."""
        return self.name

    def run(
        self, jobs: Sequence[Job], rng: np.random.Generator, *, cancel: bool = False
    ) -> Iterator[Outcomes]:
        try:
            parts = [self._requests(job, rng, cancel) for job in jobs]
            answers = iter(self._answers([request for part in parts for request in part]))
        except MachineError as error:
            raise MachineError(f"{error}{self.record.keep()}") from None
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
