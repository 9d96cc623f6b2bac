import importlib.util

import pytest


@pytest.fixture(autouse=True)
def _needs_pyquil():
    if importlib.util.find_spec("pyquil") is None:
        pytest.skip("pyQuil is not installed")
