"""A shortened window, or a shortened --keep, is announced and can be taken back."""

import shutil
from pathlib import Path

from risk_core import Fleet
from risk_core.timebase import DAY, MINUTE
from streams.embedded.store import Store
from streams.sources.files.settings_files import load_plant
from tests.support.events import diagnosis
from tests.support.runners import Bench

DAY_S = 86_400
TYPO = '[defaults]\nverification_window = "12m"'


def live(bench, days):
    for day in days:
        bench.post(
            (day + 1) * DAY_S, [diagnosis(time) for time in range(day * DAY_S + 1800, (day + 1) * DAY_S + 1, 1800)]
        )
        bench.tick()
        bench.checkpoint()


def notice(bench):
    bench.tick()
    return bench.process.notices.get("shortened_window")


def test_the_notice_says_how_much_and_until_when_and_putting_back_restores_everything(tmp_path):
    bench = Bench(tmp_path).start()
    bench.post(1000, [diagnosis(time, actual="danger") for time in (100, 200, 300)])
    live(bench, range(4))
    assert notice(bench) is None
    for days in (range(4, 5), range(5, 8)):
        said = notice(bench.start(TYPO))
        assert "verification_window is only 12 minutes" in said and "for months write 365d" in said
        assert "at s: verification_window (from 365d to 12m)" in said
        assert "3 verified diagnoses" in said and "kept until 2026-02-04" in said
        live(bench, days)
    assert notice(bench.start()) is None
    bench.assert_agrees_with_replay()


def test_a_shortened_keep_deletes_nothing_for_30_days(tmp_path):
    bench = Bench(tmp_path).start()
    live(bench, range(5))
    said = notice(bench.start(keep=3 * MINUTE))
    assert "--keep is only 3 minutes" in said and "delete 3 days" in said and "on 2026-02-05" in said
    bench.checkpoint()
    live(bench.start(keep=3 * MINUTE), [33])
    assert len(list((tmp_path / "journal").iterdir())) == 6
    live(bench, [35])
    assert [path.name for path in (tmp_path / "journal").iterdir()] == ["2026-02-06.jsonl"]
    assert "would delete" not in notice(bench)


def test_a_journal_of_format_1_shows_its_keep(tmp_path):
    bench = Bench(tmp_path).start()
    live(bench, range(5))
    (tmp_path / "manifest").unlink()
    assert "delete 3 days" in notice(bench.start(keep=DAY))
    live(bench, [5])
    assert len(list((tmp_path / "journal").iterdir())) == 6


def test_the_released_state_under_its_own_settings_has_no_reprieve_and_under_shorter_ones_has(tmp_path):
    stored = shutil.copytree(Path(__file__).parents[2] / "compatibility/format-1", tmp_path / "stored")
    state, text = Store(stored / "data").recover()[0], (stored / "plant.toml").read_text()

    def reprieve(old, new):
        (stored / "plant.toml").write_text(text.replace(old, new))
        fleet = Fleet(load_plant(stored / "plant.toml"))
        fleet.restore(state)
        found = fleet.sites["s"].reprieve()
        return found and list(found.settings)

    assert reprieve("", "") is None
    for key, old, new in (("verification", "30d", "1m"), ("alarm", "1d", "1h"), ("revision", "12h", "1h")):
        assert reprieve(f'{key}_window = "{old}"', f'{key}_window = "{new}"') == [f"{key}_window"]
