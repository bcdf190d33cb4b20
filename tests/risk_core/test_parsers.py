import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_core import (
    Fleet,
    InvalidEvent,
    InvalidPlant,
    format_event,
    parse_duration,
    parse_event,
    parse_plant,
    parse_time,
)
from risk_core.settings import ElementSettings, SiteSettings
from risk_core.timebase import YEAR, format_duration
from tests.support.events import T0, alarm, at, diagnosis, feed, finding, outage, shift


def changed(**fields):
    return json.dumps({**diagnosis(0), **fields})


@pytest.mark.parametrize(
    ("record", "reason", "message"),
    [
        (None, "not_json", "null"),
        (b"\xff\xfe", "not_json", "not JSON"),
        ('{"type": ', "not_json", "not JSON: EOF"),
        ("[1]", "not_json", "not a JSON object"),
        ("null", "not_json", "not a JSON object"),
        ("{}", "invalid_field", "type: should be diagnosis"),
        (changed(type="alert"), "invalid_field", "type: .* not 'alert'"),
        ('{"type": "shift"}', "invalid_field", "site: is required; time: is required"),
        (changed(state="fine"), "invalid_field", "state: should be 'stopped', .* not 'fine'"),
        (changed(element=None), "invalid_field", "element: .* not null"),
        (changed(site=""), "invalid_field", "site: should have at least 1"),
        (changed(site="a\x1b[2J"), "invalid_field", "site: .* control character"),
        (changed(time="2026-01-01T00:00:00"), "invalid_field", "time: .* has no offset"),
        (changed(time="2026-02-30T00:00:00Z"), "invalid_field", "time: day"),
        (changed(time="0001-01-01T00:00:00Z"), "invalid_field", "time: the year 1 is outside"),
        (changed(time=20260101), "invalid_field", "time: should be a valid string"),
        (changed(revision=-1), "invalid_field", "revision: should be greater"),
        (changed(retracted="perhaps"), "invalid_field", "retracted: should be a valid boolean"),
        (changed(state="OK", actual="maybe"), "invalid_field", "^actual: should be 'ok' or 'danger'"),
        (changed(type="finding", actual=""), "invalid_field", "actual: .* not ''"),
        (changed(type="feed", feed="trends", state="up"), "invalid_field", "feed: should be 'diagnoses'"),
        (changed(time="2026-01-01T00:05:00.001Z"), "future", "time: .* over five minutes ahead"),
        (json.dumps(shift(0, -1)), "invalid_field", "tenure_years: should be greater"),
        (json.dumps(shift(0, float("nan"))), "invalid_field", "tenure_years"),
        (json.dumps(shift(0, True)), "invalid_field", "tenure_years"),
        (changed(note="x" * 65536), "too_large", "65,536 bytes"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_record_is_refused_with_its_field_and_cause(record, reason, message):
    with pytest.raises(InvalidEvent, match=message) as refusal:
        parse_event(record, now=T0)
    assert refusal.value.reason == reason


@pytest.mark.parametrize(
    "text", ["2026-01-01T00:00:00.0019Z", "2026-01-01t02:00:00.001+02:00", "2025-12-31 18:30:00.001999999-05:30"]
)
def test_times_are_kept_to_the_millisecond_and_extra_fields_ignored(text):
    assert parse_event(changed(time=text, colour="red")) == {**diagnosis(0), "time": T0 + 1}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (alarm(0), {"time": "2026-01-01T02:00:00+0200"}),
        (alarm(0), {"time": "2025-12-31 19:00:00.000 -05"}),
        (alarm(0), {"time": 1767225600}),
        (alarm(0), {"time": "1767225600000"}),
        (alarm(0.25), {"time": 1767225600.25}),
        (alarm(0, "out_of_service"), {"type": "ALARM", "state": " Out of service"}),
        (alarm(0, tag="4711", site="7"), {"alarm": 4711, "site": 7}),
        (alarm(0, priority="high"), {"priority": "Critical"}),
        (alarm(0, by=None, until=None, operator=None), {"by": "", "until": " ", "operator": ""}),
        (diagnosis(0, revision=2, retracted=True), {"revision": "2", "retracted": "TRUE"}),
        (shift(0, 2.5), {"tenure_years": "2.5"}),
    ],
)
def test_other_spellings_are_the_same_event(ours, theirs):
    assert parse_event(json.dumps(ours | theirs)) == parse_event(ours | theirs) == parse_event(ours)
    assert parse_event({key.title(): value for key, value in (ours | theirs).items()}) == parse_event(ours)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[sites.a.alarms]\nT1.deadline = "8d"', "sites.a.alarms.T1.deadline: should be shorter than alarm_window"),
        ("[sites.a.alarms]\nT1.ignored = true", "sites.a.alarms.T1.ignored: unknown key; did you mean 'ignore'"),
        ('[sites.a]\nalarm_table = "t.csv"', "sites.a.alarm_table: pass `read_alarm_table`"),
        ('[defaults]\nreports = "weekly"', "defaults.reports: should be 'periodically' or 'on_change'"),
        ("[sites.a", "not valid TOML: .*"),
        ("format = 2", "format: this release reads format 1"),
        ("[default]", "default: unknown key; did you mean 'defaults'"),
        ('[defaults]\nalarm_windows = "1d"', "defaults.alarm_windows: unknown key; did you mean 'alarm_window'"),
        ('[defaults]\npreset = "x"', "defaults.preset: does not belong in this table"),
        ("[defaults]\nstep = 10", 'defaults.step: should be a duration in quotes, such as "10m"'),
        ('[sites.a]\nstep = "0s"', "sites.a.step: should be at least 1s"),
        ('[sites.a]\nalarm_window = "5m"', "sites.a.alarm_window: should be longer than every deadline"),
        ("[defaults]\nclass_limits = [0.3, 0.05]", "defaults.class_limits: the first value should be below"),
        ('[sites.a]\npreset = "ammonia"', "sites.a.preset: unknown preset 'ammonia'; known: ammonia-two-stage"),
        ("[sites.a]\nobserved_since = 2026-01-01T00:00:00", "sites.a.observed_since: .* has no offset"),
        ("[sites.a.elements.e]\nweights = {power = 0.5}", "sites.a.elements.e.weights: should add up to 1, not 0.5"),
        ("[sites.a.elements.e]\nweights = {fire = 1}", "sites.a.elements.e.weights: unknown factor 'fire'"),
        ('[sites.a.elements.e]\nsensitive_to = ["age"]', "sites.a.elements.e.sensitive_to: unknown factor 'age'"),
        ("sites = 3", "sites: should be a table"),
    ],
)
def test_a_mistyped_plant_file_is_refused_with_its_key_and_cause(text, message):
    with pytest.raises(InvalidPlant, match=message):
        parse_plant(text)


def test_a_site_overrides_single_keys_of_the_defaults_and_of_a_preset():
    site = parse_plant("""
        defaults.deadlines.high = "1m"
        [sites.a]
        preset = "ammonia-two-stage"
        deadlines.low = "1h"
        elements.condenser.kind = "machine"
        elements.brine-pump = {}
    """).sites["a"]
    assert site.settings.deadlines.model_dump() == {"high": 60_000, "medium": 600_000, "low": 3_600_000}
    assert (site.elements["condenser"].kind, site.elements["condenser"].weights["power"]) == ("machine", 0.28074)
    assert list(site.elements)[6::14] == ["condenser", "brine-pump"]


@pytest.mark.parametrize(("text", "ms"), [("10s", 10_000), ("1.5h", 5_400_000), ("1h 30m", 5_400_000), ("5ms", 5)])
def test_durations(text, ms):
    assert parse_duration(text) == ms


@given(st.integers(0, 100 * YEAR))
def test_any_duration_survives_being_written_and_read(ms):
    assert parse_duration(format_duration(ms)) == ms


@settings(max_examples=500)
@given(st.text("0123456789.smhdwy -e٣", max_size=12) | st.text())
def test_fuzzed_durations_are_read_within_range_or_refused(text):
    with suppress(ValueError):
        assert 0 <= parse_duration(text) <= 100 * YEAR


TIMES = st.from_regex(
    r"(19|20|21|22|00)\d\d-[01]\d-[0-3]\d[Tt ][0-2]\d:[0-6]\d:[0-6]\d(\.\d+)?(Z|[+-][0-2]\d:\d\d)?", fullmatch=True
)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | TIMES
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=4)
EVENTS = [diagnosis(0, actual="ok"), alarm(0, "shelved", until=None, by=None), alarm(0), outage(0, id="a"), shift(0, 1)]
EVENTS += [finding(0, revision=1, retracted=False), feed(0)]


@settings(max_examples=700)
@given(st.sampled_from(EVENTS), st.data())
def test_a_fuzzed_event_is_refused_or_can_be_assessed_and_written_back(event, data):
    record = json.dumps({**event, data.draw(st.sampled_from(list(event))): data.draw(VALUES)}).encode()
    cut = data.draw(st.integers(0, len(record)))
    record = data.draw(
        st.just(record) | st.binary(max_size=3).map(lambda junk: record[:cut] + junk + record[cut + 1 :])
    )
    fleet = Fleet()
    with suppress(InvalidEvent):
        parsed = parse_event(record)
        fleet.add(parsed)
        assert parse_event(format_event(parsed)) == {key: value for key, value in parsed.items() if value is not None}
        sites = fleet.assess(max(parsed["time"], T0))
        assert not sites if parsed.get("retracted") else 0 < sites[parsed["site"]].miss_probability <= 1


TOML_VALUES = st.recursive(
    st.sampled_from(['"1s"', '"100y"', '"30d"', '"all"', '"machine"', "true", "nan", "inf", "2026-01-01", "07:00:00"])
    | st.sampled_from(["1900-01-01T00:00:00Z", "2199-12-31T00:00:00Z", "0001-01-01T00:00:00+10:00", "0", "1", "0.5"])
    | st.integers().map(str)
    | st.floats().map(repr)
    | st.text().map(json.dumps),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.tuples(st.sampled_from(["power", "high", "x"]), inner).map(lambda pair: "{{{} = {}}}".format(*pair))
    ),
    max_leaves=3,
)
KEYS = [*SiteSettings.model_fields, *(f"elements.e.{key}" for key in ElementSettings.model_fields)]


@settings(max_examples=700)
@given(st.dictionaries(st.sampled_from(KEYS), TOML_VALUES, min_size=1, max_size=2), st.just("") | st.text(max_size=5))
def test_a_fuzzed_plant_file_is_refused_or_gives_sound_figures(keys, junk):
    text = "[sites.s]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items()) + junk
    with suppress(InvalidPlant):
        fleet = Fleet(parse_plant(text))
        for each in (alarm(0), outage(0), shift(0, 0), feed(0)):
            fleet.add(parse_event(each))
        site = fleet.assess(at(4000))["s"]
        assert 0 <= site.interval[0] <= site.miss_probability <= site.interval[1] <= 1
        json.dumps(site.to_json(), allow_nan=False)


def test_a_time_needs_an_offset():
    with pytest.raises(ValueError, match="no offset"):
        parse_time("2026-01-01T00:00:00")
