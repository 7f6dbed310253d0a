import pytest

from hig_sym.solver import structured


@pytest.fixture
def parts_go_first(monkeypatch):
    monkeypatch.setattr(structured, "_START_BOXES", 0)
    monkeypatch.setattr(structured, "_HEAD_START", 10**15)
