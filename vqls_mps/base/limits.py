"""Size limits, and what the machine grants this process."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError, TooLargeError, number

MAX_QUBITS = 10_000
MAX_GATES = 2_000_000
MAX_VECTOR_QUBITS = 26
MAX_DENSE_QUBITS = 13

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_cpus() -> int:
    """The CPUs that this process may run on, which under a scheduler are its allocation."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_threads() -> int:
    """As many as there are CPUs, unless NUMBA_NUM_THREADS allows fewer, as it does in a sweep."""
    allowed, cpus = os.environ.get("NUMBA_NUM_THREADS", "").strip(), available_cpus()
    return max(1, min(int(allowed), cpus)) if allowed.isdecimal() else cpus


@functools.cache
def _granted_bytes() -> int:
    import psutil

    granted = [psutil.virtual_memory().total]
    for path in map(Path, _CGROUP_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            granted.append(int(text))
    return min(granted)


def memory_limit() -> int:
    """Bytes that one piece of work may take: VQLS_MAX_MEMORY_GB, or half the machine's."""
    text = os.environ.get("VQLS_MAX_MEMORY_GB")
    if not text:
        return _granted_bytes() // 2
    try:
        gigabytes = float(text)
    except ValueError:
        raise InputError(f"VQLS_MAX_MEMORY_GB must be a number, not {text!r}.") from None
    return int(1e9 * number("VQLS_MAX_MEMORY_GB", gigabytes, above=0))


def require_memory(size: int, what: str, remedy: str) -> None:
    """Refuse `what` if it needs more bytes than the limit."""
    limit = memory_limit()
    if size > limit:
        needed = f"{size / 1e9:.3g} GB" if size < 10**18 else "more than 1e9 GB"
        raise TooLargeError(
            f"{what} would need {needed} of memory; the limit is {limit / 1e9:.3g} GB "
            f"(VQLS_MAX_MEMORY_GB). {remedy}"
        )


def require_qubits(n: int, limit: int, what: str) -> None:
    """Refuse `what`, which grows exponentially, on more than `limit` qubits."""
    if n > limit:
        raise TooLargeError(f"{what} is limited to {limit} qubits, and this one has {n}.")


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """For many small factorisations, which threads slow down tenfold on a busy machine."""
    import scipy.linalg  # noqa: F401 (loads the libraries that are to be limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield
