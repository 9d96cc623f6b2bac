"""The `vqls` command, run in this process."""

import contextlib
import io
from typing import NamedTuple

import pytest

from vqls_mps.cli import main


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
