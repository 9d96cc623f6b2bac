"""A QVM server, which takes JSON over HTTP. Programs go to it uncompiled, and without pyQuil."""

import base64
import contextlib
import dataclasses
import functools
import json
import re
from typing import Any
from urllib.parse import unquote, urlsplit

import numpy as np

from ...base.errors import InputError
from ...base.limits import require_qubits
from ...measurement.noise import Noise
from ...measurement.programs import Listing, Op
from ..library import MachineError
from ..record import Record
from ..waiting import Call, paced
from .faults import CONNECT_SECONDS, is_fault, reason, retrying
from .remote import Deliver, Paulis, Remote, Request

MAX_QVM_QUBITS = 29
#: Amplitudes a second that even a slow server updates. Larger work is given more time.
_RATE = 2e7
#: The lowest measured on `qvm -S`, version 1.18, which runs each shot from the start.
_USUAL_RATE = 2e8


def checked_url(url: object) -> str:
    """The URL, if it is one of HTTP."""
    try:
        parts = urlsplit(url) if isinstance(url, str) else None
        if parts and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return str(url)
    except ValueError:
        pass
    raise InputError(f"qvm_url must look like http://HOST:PORT, not {url!r}.")


def _work(listing: Listing) -> float:
    """The amplitudes that the server updates in one shot."""
    return max(len(listing.ops), 1) * 2.0**listing.width


def _with_memory(quil: str, memory: dict[str, list[float]]) -> str:
    """The program with its angles written in, after the declarations that it opens with."""
    moves = "".join(
        f"MOVE {name}[{k}] {value!r}\n"
        for name, values in memory.items()
        for k, value in enumerate(values)
    )
    return re.sub(r"\A(DECLARE .*\n)*", lambda found: found[0] + moves, quil)


class QvmServer(Remote):
    """Gate noise is the server's own. Global and readout noise are added to its shots here."""

    def __init__(
        self, url: str, noise: Noise, record: Record, retries: int, timeout: float
    ) -> None:
        super().__init__(noise, record, retries)
        parts = urlsplit(url)
        login, _, address = parts.netloc.rpartition("@")
        self.name = f"the QVM at {parts.scheme}://{address}"
        self._url = parts._replace(netloc=address).geturl()
        self._headers = {"Content-Type": "application/json"}
        if login:
            secret = base64.b64encode(unquote(login if ":" in login else f"{login}:").encode())
            self._headers["Authorization"] = f"Basic {secret.decode()}"
        self._timeout, self._texts = timeout, functools.lru_cache(1024)(self._written)
        try:
            version = self._post({"type": "version"}, min(timeout, CONNECT_SECONDS))
        except Exception as error:
            if not is_fault(error):
                raise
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

    def shot_seconds(self, listing: Listing) -> float:
        return _work(listing) / _USUAL_RATE

    def _written(self, listing: Listing, paulis: Paulis) -> str:
        ops, places = list(listing.ops), self.noisy_places(listing)
        for place, letter in reversed(paulis):
            after, qubit = places[place]
            ops.insert(after + 1, Op(letter, (qubit,)))
        return dataclasses.replace(listing, ops=tuple(ops)).text()

    def _text(self, listing: Listing, paulis: Paulis) -> str:
        return self._texts(listing, paulis)

    def _post(self, body: dict[str, Any], seconds: float) -> str:
        """The text of the reply. A refusal is an OSError that holds the server's own words."""
        from urllib import error as errors, request

        sent = request.Request(self._url, json.dumps(body).encode(), self._headers)
        try:
            with request.urlopen(sent, timeout=seconds) as reply:
                return reply.read().decode(errors="replace")
        except errors.HTTPError as refusal:
            with refusal, contextlib.suppress(ValueError, LookupError, TypeError):
                raise OSError(json.loads(refusal.read())["status"]) from None
            raise OSError(f"HTTP status {refusal.code}") from None
        except errors.URLError as error:
            raise OSError(error.reason) from None

    def _call(self, request: Request) -> Any:
        order, third = request.order, self.noise.gate / 3
        body = {
            "type": "multishot",
            "compiled-quil": _with_memory(order.quil, order.memory),
            "addresses": {"ro": True},
            "trials": order.shots,
            "rng-seed": order.seed,
        } | ({"gate-noise": [third] * 3} if third else {})
        seconds = self._timeout + order.shots * _work(request.listing) / _RATE
        late = f"No answer came from {self.name} in {seconds:.3g} s. Restart it, or raise timeout."
        text = Call(functools.partial(self._post, body, seconds + 1)).result(seconds, late)
        try:
            return np.array(json.loads(text)["ro"])
        except (ValueError, LookupError, TypeError):
            raise OSError("its reply is not a QVM's") from None

    def _execute(self, requests: dict[int, Request], deliver: Deliver) -> None:
        what = f"A request to {self.name}"
        sizes = [request.order.shots * _work(request.listing) for request in requests.values()]
        with paced(f"Waiting for {self.name}", "requests", sizes) as pace:
            for key, request in requests.items():
                bits = retrying(what, functools.partial(self._call, request), self._retries)
                deliver(key, bits, None)
                pace.advance()

    def _finish(self, codes: np.ndarray, width: int, rng: np.random.Generator) -> np.ndarray:
        if self.noise.depolarizing:
            uniform = rng.integers(2**width, size=len(codes), dtype=np.uint64)
            codes = np.where(rng.random(len(codes)) < self.noise.depolarizing, uniform, codes)
        for k in range(width * any(self.noise.misreads)):
            wrong = rng.random(len(codes)) < np.array(self.noise.misreads)[codes >> k & 1]
            codes = codes ^ wrong.astype(np.uint64) << k
        return codes
