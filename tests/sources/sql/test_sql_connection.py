"""Names, permissions, secrets, TLS and links that fail."""

import sys
from contextlib import closing
from urllib.parse import quote

import pytest

from streams.errors import UserError
from streams.sources.sql import postgresql
from streams.sources.sql.database import _url
from streams.sources.sql.settings import Settings
from tests.support.collecting import killed_once_up, standing_downs
from tests.support.databases import PASSWORD
from tests.support.relay import Relay
from tests.support.sql_journals import BY_ID, TRANSITIONS, following, numbers, once, raises, settled, source
from tests.support.tools import eventually


def filled(plant):
    plant(TRANSITIONS)
    plant.insert("journal", raises([1, 2]))
    return plant


def test_odd_names_are_quoted(plant):
    filled(plant)('CREATE TABLE "Al""arms; 100% :x" AS SELECT id AS "order ""by"" %s", time, alarm, state FROM journal')
    assert numbers(once(plant, """table = 'Al"arms; 100% :x'\ncursor = 'order "by" %s'""")) == [1, 2]


@pytest.mark.parametrize("keys", ['schema = "Plant A"\ntable = "journal"', 'table = "plant a.Journal"'])
def test_a_schema(postgres, keys):
    filled(postgres)('DROP SCHEMA IF EXISTS "Plant A" CASCADE; CREATE SCHEMA "Plant A"')
    postgres('GRANT USAGE ON SCHEMA "Plant A" TO reader; ALTER TABLE journal SET SCHEMA "Plant A"')
    assert numbers(once(postgres, f'{keys}\ncursor = "ID"')) == [1, 2]


def test_a_query_is_taken_as_written(plant):
    query = "SELECT * FROM journal WHERE alarm LIKE '%2' AND id % 2 = 0 AND state <> ' :a' ORDER BY id -- why?"
    assert numbers(once(filled(plant), f'query = "{query}"\ncursor = "id"')) == [2]


def test_a_query_cannot_write_even_as_the_owner(postgres):
    filled(postgres)("CREATE FUNCTION tidy() RETURNS int LANGUAGE sql AS 'DELETE FROM journal RETURNING 1'")
    owner = f'url = "postgresql://plant@127.0.0.1:{postgres.server.port}/postgres"\n'
    for query, words in [("SELECT *, tidy() FROM journal", "must not write"), ("DELETE FROM journal RETURNING *", "")]:
        trouble = once(postgres, f'query = "{query}"\ncursor = "id"', connection=owner).status.trouble
        assert trouble and words in trouble
    assert postgres("SELECT count(*) FROM journal") == [(2,)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('table = "jornal"\ncursor = "id"', "table: there is no 'jornal'"),
        ('table = "journal"\ncursor = "number"', "cursor: journal has no column 'number'; it has id, time"),
        ('table = "journal"\ncursor = "alarm"', "cursor: alarm holds 'A1', which does not sort"),
        (BY_ID + 'mapping = "ignition"', "mapping: ignition needs eventtime"),
        ('query = "DELETE FROM journal RETURNING *"\ncursor = "id"', "syntax error"),
        (BY_ID + "tls = true", "are for PostgreSQL"),
    ],
)
def test_mistakes_name_their_key(sqlite, keys, words):
    assert words in once(filled(sqlite), keys).status.trouble
    assert sqlite("SELECT count(*) FROM journal") == [(2,)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [("", "give a table or a query"), ('table = "a"', "cursor: is required"), (BY_ID + 'query = "b"', "in place of")],
)
def test_keys_that_do_not_go_together(sqlite, keys, words):
    with pytest.raises(UserError, match=words):
        once(sqlite, keys)


def test_a_missing_driver_gives_its_pip_line(sqlite, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    assert "pip install pymysql" in once(sqlite, connection='url = "mysql+pymysql:///plant"\n').status.trouble
    assert "knows no database" in once(sqlite, connection='url = "nosuch:///plant"\n').status.trouble


def test_a_missing_file_is_not_made_and_a_replaced_one_is_followed(sqlite):
    with following(sqlite) as collecting:
        eventually(lambda: "there is no file" in (collecting.status.trouble or ""))
        path = sqlite.folder / "journal.db"
        assert not path.exists()
        filled(sqlite)
        settled(collecting)
        path.unlink()
        sqlite(TRANSITIONS)
        sqlite.insert("journal", raises([7]))
        assert (numbers(settled(collecting)), collecting.status.losses) == ([1, 2, 7], 1)


def test_large_and_deep_cells(postgres):
    filled(postgres)("ALTER TABLE journal ADD note jsonb")
    postgres("UPDATE journal SET note = (repeat('[', 3000) || repeat(']', 3000))::jsonb WHERE id = 1")
    postgres("UPDATE journal SET note = to_jsonb(repeat('x', 2000000)) WHERE id = 2")
    run = once(postgres)
    assert (numbers(run), [each["reason"] for each in run.rejected]) == ([1], ["too_large"])


def test_a_password_in_the_url_works_and_a_wrong_one_is_not_told(postgres):
    url = f'url = "postgres://reader:%s@127.0.0.1:{filled(postgres).server.port}/postgres"\n'
    assert numbers(once(postgres, connection=url % quote(PASSWORD, safe=""))) == [1, 2]
    assert b"w0rd" not in (postgres.folder / "state/spool.db").read_bytes()
    trouble = once(postgres, connection=url % "wrong-secret").status.trouble
    assert "check username and password" in trouble and "wrong-secret" not in trouble
    assert "check username and password" in once(postgres, connection=url.replace(":%s", "")).status.trouble


def test_tls(postgres):
    server = filled(postgres).server
    assert "certificate is refused" in once(postgres, BY_ID + "tls = true").status.trouble
    trusting = f'ca_file = "{server.certificate}"\n'
    by_name = postgres.keys().replace("127.0.0.1", "localhost")
    assert "mismatch" in once(postgres, BY_ID + trusting, connection=by_name).status.trouble
    encrypted = 'cursor = "id"\nquery = "SELECT j.* FROM journal j, pg_stat_ssl WHERE pid = pg_backend_pid() AND %s"\n'
    for n, (keys, condition) in enumerate([(trusting, "ssl"), ("verify = false", "ssl"), ("tls = false", "NOT ssl")]):
        assert numbers(once(postgres, encrypted % f"{condition} AND id > -{n}" + keys)) == [1, 2]
    certified = f'url = "postgresql://certified@127.0.0.1:{server.port}/postgres"\n{trusting}'
    certified += f'certificate = "{server.client_certificate}"\nkey = "{server.client_key}"\n'
    assert numbers(once(postgres, connection=certified)) == [1, 2]


@pytest.mark.parametrize(
    ("place", "mode"),
    [
        ("db.example/a", "verify-full"),
        ("localhost/a?host=db.example", "verify-full"),
        ("db.example/a?sslmode=disable", "disable"),
        ("[::1]/a", "prefer"),
    ],
)
def test_tls_is_verified_by_default_away_from_loopback(place, mode):
    """It connects to nothing."""
    settings = Settings(kind="sql", url=f"postgresql://{place}", table="a", cursor="id")
    assert postgresql.options_of(settings, _url(settings))["sslmode"] == mode


def test_a_truncation_waits_for_no_lock_and_stays_a_gap(postgres):
    with following(filled(postgres)) as collecting:
        eventually(lambda: collecting.of("feed"))
        postgres("SET lock_timeout = '30s'; TRUNCATE journal")
        postgres.insert("journal", raises([1], lambda n: "2025-03-02 00:00:00"))
        eventually(lambda: standing_downs(collecting.events))
        assert numbers(settled(collecting)) == [1, 1, 2]
        assert len(standing_downs(collecting.events)) == 1


def test_a_cut_a_frozen_link_and_a_restart_are_made_up(postgres, long_timeouts):
    server = filled(postgres).server
    with Relay(server.port) as relay, following(postgres, connection=postgres.keys(relay.port)) as collecting:
        eventually(lambda: collecting.of("feed"))
        long_timeouts.undo()  # for the connection after the cut
        for n, (fail, mend) in enumerate(
            [(relay.cut, relay.mend), (relay.freeze, relay.mend), (server.stop, server.start)]
        ):
            fail()
            eventually(lambda: standing_downs(collecting.events))
            if fail != server.stop:
                postgres.insert("journal", raises([10 + n]))
            mend()
            eventually(lambda: not standing_downs(collecting.events))
        assert (numbers(settled(collecting)), collecting.status.losses) == ([1, 2, 10, 11], 0)


def test_after_a_kill_it_goes_on_where_it_was(postgres, start):
    (path := postgres.folder / "killed.toml").write_text(source(filled(postgres)))
    with closing(postgres.connect()) as slow:
        slow.cursor().execute("BEGIN; INSERT INTO journal VALUES (0, '2025-03-01 07:00', 'A0', 'raised')")
        before = killed_once_up(start("collect", path, "--state", postgres.folder / "state"))
        slow.cursor().execute("COMMIT")
    postgres.insert("journal", raises([3]))
    assert [each["alarm"] for each in before if each["type"] != "feed"] == ["A1", "A2"]
    with following(postgres) as collecting:
        assert numbers(collecting.beats()) == [0, 3]
        assert not standing_downs(collecting.events)
