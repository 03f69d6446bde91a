import pytest

from threefield.algorithms.exact import layers


@pytest.fixture(autouse=True)
def without_layers(monkeypatch):
    """It would settle the tiny instances that are meant for compiled provers. Its own tests put it back."""
    monkeypatch.setattr(layers, "MAX_JOBS", 0)


@pytest.fixture
def with_layers(monkeypatch, without_layers):
    monkeypatch.undo()
