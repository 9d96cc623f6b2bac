"""A process of the local pool. It lives only as long as the driver holds its stdin open."""

import contextlib
import json
import os
import queue
import signal
import sys
import threading
import time

from ..storage.store import Store
from ..studies.identity import Run
from .local import GRACE_SECONDS
from .runner import Recorder


def main() -> None:
    output, checkpoint_seconds = sys.argv[1:]
    channel = os.dup(1)
    os.dup2(2, 1)  # whatever a library prints must not pass for an event
    runs: queue.SimpleQueue[Run | None] = queue.SimpleQueue()
    stopping = False

    def tell(kind: str, value: object = None) -> None:
        message = b"\n" + json.dumps([kind, value]).encode() + b"\n"
        with contextlib.suppress(OSError):  # the driver is gone, and `listen` will notice
            while message:
                message = message[os.write(channel, message) :]

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True
        runs.put(None)

    def listen() -> None:
        with open(0, "rb", closefd=False) as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    runs.put(Run.from_json(json.loads(line)))
        stop()
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGTERM, stop)
    threading.Thread(target=listen, daemon=True).start()
    recorder = Recorder(
        Store(output),
        float(checkpoint_seconds),
        stop=lambda: stopping,
        stored=lambda ids: tell("stored", ids),
    )
    try:
        tell("idle")
        while (run := runs.get()) is not None and recorder.run(run):
            tell("idle")
        recorder.flush()
        tell("leaving")
    except OSError as error:
        tell("error", [error.errno, error.strerror, error.filename and str(error.filename)])
    # Everything is on disk, and unloading the compiler would take longer than many a run.
    sys.stderr.flush()
    os._exit(0)
