"""What is wrong with a file of sources, a state directory or an address, and how it is said."""

import re
import sqlite3
import sys
from contextlib import closing

import pytest

from streams.collector.config import load_config
from streams.collector.outputs import ToRunner
from streams.collector.spool import Spool
from streams.errors import UserError
from tests.support.journal import SOURCE
from tests.support.tools import ROOT


def refusal(folder, text):
    (folder / "sources.toml").write_text(text)
    with pytest.raises(UserError) as error:
        load_config(folder / "sources.toml")
    assert str(error.value).startswith(f"{folder}/sources.toml: ")
    return str(error.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "give 1 to 200 [[sources]] tables"),
        (SOURCE.replace("[[sources]]", "[sources]"), "[[sources]] tables"),
        (SOURCE + "table =", "line 9"),
        ("format = 2" + SOURCE, "format"),
        ("spool_mb = 0" + SOURCE, "spool_mb: should be"),
        ("stat = 'x'" + SOURCE, "stat: unknown key"),
        (SOURCE.replace('"sql"', '"sqll"'), "source 1: kind: should be one of"),
        (SOURCE.replace('kind = "sql"', ""), "source 1: kind: "),
        (SOURCE + SOURCE + "timezon = 'UTC'", "source 2: timezon: unknown key"),
        (SOURCE + "timezone = 'Mars/Olympus'", "source 1: timezone: "),
        (SOURCE + "mapping = 'gone.toml'", "mapping: 'gone.toml' is no file"),
        (SOURCE + SOURCE + "name = 'sql'", "source 2: name: another source is named 'sql'"),
        (SOURCE + "password = 'hunter2'", "password: should be { env = "),
        (SOURCE + "password = { env = 'NO_SUCH_VARIABLE' }", "password: the environment has no NO_SUCH_VARIABLE"),
        (SOURCE + "password = { file = 'gone' }", "password: cannot read gone"),
        (SOURCE.replace("sqlite:///", "u:hunter2@"), "url: should be"),
    ],
    ids=lambda each: each[-30:].strip(),
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, words):
    said = refusal(tmp_path, text + "\n")
    assert words in said and "hunter2" not in said


def test_a_missing_client_gives_the_line_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    assert refusal(tmp_path, SOURCE).endswith("run: pip install 'monrisk[sql]'")


def test_the_manuals_example_loads(tmp_path):
    (text,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/collect.md").read_text(), re.DOTALL)
    (tmp_path / "sources.toml").write_text(text)
    (tmp_path / "alarms.toml").write_text((ROOT / "examples/mappings/alarm-journal.toml").read_text())
    assert [each.name for each in load_config(tmp_path / "sources.toml").sources] == ["sql", "mqtt", "opcua", "kafka"]


def test_a_state_that_cannot_be_used_is_refused_and_left_alone(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match=r"file/state: cannot .*--state"):
        Spool(tmp_path / "file/state", 1)
    with closing(sqlite3.connect(tmp_path / "spool.db")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(UserError, match="has format 2"):
        Spool(tmp_path, 1)
    (tmp_path / "spool.db").write_text("no database" * 100)
    with pytest.raises(UserError, match="cannot be used"):
        Spool(tmp_path, 1)
    assert (tmp_path / "spool.db").read_text() == "no database" * 100


@pytest.mark.parametrize(
    "url",
    ["127.0.0.1:1", "http://u:hunter2@127.0.0.1", "http://:hunter2@127.0.0.1", "http://[::1", "http://127.0.0.1:x"],
)
def test_a_runners_address_is_checked_before_anything_is_read(url):
    with pytest.raises(UserError, match=r"^--url: should be") as error:
        ToRunner(url, None)
    assert "hunter2" not in str(error.value)
