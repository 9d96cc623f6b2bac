"""What a client's error means: whether to try again, and whether anything may have been paid for.

Rigetti's SDK has no types for these cases, so they are told by its texts. Up to version 0.21 it
names a gRPC status, and later versions describe it.
"""

import re
import socket
import time
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import urlsplit

from ..library import MachineError

CONNECT_SECONDS = 3.0
#: The SDK sends a request again by itself if the service is "unavailable", but never this soon.
_BEFORE_RESENDING = 0.2
T = TypeVar("T")

_LOOKUP = re.compile(
    "Failed to get (accessors|endpoint)|No gateway found|Missing gRPC endpoint"
    "|Error configuring gRPC request|failed to refresh access token|Failed to deserialize job"
)
_REFUSED = re.compile(
    "status: (ResourceExhausted|InvalidArgument|PermissionDenied|Unauthenticated"
    "|FailedPrecondition|NotFound),"
    "|code: '(Some resource has been exhausted|Client specified an invalid argument"
    "|The caller does not have permission|The request does not have valid authentication"
    "|The system is not in a state required|Some requested entity was not found)"
)
_UNCONNECTED = re.compile('message: "(error trying to connect|tcp connect error|dns error)')
_TIMED_OUT = re.compile("Timeout expired|status: DeadlineExceeded|code: 'Deadline expired")
_ENDED = re.compile(r"job failed with status: (\w+)")
_UNKNOWN = re.compile("status: NotFound,|code: 'Some requested entity was not found")


def is_fault(error: BaseException) -> bool:
    """Whether a service or a network has failed. Anything else is a mistake in a program."""
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if kinds & {"NotImplementedError", "RecursionError"}:
        return False
    from http.client import HTTPException  # which every command would otherwise wait for

    ordinary = isinstance(error, RuntimeError | OSError | HTTPException)
    return ordinary or bool(kinds & {"QcsSdkError", "RPCError", "QuilcNotRunning"})


def never_accepted(error: BaseException, seconds: float) -> bool:
    """Whether a submission that failed after that time has certainly started no job."""
    text = str(error)
    if _UNCONNECTED.search(text):  # this may be the second of the SDK's own tries
        return seconds < _BEFORE_RESENDING
    return isinstance(error, ConnectionRefusedError) or bool(
        _LOOKUP.search(text) or _REFUSED.search(text)
    )


def timed_out(error: BaseException) -> bool:
    """Whether the service has kept silent, as it does about a job that is queued."""
    return isinstance(error, TimeoutError) or bool(_TIMED_OUT.search(str(error)))


def fate(error: BaseException) -> str | None:
    """Why a job will never have a result, if the error from fetching it says so."""
    if ended := _ENDED.search(str(error)):
        return "cancelled" if ended[1] == "USER_CANCELLATION" else "failed"
    return "unknown" if _UNKNOWN.search(str(error)) else None


def reason(error: BaseException) -> str:
    """The error's text on one line, without a final full stop."""
    text = " ".join(str(error).split()).partition(", details: [")[0].partition(", source: ")[0]
    return text[:400].rstrip(".") or type(error).__name__


def retrying(
    what: str,
    call: Callable[[], T],
    retries: int,
    harmless: Callable[[BaseException], bool] = is_fault,
) -> T:
    """The result of `call`, which is repeated up to that often while its error is `harmless`."""
    for attempt in range(retries + 1):
        time.sleep(0.05 * 2**attempt if attempt else 0)
        try:
            return call()
        except Exception as error:
            if not harmless(error):
                raise
            cause = reason(error)
    tries = f" in {retries + 1} tries" * (retries > 0)
    raise MachineError(f"{what} failed{tries}: {cause}.")


def is_listening(url: str) -> bool:
    """Whether anything accepts connections at the URL's host and port."""
    try:
        parts = urlsplit(url)
        socket.create_connection((parts.hostname, parts.port or 0), CONNECT_SECONDS).close()
    except (OSError, ValueError):
        return False
    return True
