import pytest


@pytest.fixture(autouse=True)
def _plugins_are_forgotten(own_plugins):
    pass
