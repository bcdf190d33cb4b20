from contextlib import closing

import pytest

from streams.sources.sql import overlap, relation
from streams.sources.sql.settings import Settings
from tests.support.collecting import PATIENCE_S
from tests.support.databases import Plant, Postgres


@pytest.fixture(autouse=True)
def patient(long_timeouts):
    shipped = Settings.timeout_s.fget
    long_timeouts.setattr(Settings, "timeout_s", property(lambda own: shipped(own) if own.timeout else PATIENCE_S))


@pytest.fixture(scope="session")
def server():
    with closing(Postgres()) as postgres:
        yield postgres


@pytest.fixture
def postgres(tmp_path, server):
    return Plant(tmp_path, server)


@pytest.fixture
def sqlite(tmp_path):
    return Plant(tmp_path)


@pytest.fixture(params=["sqlite", "postgres"])
def plant(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def small_pages(monkeypatch):
    """So that a hundred rows are a large table."""
    monkeypatch.setattr(relation, "PAGE_ROWS", 20)
    monkeypatch.setattr(overlap, "RECENT_ROWS", 5)
    monkeypatch.setattr(overlap, "SPAN_ROWS", 20)
