import pytest

from tests.support.collecting import PATIENCE_S


@pytest.fixture(autouse=True)
def whole_partings(monkeypatch):
    """A collector that stops would leave a stalled thread running, and its last events unsent."""
    monkeypatch.setattr("streams.collector.collecting._PARTING_S", PATIENCE_S)


@pytest.fixture
def long_timeouts():
    """Holds a source's long timeouts. After its `undo()`, new connections have the ones that are shipped."""
    with pytest.MonkeyPatch.context() as patches:
        yield patches
