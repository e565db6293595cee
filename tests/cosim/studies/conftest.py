import sys

import pytest

from tests.support.studies import write_study


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The working directory, with the files of `write_study`."""
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "beside", raising=False)
    return tmp_path
