"""The time and the memory of a whole `vqls` command."""

import os
import subprocess
import sys
import tempfile
import time
from typing import Any, NamedTuple


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def vqls(*arguments: object, stdout: Any = subprocess.DEVNULL, **popen: Any) -> Usage:
    """Run the command, which must exit with 0. `stdout` may be a file."""
    command = [sys.executable, "-m", "vqls_mps", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=stdout, stderr=log, **popen)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{command} failed, or was not certified.\n{log.read()}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Usage(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak)
