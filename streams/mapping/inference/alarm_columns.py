"""The columns that every shape of alarm log may have: the tag, the priority, who answered, and the kind of row."""

from collections.abc import Callable

from streams.mapping.inference import vocabulary as words
from streams.mapping.inference.alarm_states import holds_states
from streams.mapping.inference.draft import literal, shown
from streams.mapping.inference.sample import Column, joined, number_in
from streams.mapping.inference.study import Study

_GRADES = ("high", "medium", "low")
_MOST_GRADES = 8
_NO_TAG = (words.PRIORITY, words.PERSON, words.ACKNOWLEDGED, words.DURATION, words.CATEGORY, words.LIMIT, words.TIME)
_OF_A_TAG = words.Words("state status value count group area level")


def tag_candidates(study: Study) -> list[Column]:
    """The likeliest first. A state is no tag."""
    named = study.named(words.TAG, words.MESSAGE, words.ELEMENT, words.ID)
    usable = [each for each in named if each.is_filled and not (each.is_measured or each.is_flag or holds_states(each))]
    usable = [each for each in usable if not each.is_named(*_NO_TAG, _OF_A_TAG)]

    def is_serial(column: Column) -> bool:
        return column.is_named(words.ID) and len(column.counts) == len(column.cells)

    return sorted(usable, key=lambda each: (is_serial(each), len(each.counts) == 1 and not each.is_named(words.TAG)))


def settle_tag(study: Study, fit: Callable[[Column], float] = lambda _: 1) -> Column | None:
    """`fit` says how well a column keeps each alarm's rows together."""
    candidates = tag_candidates(study)
    if not candidates:
        others = [each for each in study.free if each.counts and not holds_states(each)]
        if not others:
            if origin := study.side_by_side():
                study.use("alarm", origin, "no column names the alarm, and like tables cover the same time")
            else:
                study.draft.set("constants.alarm", study.sample.parts[0].stem, "no column names the alarm")
            return origin
        return study.ask_column("alarm", "the alarm's tag or name", others)
    origin = study.side_by_side(agreement=0.5)  # a later export may have more of an alarm's times
    tags = [_told_apart(study, each, origin, fit) for each in candidates[:4]]
    fits = [fit(each) for each in tags]
    tag = next(each for each, share in zip(tags, fits, strict=True) if share >= max(fits) - 0.2)
    study.use("alarm", tag, "by its name" if len(tag.names) == 1 else "one of these alone would mix different alarms")
    return tag


def _told_apart(study: Study, tag: Column, origin: Column | None, fit: Callable[[Column], float]) -> Column:
    """The same code on two machines is two alarms, and so are one tag's high and low."""
    places = [
        each
        for each in study.named(words.ELEMENT, words.SCOPE)
        if len(each.counts) < len(each.cells) or each.has_few_values
    ]
    names = [each for each in tag_candidates(study) if each.is_named(words.TAG) and not each.is_named(words.ID)]
    levels = [each for each in study.named(words.CATEGORY) if each.share({"level": words.LEVEL}) == 1]
    levels = [
        each for each in levels if each.is_named(words.ALARM) and each.share({"": words.Words("warning critical")}) == 0
    ]
    for other in filter(None, (*places, origin, *names, *levels)):
        if other.name not in tag.names and other.is_filled and not (other.is_measured or holds_states(other)):
            both = joined([other, tag] if other in places or other is origin else [tag, other])
            if len(both.counts) > len(set(tag.cells)) and fit(both) >= fit(tag) - 0.02:
                tag = both
    return tag


def settle_priority(study: Study) -> None:
    graded = [each for each in study.named(words.CATEGORY, _OF_A_TAG) if each.share(words.PRIORITIES) == 1]
    graded = [each for each in graded if any(words.meaning_of(v, words.PRIORITIES) == "medium" for v in each.counts)]
    column = next(iter(study.named(words.PRIORITY) or graded), None)
    if column is None:
        return
    if len(column.counts) > _MOST_GRADES or (column.is_numeric and len(column.counts) == 1):
        study.draft.notes.append(f"every alarm counts as medium; grade {shown(column.name)} under words.priority")
        return
    study.use("priority", column)
    ranks = _ranks(column)
    if ranks:
        study.draft.notes.append(f"1 in {shown(column.name)} is taken for the most urgent, as is usual")
    study.translate("priority", column, lambda v: ranks.get(v) or words.meaning_of(v, words.PRIORITIES), _GRADES)


def _ranks(column: Column) -> dict[str, str]:
    """Priorities from 1 to 4, unless the counts speak against it: a plant's most urgent alarms are its rarest."""
    numbers = {value: number_in(value.upper().removeprefix("P")) or 0 for value in column.counts}
    if not column.is_named(words.RANK) or not set(numbers.values()) <= {1, 2, 3, 4}:
        return {}
    ordered = sorted(numbers, key=numbers.__getitem__)
    if column.counts[ordered[0]] > 2 * column.counts[ordered[-1]] + 5:
        return {}
    return {value: _GRADES[min(int(number), 3) - 1] for value, number in numbers.items()}


def settle_answerer(study: Study) -> None:
    people = study.named(words.PERSON)
    others = (words.RAISED, words.START, words.CLEARED)
    answerers = [each for each in people if each.is_named(words.ACKNOWLEDGED)]
    for column in answerers or [each for each in people if not each.is_named(*others)]:
        names = ((each, words.ACKNOWLEDGED.removed_from(each)) for each in column.counts)
        if automatic := [each for each, name in names if words.AUTOMATIC.are_all_of(name)]:
            study.use("by", column, "the system's own acknowledgements are no operator's")
            for each in automatic:
                study.draft.set(("words", "by", literal(each)), "system")
            study.draft.set(("words", "by", "*"), "operator")
            return


def leave_out_other_rows(study: Study) -> None:
    """A journal may hold the system's messages and operators' actions among its alarms."""
    for column in study.named(words.CATEGORY):
        if column.has_few_values and any(map(words.ALARM.within, column.counts)):
            others = [each for each in column.counts if words.NOT_ALARM.within(each) and not words.ALARM.within(each)]
            others = [each for each in others if not words.ACKNOWLEDGED.within(each)]
            if others:
                study.draft.set(("exclude", column.name), [literal(each) for each in others], "these are no alarms")
                study.leave_out(column, others)
                return
