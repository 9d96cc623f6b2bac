"""The jobs of one measurement in a QPU's queue. Each is submitted once, and its id is on record."""

import concurrent.futures
import dataclasses
import functools
import logging
import time
from collections import defaultdict
from typing import Any

from ..library import MachineError
from ..record import Order, Record, Ticket
from ..waiting import Call, paced
from .faults import fate, is_fault, never_accepted, reason, retrying, timed_out
from .remote import Deliver

_BATCH = 100
_LEAST_WAIT = 0.2
_log = logging.getLogger("vqls_mps.progress")


class _NotAccepted(Exception):
    """A submission that can be sent again, since it has started nothing."""


class _Ended(MachineError):
    """A job that will never have a result."""

    def __init__(self, message: str, how: str) -> None:
        super().__init__(message)
        self.how = how


class Queue:
    """Takes orders and their executables, by the same keys, and tells `deliver` each one's bits."""

    def __init__(
        self,
        computer: Any,
        record: Record,
        retries: int,
        orders: dict[int, Order],
        executables: dict[int, Any],
        deliver: Deliver,
    ) -> None:
        self._name, self._qam, self._record = computer.name, computer.qam, record
        self._retries, self._orders, self._executables = retries, orders, executables
        self._deliver = deliver
        #: pyQuil's handles of the jobs whose results are still to come.
        self._pending: dict[int, Any] = {}
        self._sending: Call[None] | None = None

    def run(self) -> None:
        """Submit what no earlier run has, and only then wait. Ctrl-C cancels what is pending."""
        for key, order in self._orders.items():
            if ticket := self._record.take_ticket(order):
                self._pending[key] = self._handle(ticket, self._executables[key])
        inherited = set(self._pending)
        try:
            self._submit([key for key in self._orders if key not in inherited])
            self._submit(self._collect(inherited))
            self._collect(set())
        except Exception:
            raise  # the jobs stay in the queue, for the run that goes on from the record
        except BaseException:
            self._cancel()
            raise

    def _handle(self, ticket: Ticket, executable: Any) -> Any:
        """What pyQuil returned when the job was submitted."""
        from pyquil.api import QPUExecuteResponse
        from pyquil.api._compiler import parse_mref

        sources = {parse_mref(bit): source for bit, source in ticket.readout.items()}
        executable = dataclasses.replace(executable, ro_sources=sources)
        return QPUExecuteResponse(
            ticket.job, executable, getattr(self._qam, "execution_options", None)
        )

    def _submit(self, keys: list[int]) -> None:
        alike = defaultdict(list)
        for key in keys:
            alike[self._orders[key].quil, self._orders[key].shots].append(key)
        batches = [
            some[k : k + _BATCH] for some in alike.values() for k in range(0, len(some), _BATCH)
        ]
        what = f"Submitting to {self._name}"
        with paced(what, "batches", [1] * len(batches)) as pace:
            for batch in batches:
                send = functools.partial(self._await_sending, batch)
                retrying(what, send, self._retries, lambda error: isinstance(error, _NotAccepted))
                for key in batch:
                    if not hasattr(self._pending[key], "job_id"):  # a QVM has run it already
                        self._fetch(key)
                pace.advance()

    def _await_sending(self, batch: list[int]) -> None:
        self._sending = Call(functools.partial(self._send, batch))
        self._sending.result()

    def _send(self, batch: list[int]) -> None:
        """One try, in a thread of its own, so that Ctrl-C cannot come between reply and record."""
        orders, executable = [self._orders[key] for key in batch], self._executables[batch[0]]
        self._record.add_sending(orders)
        began = time.monotonic()
        try:
            memories = [order.memory for order in orders]
            handles = self._qam.execute_with_memory_map_batch(executable, memories)
        except Exception as error:
            if not is_fault(error):
                raise
            if never_accepted(error, time.monotonic() - began):
                self._record.add_tickets(orders, [], {})
                raise _NotAccepted(reason(error)) from None
            raise MachineError(
                f"A submission to {self._name} got no clear answer: {reason(error)}. Its "
                f"{len(batch):,} job(s) of {orders[0].shots:,} shots each may be running, "
                "under unknown ids, so it was not repeated. Going on will submit them again."
            ) from None
        self._pending.update(zip(batch, handles, strict=True))
        ids = [str(handle.job_id) for handle in handles if hasattr(handle, "job_id")]
        readout = {bit.out(): name for bit, name in getattr(executable, "ro_sources", {}).items()}
        try:
            self._record.add_tickets(orders, ids, readout)
        except OSError as error:
            raise MachineError(
                f"The jobs {', '.join(ids)} are running, but cannot be recorded: {reason(error)}."
            ) from None

    def _bits(self, handle: Any) -> Any:
        """A job's result, however long it is queued: the service keeps silent until it is done."""
        while True:
            began = time.monotonic()
            try:
                result = Call(functools.partial(self._qam.get_result, handle)).result()
            except Exception as error:
                if is_fault(error) and (how := fate(error)):
                    raise _Ended(
                        f"Job {handle.job_id} on {self._name} has no result: {reason(error)}. "
                        "Going on will submit it again.",
                        how,
                    ) from None
                if not (is_fault(error) and timed_out(error)):
                    raise
            else:
                return result.get_register_map().get("ro")
            Call(
                functools.partial(time.sleep, max(began + _LEAST_WAIT - time.monotonic(), 0))
            ).result()

    def _fetch(self, key: int, retries: int = 0) -> None:
        handle = self._pending[key]
        job = str(handle.job_id) if hasattr(handle, "job_id") else None
        what = f"Fetching job {job or key} from {self._name}"
        try:
            bits = retrying(what, functools.partial(self._bits, handle), retries)
        except _Ended as ended:
            self._record.add_lost(self._orders[key], str(job), ended.how)
            del self._pending[key]
            raise
        self._deliver(key, bits, job)
        del self._pending[key]

    def _collect(self, inherited: set[int]) -> list[int]:
        """Fetch every pending job, and return those of `inherited` that were cancelled unrun.

        One job that fails does not cost the others. A second fetch that fails ends it.
        """
        failure: MachineError | None = None
        cancelled = []
        sizes = [self._orders[key].shots for key in self._pending]
        with paced(f"Waiting for {self._name}", "jobs", sizes) as pace:
            for key in list(self._pending):
                try:
                    self._fetch(key, 0 if failure else self._retries)
                except _Ended as ended:
                    if ended.how == "cancelled" and key in inherited:
                        cancelled.append(key)
                    else:
                        failure = failure or ended
                except MachineError as error:
                    if failure:
                        break
                    failure = error
                pace.advance()
        if failure:
            raise MachineError(str(failure))
        return cancelled

    def _cancel(self) -> None:
        """As far as the service allows. A later run asks it which of them have run after all."""
        if self._sending is not None and not self._sending.future.done():
            _log.warning(
                "Waiting for the ids of a submission, to cancel it. Ctrl-C again leaves it."
            )
            concurrent.futures.wait([self._sending.future])
        handles, done = list(self._pending.values()), 0
        if not handles or not hasattr(self._qam, "cancel"):
            return
        with paced(f"Cancelling on {self._name}", "jobs", [1] * len(handles)) as pace:
            for handle in handles:
                try:
                    Call(functools.partial(self._qam.cancel, handle)).result()
                    done += 1
                except Exception as error:  # as for a job that has begun
                    if not is_fault(error):
                        raise
                    if timed_out(error):
                        break
                pace.advance()
        rest = f" The other {len(handles) - done:,} may run, and be paid for." * (
            done < len(handles)
        )
        _log.warning(
            "Cancelled %d of %d pending jobs on %s.%s", done, len(handles), self._name, rest
        )
