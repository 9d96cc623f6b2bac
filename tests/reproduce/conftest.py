import pytest

import scaling_studies as ss

from .support import in_process, write_tiny


@pytest.fixture
def preset(tmp_path, monkeypatch):
    """A folder of tiny studies, which then run in this process."""
    monkeypatch.setattr(ss.LocalPool, "_execute", in_process)
    return write_tiny(tmp_path / "tiny")
