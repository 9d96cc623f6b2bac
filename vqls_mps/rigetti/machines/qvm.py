"""A QVM server, through the HTTP client that pyQuil uses. Programs go to it uncompiled."""

import dataclasses
import functools
import re
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from ...base.errors import InputError
from ...base.limits import require_qubits
from ...measurement.noise import Noise
from ...measurement.programs import Listing, Op
from ..library import MachineError
from ..record import Record
from .remote import CONNECT_SECONDS, Paulis, Remote, Request, reason

MAX_QVM_QUBITS = 29
#: Amplitudes a second that even a slow server updates. Larger work is given more time.
_RATE = 2e7


def checked_url(url: object) -> str:
    """The URL, if it is one of HTTP."""
    try:
        parts = urlsplit(url) if isinstance(url, str) else None
        if parts and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return str(url)
    except ValueError:
        pass
    raise InputError(f"qvm_url must look like http://HOST:PORT, not {url!r}.")


class QvmServer(Remote):
    """Gate noise is the server's own. Global and readout noise are added to its shots here."""

    def __init__(
        self, url: str, noise: Noise, record: Record, retries: int, timeout: float
    ) -> None:
        from qcs_sdk import qvm

        super().__init__(noise, record, retries)
        parts = urlsplit(url)
        self.name = f"the QVM at {parts.scheme}://{parts.netloc.rpartition('@')[2]}"
        self._timeout, self._texts = timeout, functools.lru_cache(1024)(self._written)
        try:
            self._client = qvm.QVMClient.new_http(url)
            options = qvm.QVMOptions(timeout_seconds=min(timeout, CONNECT_SECONDS))
            version = qvm.api.get_version_info(self._client, options=options)
        except (RuntimeError, ValueError, OSError) as error:
            raise MachineError(
                f"Cannot reach {self.name}: {reason(error)}. Start one with 'qvm -S', "
                "or give no URL to run in process."
            ) from None
        if not re.match(r"\d+\.\d+", version):
            raise MachineError(f"What answers as {self.name} is no QVM. Check the URL.")

    @property
    def label(self) -> str:
        return f"QVM, gate noise {self.noise.gate!r}" if self.noise.gate else "QVM"

    def check(self, width: int) -> None:
        require_qubits(width, MAX_QVM_QUBITS, "A circuit for the QVM")

    def _written(self, listing: Listing, paulis: Paulis) -> str:
        ops, places = list(listing.ops), self.noisy_places(listing)
        for place, letter in reversed(paulis):
            after, qubit = places[place]
            ops.insert(after + 1, Op(letter, (qubit,)))
        return dataclasses.replace(listing, ops=tuple(ops)).text()

    def _text(self, listing: Listing, paulis: Paulis) -> str:
        return self._texts(listing, paulis)

    def _call(self, request: Request) -> Any:
        # pyquil.api.QVM makes this same call, but has the angles sent back with every shot.
        from qcs_sdk import qvm

        listing, third = request.listing, self.noise.gate / 3
        seconds = self._timeout + request.shots * len(listing.ops) * 2**listing.width / _RATE
        started = time.monotonic()
        try:
            reply = qvm.run(
                self._text(listing, request.paulis),
                request.shots,
                {"ro": qvm.api.AddressRequest.include_all()},
                request.memory,
                self._client,
                gate_noise=(third, third, third) if third else None,
                rng_seed=request.seed,
                options=qvm.QVMOptions(timeout_seconds=seconds),
            )
        except RuntimeError:
            if time.monotonic() - started < seconds:
                raise
            raise MachineError(
                f"No answer came from {self.name} in {seconds:.3g} s. Restart it, or raise timeout."
            ) from None
        return reply.memory["ro"].as_ndarray() if "ro" in reply.memory else ()

    def _execute(self, requests: dict[int, Request]) -> Iterator[tuple[int, Any]]:
        for key, request in requests.items():
            call = functools.partial(self._call, request)
            yield key, self._retrying(f"A request to {self.name}", call)

    def _finish(self, codes: np.ndarray, width: int, rng: np.random.Generator) -> np.ndarray:
        if self.noise.depolarizing:
            uniform = rng.integers(2**width, size=len(codes), dtype=np.uint64)
            codes = np.where(rng.random(len(codes)) < self.noise.depolarizing, uniform, codes)
        for k in range(width * any(self.noise.misreads)):
            wrong = rng.random(len(codes)) < np.array(self.noise.misreads)[codes >> k & 1]
            codes = codes ^ wrong.astype(np.uint64) << k
        return codes
