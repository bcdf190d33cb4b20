"""Alarm logs: a row for each change of state, or a row for each alarm with its several times."""

from fnmatch import fnmatchcase
from functools import partial

from streams.mapping.inference import alarm_columns
from streams.mapping.inference import vocabulary as words
from streams.mapping.inference.alarm_states import (
    ACKNOWLEDGED,
    CLEARED,
    RAISED,
    holds_states,
    presumed_meanings,
    settle_states,
    usual_meaning,
    usual_meanings,
)
from streams.mapping.inference.draft import Question, literal, shown
from streams.mapping.inference.lives import Lives, Meanings
from streams.mapping.inference.sample import Column, joined, truth_of
from streams.mapping.inference.study import Study
from streams.mapping.inference.times import Time, holds_clocks, holds_only_never, stage_named

_MOST_CODES = 8
_VALUE = words.Words("value val active wert valor valeur значение значення")
_ONCE_ANSWERED: dict[tuple[str, ...], tuple[str, ...]] = {RAISED: ACKNOWLEDGED, CLEARED: ACKNOWLEDGED + CLEARED}
_STAGE_WORDS = {"acknowledged": "the operator's acknowledgement", "cleared": "the alarm's clearing"}


def state_column(study: Study) -> Column | None:
    """By its words if they are the usual ones, and else by its name."""

    def rank(column: Column) -> tuple[bool, int, bool]:
        stages = {stage for each in usual_meanings(column).values() for stage in each} - {"skip"}
        return not column.is_named(words.ACKNOWLEDGED), len(stages), column.is_named(words.STATE)

    worded = [each for each in study.free if holds_states(each) and not each.is_named(words.PRIORITY, words.PERSON)]
    coded = [
        each
        for each in study.named(words.STATE, _VALUE, words.CATEGORY, words.ALARM)
        if each.has_few_values and 1 < len(each.counts) <= _MOST_CODES
        if each.is_flag or (each.is_named(words.STATE) and not each.is_named(words.ID, words.MESSAGE))
        if not each.is_named(words.ACKNOWLEDGED, words.PRIORITY)
    ]
    best = max(worded, key=rank, default=None)
    if best and (rank(best)[:2] >= (True, 2) or not coded):
        return best
    return next(iter(coded), None)


def draft_alarms(study: Study) -> None:
    start, state = study.main_time(), state_column(study)
    study.free = [each for each in study.free if each is not state] + ([state] if state else [])
    if not (state and state.is_named(words.CATEGORY)):
        alarm_columns.leave_out_other_rows(study)
    later = [each for each in study.times if each is not start and not _is_twin(each, start)]
    whole_lives = any(each.stage for each in later) or _delay_column(study, "acknowledged") is not None
    if state is None and not later and not whole_lives and (unexplained := _possible_states(study)):
        state = study.ask_column("state", "the state, such as raised or cleared", unexplained, optional=True)
    if state and (_is_journal(study, start, state) if later or whole_lives else True):
        _draft_journal(study, start, state, later)
    else:
        _draft_lives(study, start, later)
    alarm_columns.settle_priority(study)
    alarm_columns.settle_answerer(study)


def _is_twin(time: Time, start: Time) -> bool:
    """The same time in another zone, or the time at which the row was stored."""
    if time.column.is_named(words.BOOKKEEPING):
        return True
    in_utc = time.column.is_named(words.UTC) != start.column.is_named(words.UTC)
    return time.stage in (None, "raised") and (in_utc or set(time.delays_after(start)) == {0})


def _possible_states(study: Study) -> list[Column]:
    tags = alarm_columns.tag_candidates(study)[:1]
    known = (words.PRIORITY, words.PERSON, words.ELEMENT, words.SCOPE, words.ACKNOWLEDGED)
    few = [each for each in study.free if each.has_few_values and len(each.counts) > 1 and not each.is_named(*known)]
    return [each for each in few if not tags or len(joined([*tags, each]).counts) > len(tags[0].counts)]


def _lives(study: Study, time: Time, tag: Column | None, state: Column) -> Lives:
    return Lives(time.seconds[: study.sample.unbroken], tag, state)


def _is_journal(study: Study, time: Time, state: Column) -> bool:
    """Whether the state is each row's event, and not merely how an alarm stood at the export."""
    if time.stage == "raised" and any(each.stage == "cleared" for each in study.times):
        return False
    meanings = presumed_meanings(state)
    tags = [each for each in alarm_columns.tag_candidates(study)[:3] if each is not state]
    return any(_lives(study, time, tag, state).overall_fit(meanings) >= 0.8 for tag in tags)


def _draft_journal(study: Study, time: Time, state: Column, later: list[Time]) -> None:
    study.describe("alarm", "an alarm journal, with a row for each change of state")
    study.use("time", time.column, "holds times")
    study.use("state", state, "holds state words" if holds_states(state) else "by its name")
    meanings: Meanings = presumed_meanings(state)
    tag = alarm_columns.settle_tag(study, lambda each: _lives(study, time, each, state).overall_fit(meanings))
    answer_time = next((each for each in later if each.stage == "acknowledged"), None)
    if not any("acknowledged" in each for each in meanings.values()):
        if answer_time:
            _add_answer_times(study, answer_time)
        elif flagged := _with_answer_flag(study, time, tag, state, meanings):
            state, meanings = flagged
    if not holds_states(state) and study.draft.get("columns.alarm") is None:
        meanings = {}
    settle_states(study, state, _lives(study, time, tag, state), meanings)


def _add_answer_times(study: Study, time: Time) -> None:
    real = {cell for cell, second in zip(time.column.cells, time.seconds, strict=True) if second is not None}
    year = "*20[0-9][0-9]*"
    study.draft.add_event()
    event = study.draft.add_event()
    study.use("time", time.column, keys=event)
    event.set("constants.state", "acknowledged")
    pattern = year if all(fnmatchcase(each, year) for each in real) else "*[1-9]*"
    event.set(("only", time.column.names[0]), pattern, "the rows that have such a time")


def _with_answer_flag(
    study: Study, time: Time, tag: Column | None, state: Column, meanings: Meanings
) -> tuple[Column, Meanings] | None:
    """A flag beside the state tells the time of an answer only if setting it adds a row."""
    for flag in study.named(words.ACKNOWLEDGED):
        answered = {each: truth_of(each) or usual_meaning(each) == ACKNOWLEDGED for each in flag.counts}
        if not flag.has_few_values or flag.is_named(words.PERSON) or not any(answered.values()):
            continue
        both = joined([state, flag])
        found: dict[str, tuple[str, ...]] = {}
        for word, own, mark in set(zip(both.cells, state.cells, flag.cells, strict=True)):
            if meaning := meanings.get(own):
                found[word] = _ONCE_ANSWERED.get(meaning, meaning) if answered.get(mark) else meaning
        fit = _lives(study, time, tag, both).fit(found)
        if min((share for word, share in fit.items() if found[word] == ACKNOWLEDGED), default=0) >= 0.9:
            study.use("state", both, "an answer adds a row, with the flag set")
            return both, found
        study.draft.notes.append(
            f"{shown(flag.name)} says whether an alarm was acknowledged but not when, and is unused"
        )
    return None


def _draft_lives(study: Study, start: Time, later: list[Time]) -> None:
    study.describe("alarm", "an alarm list, with a row for each alarm")
    if start.stage in _STAGE_WORDS:
        study.ask_column("raised", "the time of the raise", [each.column for each in study.times])
    else:
        study.use("raised", start.column, "by its name" if start.stage else "the row's first time")
    unsettled = [stage for stage in _STAGE_WORDS if not _settle_stage(study, stage, start, later)]
    used = [study.draft.get(f"columns.{stage}") for stage in _STAGE_WORDS]
    unused = [each for each in later if each.column.names not in used and each.column.name not in used]
    unexplained = [each.column for each in unused if each.stage != "cleared"]
    unexplained += [each for each in study.named(words.RESPONSE) if each.is_numeric and not each.is_flag]
    for stage in unsettled:
        if unexplained:
            what = f"the time of {_STAGE_WORDS[stage]}"
            if column := study.ask_column(stage, what, unexplained, optional=True):
                unexplained.remove(column)
                if all(column is not each.column for each in later):
                    _settle_unit(study, stage, column)
    if study.draft.get("columns.acknowledged") is None:
        study.draft.shape += ", with no acknowledgements"
    alarm_columns.settle_tag(study, partial(_apart, start, later))
    _split_off_outages(study)


def _apart(start: Time, later: list[Time], tag: Column) -> float:
    """The share of alarms that begin after the last of their tag has cleared, as a true tag's do."""
    ends = next((each.seconds for each in later if each.stage == "cleared"), start.seconds)
    rows = sorted((a, b or a, name) for a, b, name in zip(start.seconds, ends, tag.cells, strict=True) if a is not None)
    latest: dict[str, float] = {}
    apart = 0
    for begin, end, name in rows:
        apart += latest.get(name, begin) <= begin
        latest[name] = end
    return apart / len(rows) if rows and len(tag.counts) < max(len(rows), 2) else 0.9


def _settle_stage(study: Study, stage: str, start: Time, later: list[Time]) -> bool:
    named = [each for each in later if each.stage == stage]
    if stage == "acknowledged":
        named = [each for each in named if _may_be_answers(each, start, later)]
        if len({each.column.is_named(words.UTC) for each in named}) < len(named):
            return False
    if named:
        in_utc = start.column.is_named(words.UTC)
        study.use(stage, min(named, key=lambda each: each.column.is_named(words.UTC) != in_utc).column)
    elif delay := _delay_column(study, stage):
        study.use(stage, delay, "by its name; it holds delays")
        _settle_unit(study, stage, delay)
    else:
        empty = (each for each in study.free if holds_only_never(each) and stage_named(each.name) == stage)
        if (column := next((each for each in empty if not each.is_named(words.PERSON, words.MESSAGE)), None)) is None:
            return False
        study.use(stage, column, "by its name; it is empty so far")
    return True


def _may_be_answers(time: Time, start: Time, later: list[Time]) -> bool:
    """Not if it mostly precedes the raise, or only copies the clearing."""
    delays = time.delays_after(start)
    copies = (time.delays_after(each) for each in later if each.stage == "cleared")
    return 2 * sum(each < 0 for each in delays) <= len(delays) and not any(
        len(each) > 2 and not any(each) for each in copies
    )


def _delay_column(study: Study, stage: str) -> Column | None:
    for column in study.free:
        if column.is_flag or not (column.is_numeric or holds_clocks(column)) or column.is_named(words.PERSON, words.ID):
            continue
        has_unit = words.meaning_of(column.name, words.UNITS) is not None
        answering = column.is_named(words.ACKNOWLEDGED, words.Words("tta mtta"))
        if stage == "acknowledged" and answering and (has_unit or column.is_named(words.DURATION, words.TIME)):
            return column
        lasting = column.is_named(words.DURATION, words.CLEARED)
        if stage == "cleared" and has_unit and lasting and not (answering or column.is_named(words.RESPONSE)):
            return column
    return None


def _settle_unit(study: Study, stage: str, column: Column) -> None:
    if unit := "s" if holds_clocks(column) else words.meaning_of(column.name, words.UNITS):
        study.draft.set(("delays", stage), unit, "the unit, by the column's name or form")
    else:
        question = Question(f"In what unit is {shown(column.name)}?", list(words.UNITS), study.rows())
        study.settle(("delays", stage), question, "s")


def _split_off_outages(study: Study) -> None:
    """A machine's stop log may list the grid's outages among its faults."""
    for column in study.named(words.CATEGORY):
        grid = [each for each in column.counts if words.GRID.are_all_of(each)]
        others = [each for each in column.counts if each not in grid]
        if grid and others and all(map(words.ALARM.are_all_of, others)) and not study.draft.questions:
            draft = study.draft
            alarms, outages = draft.add_event(), draft.add_event()
            for key in [key for key in draft.entries if key[0] in ("columns", "delays") and key[1] != "site"]:
                alarms.entries[key] = entry = draft.entries.pop(key)
                if field := {"raised": "started", "cleared": "ended", "alarm": "id"}.get(key[1]):
                    outages.entries[key[0], field] = entry
            outages.entries.pop(("columns", "id"), None)
            alarms.set(("only", column.name), [literal(each) for each in others])
            outages.set("type", "outage")
            outages.set("constants.factor", "power")
            outages.set(("only", column.name), [literal(each) for each in grid])
            draft.notes.append(f"rows with {shown(grid[0])} in {shown(column.name)} are read as power outages")
            return
