import pytest


@pytest.fixture(autouse=True)
def quick_rounds(monkeypatch):
    """These tests spend most of their time waiting for the server's next message."""
    monkeypatch.setattr("streams.sources.opcua.subscription.PUBLISH_EVERY_MS", 50)
    monkeypatch.setattr("streams.sources.opcua.subscription.KEEP_ALIVE_MS", 100)
