import pytest

from tests.strategies.tables import BY_PARTS, first


@pytest.fixture
def parts_go_first(monkeypatch):
    first(monkeypatch, *BY_PARTS)
