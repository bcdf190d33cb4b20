"""Lists of outages and of shifts."""

from collections import Counter
from itertools import pairwise

from streams.mapping.inference import vocabulary as words
from streams.mapping.inference.alarm_states import holds_states, usual_meaning
from streams.mapping.inference.clocks import DAY
from streams.mapping.inference.draft import Question, shown
from streams.mapping.inference.sample import Column, number_in, truth_of
from streams.mapping.inference.study import Study
from streams.mapping.inference.times import holds_durations, unit_of

_FACTORS = ("power", "water", "breach")
_CUT_OFF = words.Words("customers_out")
_FACTOR_COLUMN = words.Words("factor utility supply service medium resource versorgung suministro ресурс фактор")


def factor_column(study: Study) -> Column | None:
    """A cause such as "water in a cable" is not what was cut off."""
    named = [each for each in study.named(_FACTOR_COLUMN, words.CATEGORY) if each.has_few_values]
    return next((each for each in named if each.share(words.FACTORS) > 0.5), None)


def draft_outages(study: Study) -> None:
    draft, start = study.draft, study.main_time()
    study.describe("outage", "a list of outages")
    end = next((each for each in study.times if each.stage == "cleared" and each is not start), None)
    states = (each for each in study.free if holds_states(each))
    state = next((each for each in states if {("raised",), ("cleared",)} <= set(map(usual_meaning, each.counts))), None)
    lengths = (each for each in study.named(words.DURATION) if each.is_numeric or holds_durations(each))
    length = next((each for each in lengths if unit_of(each)), None)
    if end or length:
        study.use("started", start.column, "the row's first time")
        if end:
            study.use("ended", end.column)
        elif length:
            study.use("ended", length, "by its name; it holds lengths")
            draft.set("delays.ended", unit_of(length) or "")
    elif sampled := _sampled_column(study):
        _draft_samples(study, sampled)
    elif state and not state.is_named(words.Words("status")):
        study.use("time", start.column, "holds times")
        study.use("state", state, "holds state words")
        study.translate("state", state, _outage_state, ("started", "ended", "occurred", "skip"))
    else:
        study.use("time", start.column, "holds times")
        draft.set("constants.state", "occurred", "no column says when they ended")
    ids = (each for each in study.named(words.ID) if each.is_filled and len(each.counts) > 0.9 * len(each.cells))
    ids = (each for each in ids if not each.is_named(words.Words("of affected count")))
    if draft.get("columns.state") is None and (column := next(ids, None)):
        study.use("id", column, "tells apart outages of the same time")
    _settle_factor(study)
    for column in study.named(words.STATE):
        if column.has_few_values and (cancelled := next(filter(words.CANCELLED.within, column.counts), None)):
            draft.notes.append(
                f"rows with {shown(cancelled)} count too; `exclude` on {shown(column.name)} leaves them out"
            )


def _sampled_column(study: Study) -> Column | None:
    """A flag or a count that says, row after row, whether there is an outage."""
    named = study.named(words.OUTAGE, _CUT_OFF)
    if flag := next((each for each in named if each.is_flag and len(each.counts) > 1), None):
        return flag
    seconds = sorted(set(filter(None, study.main_time().seconds[: study.sample.unbroken])))
    gaps = Counter(later - earlier for earlier, later in pairwise(seconds))
    is_even = any(gap < DAY and count > max(3, 0.7 * gaps.total()) for gap, count in gaps.items())
    counts = (each for each in named if each.is_numeric and not each.is_named(words.ID, words.DURATION))
    return next(counts, None) if is_even else None


def _draft_samples(study: Study, column: Column) -> None:
    study.draft.shape = "samples that show outages"
    study.use("time", study.main_time().column, "holds times")
    study.use("state", column)
    study.draft.set("changes_only", True, "a run of rows is one outage")
    if column.is_flag:
        study.translate("state", column, lambda each: "started" if truth_of(each) else "ended", ("started", "ended"))
    elif 0 in map(number_in, column.counts):
        study.draft.set("thresholds.started", "> 0", "an outage lasts while the count is above 0")
    else:
        text = f"The rows look like samples, but {shown(column.name)} is never 0. From what value is it an outage?"
        study.leave_unasked(("thresholds", "started"), text)


def _outage_state(word: str) -> str | None:
    return {"raised": "started", "cleared": "ended"}.get("".join(usual_meaning(word) or ()))


def _settle_factor(study: Study) -> None:
    if column := factor_column(study):
        study.use("factor", column, "names utilities")
        study.translate("factor", column, lambda each: words.meaning_of(each, words.FACTORS), (*_FACTORS, "skip"))
        return
    named = [factor for factor, hint in words.FACTORS.items() if study.sample.mentions(hint)]
    if len(named) == 1:
        study.draft.set("constants.factor", named[0], "by the names of the file and its columns")
    else:
        study.settle("constants.factor", Question("What was cut off?", _FACTORS, study.rows()), "power")


def tenure_column(study: Study) -> Column | None:
    return next((each for each in study.named(words.TENURE) if each.is_numeric), None)


def _check_years(text: str) -> None:
    if not 0 <= float(text) <= 100:
        raise ValueError("write a number of years, from 0 to 100")


def draft_shifts(study: Study) -> None:
    study.describe("shift", "a list of shifts")
    hired = words.Words("hire* employ* joined since eintritt* ingreso embauche admissão прием* прийн*")
    study.times.sort(key=lambda each: each.column.is_named(hired))
    study.use("time", study.main_time().column, "when the shift began")
    tenure = tenure_column(study)
    people = [each for each in study.named(words.PERSON, words.NAME) if each is not tenure]
    if person := next((each for each in people if not each.is_named(words.SHIFT)), None):
        study.use("operator", person)
    else:
        study.ask_column("operator", "the operator's name or id", study.free)
    if tenure is None:
        text = "No column gives years of service. How many has a typical operator?"
        study.settle("constants.tenure_years", Question(text, (), study.rows(), _check_years), "3")
        return
    study.use("tenure_years", tenure)
    if tenure.is_named(words.MONTHS):
        study.draft.notes.append("months of service are turned into years one by one; add any that later files bring")
        for months in tenure.counts:
            study.draft.set(("words", "tenure_years", months), f"{(number_in(months) or 0) / 12:.4f}")
