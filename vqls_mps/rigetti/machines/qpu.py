"""A QPU, or anything else that pyQuil presents as a `QuantumComputer`."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...measurement.machine import Job
from ...measurement.noise import Noise
from ...measurement.programs import Listing, Op
from ..library import MachineError, using_pyquil
from ..record import Record
from .chain import best_chain
from .remote import Paulis, Remote, Request, is_listening, reason

CALIBRATION_SHOTS = 50_000
_BATCH = 100
_NATIVE_PAULIS = {"X": ["RX(pi)"], "Y": ["RX(pi)", "RZ(pi)"], "Z": ["RZ(pi)"]}


def _require_quilc(url: str) -> None:
    """pyQuil would wait for ever for a compiler that is not there, whatever its timeout."""
    if not is_listening(url):
        raise MachineError(
            f"The compiler quilc does not answer at {url}. Start it with 'quilc -S', "
            "or set QCS_SETTINGS_APPLICATIONS_QUILC_URL to its address."
        )


def quantum_computer(qpu: Any, timeout: float) -> Any:
    """The `QuantumComputer` of that name, or the one given, if it can run parametric programs."""
    import pyquil
    import qcs_sdk
    from pyquil.api import QuantumComputer

    if isinstance(qpu, str):
        try:
            client = qcs_sdk.QCSClient.load()
            _require_quilc(client.quilc_url)
            qpu = pyquil.get_qc(
                qpu,
                compiler_timeout=timeout,
                execution_timeout=timeout,
                client_configuration=client,
            )
        except (RuntimeError, ValueError, OSError) as error:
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
    ) -> None:
        super().__init__(noise, record, retries)
        self.name, self._computer, self._reset = computer.name, computer, active_reset
        isa = computer.to_compiler_isa()
        self._qubits = qubits
        if missing := set(qubits or ()) - {q.id for q in isa.qubits.values() if not q.dead}:
            raise InputError(f"{self.name} has no live qubit {min(missing)}.")
        self._chain = functools.cache(functools.partial(best_chain, isa))
        self._source = functools.cache(self._placed)
        self._native = functools.cache(self._compile)
        self._executable = functools.lru_cache(4096)(self._translate)
        self._calibrations: dict[Listing, Sequence[int]] = {}
        self._misreads: dict[int, np.ndarray] = {}

    def places(self, width: int) -> Sequence[int]:
        """The device's qubits on which a circuit of that width starts."""
        if self._qubits is not None and len(self._qubits) < width:
            raise InputError(f"A circuit needs {width} qubits, and {len(self._qubits)} are named.")
        return self._chain(width) if self._qubits is None else self._qubits[:width]

    def check(self, width: int) -> None:
        self.places(width)

    def _placed(self, listing: Listing) -> str:
        text = listing.text(self._calibrations.get(listing) or self.places(listing.width))
        return 'PRAGMA INITIAL_REWIRING "NAIVE"\n' + "RESET\n" * self._reset + text

    def _compile(self, listing: Listing) -> list[Any]:
        """The instructions in the device's own gates."""
        from pyquil import Program

        compiler = self._computer.compiler
        if client := getattr(compiler, "_compiler_client", None):
            _require_quilc(client.base_url)
        with using_pyquil():
            program = Program(self._source(listing))
            call = functools.partial(compiler.quil_to_native_quil, program, protoquil=True)
            native = self._retrying(f"Compiling for {self.name}", call)
        regions = len(native.declarations)  # they lead, in a random order
        return sorted(native.instructions[:regions], key=str) + native.instructions[regions:]

    def noisy_places(self, listing: Listing) -> list[tuple[int, int]]:
        """After each compiled gate but RZ, which is a change of frame and no pulse."""
        from pyquil.quilbase import Gate

        return [
            (k, q)
            for k, gate in enumerate(self._native(listing))
            if isinstance(gate, Gate) and gate.name != "RZ"
            for q in gate.get_qubit_indices()
        ]

    def _native_text(self, listing: Listing, paulis: Paulis) -> str:
        """Cancellation's gates go in after quilc, which would merge them with their neighbours."""
        lines = [instruction.out() for instruction in self._native(listing)]
        places = self.noisy_places(listing) if paulis else []
        for place, letter in paulis:
            after, qubit = places[place]
            lines[after] += "".join(f"\n{gate} {qubit}" for gate in _NATIVE_PAULIS[letter])
        return "\n".join(lines) + "\n"

    def _text(self, listing: Listing, paulis: Paulis) -> str:
        return self._native_text(listing, paulis) if paulis else self._source(listing)

    def _translate(self, listing: Listing, paulis: Paulis, shots: int) -> Any:
        from pyquil import Program

        program = Program(self._native_text(listing, paulis)).wrap_in_numshots_loop(shots)
        call = functools.partial(self._computer.compiler.native_quil_to_executable, program)
        return self._retrying(f"Translating for {self.name}", call)

    def _collect(self, jobs: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        """Fetch results. A job is never submitted twice, and those after a failed one are tried."""
        failure = None
        for key, job in jobs.items():
            call = functools.partial(self._bits, job)
            what = f"Fetching job {getattr(job, 'job_id', key)} from {self.name}"
            try:
                yield key, self._retrying(what, call, 0 if failure else None)
            except MachineError as error:
                if failure:
                    break
                failure = error
        if failure:
            raise failure

    def _bits(self, job: Any) -> Any:
        return self._computer.qam.get_result(job).get_register_map().get("ro")

    def _execute(self, requests: dict[int, Request]) -> Iterator[tuple[int, Any]]:
        alike = defaultdict(list)
        for key, request in requests.items():
            alike[request.listing, request.paulis, request.shots].append(key)
        with using_pyquil():  # a program that does not compile is found before anything is paid
            executables = [self._executable(*kind) for kind in alike]
        submit = self._computer.qam.execute_with_memory_map_batch
        for executable, keys in zip(executables, alike.values(), strict=True):
            for start in range(0, len(keys), _BATCH):
                batch = keys[start : start + _BATCH]
                call = functools.partial(submit, executable, [requests[k].memory for k in batch])
                jobs = self._retrying(f"Submitting to {self.name}", call)
                yield from self._collect(dict(zip(batch, jobs, strict=True)))

    def _calibrate(self, qubits: list[int], rng: np.random.Generator) -> None:
        """Read out all zeros and all ones."""
        width = len(qubits)
        flips = tuple(Op("RX", (q,), "setting[0]") for q in range(width))
        listing = Listing(width, flips, tuple(range(width)), (0, 1))
        self._calibrations[listing] = qubits
        jobs = [Job(listing, np.zeros(0), (turn,), CALIBRATION_SHOTS) for turn in (0.0, np.pi)]
        zeros, ones = self.run(jobs, rng)
        pulses = [qubit for _, qubit in self.noisy_places(listing)]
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
        from pyquil.quilbase import Measurement

        if any(self.noise.misreads):
            return super().misreads(listing, rng)
        read = {
            step.classical_reg.offset: min(step.get_qubit_indices())
            for step in self._native(listing)
            if isinstance(step, Measurement) and step.classical_reg is not None
        }
        if unknown := sorted(set(read.values()) - set(self._misreads)):
            self._calibrate(unknown, rng)
        return np.array([self._misreads[read[k]] for k in range(len(read))])
