"""A numba that has changed costs speed and one warning, and other processors give the same."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.errors import TypingError

from vqls_mps.base import jit

WARNING, ANNOUNCEMENT = "costs speed", "Compiling the numba kernels"


def run(cache, *breaks):
    """On a processor without AVX-512, whichever this one is."""
    variables = {
        "NUMBA_CACHE_DIR": str(cache),
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
    }
    result = subprocess.run(
        [sys.executable, "-W", "error", "-m", "tests.installs.changed_numba", *breaks],
        cwd=Path(__file__).parents[2],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout)
    assert report["error"] < 1e-12
    assert all(report["marked"]) and not report["still_compiling"]
    return result.stderr, len(report["marked"])


def cached_forms(cache):
    """Those of the two sweeps' main kernels, which must be alike."""
    site, folded = (
        sorted(path.name.split("-")[0] for path in cache.rglob(f"kernels.{name}*.nbc"))
        for name in ("evaluate", "retreat")
    )
    assert folded == [name.replace("evaluate", "retreat") for name in site]
    return site


def test_every_break_falls_back_and_the_cache_keeps_the_forms_apart(tmp_path):
    said, compiled = run(tmp_path, "imports", "config")
    assert said.count(WARNING) == 1 and "No module named" in said and compiled
    assert cached_forms(tmp_path) == ["kernels.evaluate_plain"]

    for breaks, cause in [(["nrt"], "_nrt"), (["helpers"], "for_range_slice")]:
        said, _ = run(tmp_path, *breaks)
        assert said.count(WARNING) == 1 and cause in said
        assert cached_forms(tmp_path) == ["kernels.evaluate_plain"]

    # The vector code for narrow registers. Had it been found in the cache, nothing would compile.
    said, compiled = run(tmp_path)
    assert WARNING not in said and said.count(ANNOUNCEMENT) == 1 and compiled
    assert cached_forms(tmp_path) == ["kernels.evaluate", "kernels.evaluate_plain"]


def test_the_code_for_wide_registers_is_right_on_any_processor(tmp_path):
    said, compiled = run(tmp_path, "wide_registers")
    assert WARNING not in said and compiled


def test_a_changed_event_breaks_no_kernel(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import numba\n"
        "from tests.installs.changed_numba import event_data\n"
        "from vqls_mps.base import jit, pacing\n"
        "event_data()\n"
        "ours, theirs = jit.kernel()(lambda x: x + 1), numba.njit(lambda x: 2 * x)\n"
        "print(ours(1), theirs(2), pacing.compiling)\n"
    )
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    result = subprocess.run(
        [sys.executable, script], env=variables, capture_output=True, text=True, check=False
    )
    assert result.stdout == "2 4 []\n", result.stderr
    assert result.stderr.count(WARNING) == 1


def test_an_error_of_the_caller_is_no_change_in_numba(caplog):
    @jit.kernel()
    def count_and_fail(counter):
        counter[0] += 1
        raise ValueError

    with pytest.raises(ValueError):
        count_and_fail(counter := np.zeros(1))
    with pytest.raises(TypingError):
        count_and_fail(1.0)
    assert counter[0] == 1 and WARNING not in caplog.text
