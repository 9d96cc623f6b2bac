"""Public data that tests use, but that is not part of the repository."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("VQLS_SHARED", "unset")).absolute()
ABSENT = "VQLS_SHARED names no folder of public matrices and device descriptions"


def shared(name):
    """That file. Without it the test skips."""
    return SHARED / name if (SHARED / name).exists() else pytest.skip(ABSENT)
