"""Lists of outages and of shifts."""

from streams.mapping.inference import vocabulary as words
from streams.mapping.inference.alarm_states import holds_states, usual_meaning
from streams.mapping.inference.draft import Question, shown
from streams.mapping.inference.sample import Column, number_in
from streams.mapping.inference.study import Study

_FACTORS = ("power", "water", "breach")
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
    lengths = (each for each in study.named(words.DURATION) if each.is_numeric)
    length = next((each for each in lengths if words.meaning_of(each.name, words.UNITS)), None)
    if end or length:
        study.use("started", start.column, "the row's first time")
        if end:
            study.use("ended", end.column)
        elif length:
            study.use("ended", length, "by its name; it holds lengths")
            draft.set("delays.ended", words.meaning_of(length.name, words.UNITS) or "")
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
