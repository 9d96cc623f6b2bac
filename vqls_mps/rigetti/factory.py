"""`PyQuil`: the adapter's options, and the maker of its engines."""

import functools
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import pacing
from ..base.errors import InputError, integer, number
from ..base.estimate import Estimate
from ..circuits.circuit import Circuit
from ..measurement.cones import word_plan
from ..measurement.factory import Measuring, require_truth
from ..measurement.machine import Machine
from ..measurement.noise import Noise
from ..measurement.plans import Demand
from .library import using_pyquil
from .machines.qpu import Qpu, quantum_computer
from .machines.qvm import QvmServer, checked_url
from .machines.simulator import Simulator
from .notice import notice
from .record import Record, fresh_name

_TIMEOUT = 30.0


def _to_stderr(text: str) -> None:
    print(text, file=sys.stderr)


@dataclass(frozen=True, kw_only=True, eq=False)
class PyQuil(Measuring):
    """An engine for `Cost` and `solve` that runs Quil programs: `engine=PyQuil(shots=1000)`.

    Attributes:
        method: How to measure: by Pauli words, by Hadamard tests or by overlap tests.
        shots: For one cost, shared among its circuits. None takes exact probabilities, in process.
        seed: Of the shots. Without one, `solve` uses its own seed and `Cost` a random one.
        noise: What a simulator adds or, for a QPU, what cancellation is to assume.
        correct_readout: Undo misread bits, in every estimate.
        cancel_errors: Undo all the noise, in the certificate, by probabilistic error cancellation.
        confidence: The level of a certificate from shots.
        certificate_shots: Shots for the certificate, if not as many as for a cost.
        qvm_url: Run on this QVM server.
        qpu: Run on the QPU of this name, or on this `QuantumComputer`.
        qubits: The QPU's qubits to use, and no others. By default the best chain.
        active_reset: Reset the QPU's qubits between shots, instead of waiting for their decay.
        retries: How often a failed request is tried again, if that cannot run a job twice.
        timeout: Seconds to wait for one request or compilation. A queued job is waited for longer.
        record: A file to append a server's or QPU's results to. With the same seed, those in it
            are reused. A QPU's results go to a new file if none is named.
        announce: Is told the most that a QPU will be asked for, and may raise to stop that.

    Examples:
        >>> import vqls_mps as vq
        >>> from vqls_mps.rigetti import PyQuil
        >>> print(PyQuil(shots=1000).workload(vq.hardware_problem("3q-z"), vq.product_ansatz(3)))
        1 circuit and 1,000 shots (1 to compile)
    """

    _name = "pyquil"

    qvm_url: str | None = None
    qpu: Any = None
    qubits: Sequence[int] | None = None
    active_reset: bool = True
    retries: int = 2
    timeout: float = _TIMEOUT
    record: str | os.PathLike[str] | None = None
    announce: Callable[[str], object] = _to_stderr

    def __post_init__(self) -> None:
        require_truth(self, "active_reset")
        integer("retries", self.retries, 0, 10)
        number("timeout", self.timeout, 0, 1e6)
        super().__post_init__()
        if self.qvm_url is not None:
            checked_url(self.qvm_url)
        if self.qubits is not None:
            qubits = tuple(integer("A qubit", q) for q in np.atleast_1d(self.qubits))
            if len(set(qubits)) < len(qubits):
                raise InputError(f"qubits names a qubit twice: {qubits}.")
            object.__setattr__(self, "qubits", qubits)
        remote = self.qvm_url is not None or self.qpu is not None
        conflicts = {
            "Give qvm_url or qpu, not both.": self.qvm_url is not None and self.qpu is not None,
            "A QVM server or a QPU needs a number of shots.": remote and self.shots is None,
            "record goes with qvm_url or qpu.": self.record is not None and not remote,
            "qubits goes with qpu.": self.qubits is not None and self.qpu is None,
        }
        for message, applies in conflicts.items():
            if applies:
                raise InputError(message)

    @functools.cached_property
    def _machine(self) -> Machine:
        """Made on first use and then shared, with its compiled programs and its record."""
        noise = self.noise or Noise()
        if self.qvm_url is not None:
            return QvmServer(self.qvm_url, noise, Record(self.record), self.retries, self.timeout)
        with using_pyquil():
            if self.qpu is None:
                return Simulator(noise)
            computer = quantum_computer(self.qpu, self.timeout)
            own = getattr(computer.compiler, "_timeout", 0) if self.timeout == _TIMEOUT else 0
            return Qpu(
                computer,
                noise,
                Record(fresh_name() if self.record is None else self.record),
                self.retries,
                qubits=self.qubits,
                active_reset=self.active_reset,
                timeout=max(self.timeout, own or 0),
            )

    def connect(self) -> str:
        """Reach the machine now rather than on first use, and return its name."""
        return self._machine.name

    def _announce(
        self, what: str, demands: Sequence[Demand], run: tuple[Demand, float, float] | None = None
    ) -> None:
        if isinstance(machine := self._machine, Qpu):
            cancelled = any(demand.cancel for demand in (*demands, *(run or ())[:1]))
            corrected = self.correct_readout or cancelled
            text = notice(machine, what, demands, corrected=corrected, run=run)
            with pacing.asking():
                self.announce(text)

    def expectation(self, ansatz: Circuit, theta: ArrayLike, word: str) -> Estimate:
        """Measure a Pauli word on its light cone, with its standard error.

        Args:
            ansatz: The circuit.
            theta: The angles, one for each parameter.
            word: Such as "Z0 Z1".
        """
        angles, sampler = ansatz.angles(theta), self._sampler()
        state, plan = word_plan(ansatz, word)
        sampler.check(plan)
        self._announce(word, [Demand(plan, self.shots or 0)])
        (found,) = sampler.measure(plan, [state.turns(angles)], self.shots)
        return Estimate(found.mean[0], found.stderr([1]))
