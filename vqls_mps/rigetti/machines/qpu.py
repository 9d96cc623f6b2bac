"""A QPU, or anything else that pyQuil presents as a `QuantumComputer`."""

import copy
import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...measurement.machine import Job
from ...measurement.noise import Noise
from ...measurement.programs import Listing, Op
from ..library import MachineError, using_pyquil
from ..record import Record
from ..waiting import Call, paced
from .compiler import Compiler, Native, require_quilc
from .faults import is_fault, reason, retrying
from .queue import Queue
from .remote import Deliver, Paulis, Remote, Request

CALIBRATION_SHOTS = 50_000
_NATIVE_PAULIS = {"X": ["RX(pi)"], "Y": ["RX(pi)", "RZ(pi)"], "Z": ["RZ(pi)"]}


def quantum_computer(qpu: Any, timeout: float) -> Any:
    """The `QuantumComputer` of that name, or the one given, if it can run parametric programs."""
    import pyquil
    import qcs_sdk
    from pyquil.api import QuantumComputer

    if isinstance(qpu, str):
        try:
            client = qcs_sdk.QCSClient.load()
            require_quilc(client.quilc_url)
            qpu = pyquil.get_qc(
                qpu,
                compiler_timeout=timeout,
                execution_timeout=timeout,
                client_configuration=client,
            )
        except Exception as error:
            if not (is_fault(error) or isinstance(error, ValueError)):
                raise
            raise MachineError(
                f"Cannot open the QPU {qpu!r}: {reason(error)}. Check its name and your QCS login."
            ) from None
    if not isinstance(qpu, QuantumComputer):
        raise InputError(f"qpu must be a name or a pyQuil QuantumComputer, not {qpu!r}.")
    if type(qpu.qam).__name__ == "PyQVM":
        raise InputError("A PyQVM cannot run parametric programs. Leave qpu out to run in process.")
    if getattr(qpu.qam, "random_seed", None) is not None:
        raise InputError("A QVM with a random_seed gives every circuit the same shots. Unset it.")
    return qpu


class Qpu(Remote):
    """Compiles each program once, and translates it once for each number of shots."""

    real = True

    def __init__(
        self,
        computer: Any,
        noise: Noise,
        record: Record,
        retries: int,
        *,
        qubits: Sequence[int] | None,
        active_reset: bool,
        timeout: float,
    ) -> None:
        super().__init__(noise, record, retries)
        self.name, self._computer = computer.name, computer
        self._compiler = Compiler(
            computer,
            record,
            qubits=qubits,
            active_reset=active_reset,
            retries=retries,
            timeout=timeout,
        )
        self._executable = functools.lru_cache(4096)(self._translate)
        #: The qubits that compiled programs read, and what is known of their errors.
        self._read: set[int] = set()
        self._misreads: dict[int, np.ndarray] = {}

    def check(self, width: int) -> None:
        self._compiler.places(width)

    def compile(self, listings: Iterable[Listing]) -> list[Native]:
        """Compile ahead, which is free. One calibration then serves all these programs."""
        programs, found = list(listings), []
        with paced(f"Compiling for {self.name}", "programs", [1] * len(programs)) as pace:
            for listing in programs:
                found.append(self._compiler.native(listing))
                pace.advance()
        self._read.update(*(native.read for native in found))
        return found

    @property
    def uncalibrated(self) -> list[int]:
        """The qubits whose readout the next correction will measure."""
        return [] if any(self.noise.misreads) else sorted(self._read - self._misreads.keys())

    def noisy_places(self, listing: Listing) -> list[tuple[int, int]]:
        return self._compiler.native(listing).pulses

    def _native_text(self, listing: Listing, paulis: Paulis) -> str:
        """Cancellation's gates go in after quilc, which would merge them with their neighbours."""
        native = self._compiler.native(listing)
        lines = list(native.lines)
        for place, letter in paulis:
            after, qubit = native.pulses[place]
            lines[after] += "".join(f"\n{gate} {qubit}" for gate in _NATIVE_PAULIS[letter])
        return "\n".join(lines) + "\n"

    def _text(self, listing: Listing, paulis: Paulis) -> str:
        return (
            self._native_text(listing, paulis) if paulis else self._compiler.native(listing).source
        )

    def _translate(self, listing: Listing, paulis: Paulis, shots: int) -> Any:
        from pyquil import Program

        with using_pyquil():
            program = Program(self._native_text(listing, paulis)).wrap_in_numshots_loop(shots)
            ask = functools.partial(self._computer.compiler.native_quil_to_executable, program)
            return retrying(
                f"Translating for {self.name}", lambda: Call(ask).result(), self._retries
            )

    def _execute(self, requests: dict[int, Request], deliver: Deliver) -> None:
        kinds = {key: (r.listing, r.paulis, r.order.shots) for key, r in requests.items()}
        ready = dict.fromkeys(kinds.values())
        with paced(f"Translating for {self.name}", "programs", [1] * len(ready)) as pace:
            for kind in ready:  # a program that is refused is found before anything is paid
                ready[kind] = self._executable(*kind)
                pace.advance()
        orders = {key: request.order for key, request in requests.items()}
        executables = {key: ready[kind] for key, kind in kinds.items()}
        Queue(self._computer, self.record, self._retries, orders, executables, deliver).run()

    def _calibration_stream(self, job: Job, rng: np.random.Generator) -> np.random.Generator:
        """One that depends on the run's seed alone, so that a resumed run finds its calibration.

        A record of version 1 has it under the run's own stream.
        """
        (request,) = self._requests(job, copy.deepcopy(rng), False)
        if self.record.holds(request.order):
            return rng
        seeds: Any = rng.bit_generator.seed_seq
        return np.random.default_rng(np.random.SeedSequence(seeds.entropy, spawn_key=(2,)))

    def _calibrate(self, qubits: list[int], rng: np.random.Generator) -> None:
        """Read out all zeros and all ones."""
        width = len(qubits)
        flips = tuple(Op("RX", (q,), "setting[0]") for q in range(width))
        listing = Listing(width, flips, tuple(range(width)), (0, 1))
        pulses = [qubit for _, qubit in self._compiler.native(listing, qubits).pulses]
        jobs = [Job(listing, np.zeros(0), (turn,), CALIBRATION_SHOTS) for turn in (0.0, np.pi)]
        zeros, ones = self.run(jobs, self._calibration_stream(jobs[0], rng))
        for k, qubit in enumerate(qubits):
            low, high = (o.counts @ (o.codes >> k & 1) / CALIBRATION_SHOTS for o in (zeros, ones))
            if high - low < 0.1:
                raise MachineError(f"Qubit {qubit} of {self.name} reads at random. Choose others.")
            # The noise model's share in the preparation must not be undone twice.
            kept = self.noise.shrink ** pulses.count(qubit) * (1 - self.noise.depolarizing)
            middle, half = (low + high) / 2, (high - low) / (2 * kept)
            self._misreads[qubit] = np.array([middle - half, 1 - middle - half])

    def misreads(self, listing: Listing, rng: np.random.Generator) -> np.ndarray:
        """As the noise model has them or else as measured, on the qubits that quilc reads from."""
        if any(self.noise.misreads):
            return super().misreads(listing, rng)
        (native,) = self.compile([listing])
        if unknown := self.uncalibrated:
            self._calibrate(unknown, rng)
        return np.array([self._misreads[qubit] for qubit in native.read])
