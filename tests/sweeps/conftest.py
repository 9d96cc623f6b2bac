import functools

import pytest

import scaling_studies as ss

from .support import numbers


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The file of a study's sweep on one local worker. Tests must not change it."""

    @functools.cache
    def sweep(text):
        output = tmp_path_factory.mktemp("undisturbed") / "r.h5"
        assert ss.sweep(ss.Study.from_text(text), output, executor=ss.LocalPool(1)).complete
        return output

    return sweep


@pytest.fixture(scope="session")
def expected(undisturbed):
    return functools.cache(lambda text: numbers(ss.load(undisturbed(text))))
