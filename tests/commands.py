"""The `vqls` command, run in this process or in one of its own."""

import contextlib
import io
import sys
from typing import NamedTuple

import pytest

from vqls_mps.cli import main

# A background job starts with Ctrl-C ignored.
HEED_CTRL_C = "signal.signal(signal.SIGINT, signal.default_int_handler)"


class Result(NamedTuple):
    code: int
    out: str
    err: str


def run_here(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main([str(argument) for argument in arguments])
    return Result(ended.value.code, out.getvalue(), err.getvalue())


def command_line(*arguments, first="pass"):
    """A process that runs the code `first`, and then the command.

    Popen's preexec_fn would fork this process, which is unsafe once JAX has started its threads.
    """
    code = f"import os, resource, signal; {first}; from vqls_mps.cli import main; main()"
    return [sys.executable, "-c", code, *map(str, arguments)]
