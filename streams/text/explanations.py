"""The evidence behind a figure, and what would improve it, in words. The page and the report share them."""

from collections.abc import Iterator
from dataclasses import dataclass

from risk_core import ElementAssessment, Site, SiteAssessment
from risk_core.assessment import Risk
from risk_core.improvements import improvements
from risk_core.miss_probability import DIAGNOSIS_PERIOD_MS, Cause, gap_of
from risk_core.plant import ElementSpec
from risk_core.timebase import span
from streams.text.wording import FEED_WORDS, LEFT_OUT_WORDS, counted

_NOTICEABLE = 0.0005
_NAMED = 5


def shown_class(risk: Risk) -> int:
    """The worst of the class now, the held and the confirmed one: a screen must look no better. 0 for none."""
    return max(risk.risk_class or 0, risk.held_class or 0, risk.confirmed_class or 0)


def certainty(risk: Risk) -> str:
    """A word for a degraded class; empty for any other."""
    shown, confirmed = shown_class(risk), risk.confirmed_class or 0
    if shown <= 1:
        return ""
    return "suspected" if confirmed < shown else "confirmed" if risk.paging else "accepted"


def explain_certainty(risk: Risk) -> str:
    """Whether a degraded class wakes anybody, and why."""
    confirmed, paged = risk.confirmed_class or 0, max(risk.paging.values(), default=0)
    word = certainty(risk)
    if word == "suspected":
        if paged > confirmed:
            return "Suspected: it could still be chance, but this site pages on the held class."
        lower = f"Class {confirmed} is confirmed" + " and pages" * bool(paged) if confirmed > 1 else "Nobody is paged"
        return f"Suspected: it could still be chance. {lower}."
    if word == "accepted":
        return "Confirmed, but the plant file accepts this class, so nobody is paged."
    if confirmed > (risk.held_class or 0):
        return "Confirmed earlier. It stands, and pages, until the lost evidence returns."
    return "Confirmed: the evidence rules out chance, and it pages." if word else ""


def severity(risk: Risk) -> tuple[int, int, bool, float]:
    return shown_class(risk), max(risk.paging.values(), default=0), bool(risk.lost_factors), risk.miss_probability


def losses(site: SiteAssessment, at: int) -> Iterator[str]:
    """Why each lost factor of a site is lost, and which other feeds have stopped."""
    for name, feed in site.feeds.items():
        if feed.state != "up":
            yield f"The feed of {name} {FEED_WORDS[feed.state]}, for {span(at - feed.since)}."
    alarms = site.feeds.get("alarms")
    if site.basis["p_h"] == "lost" and site.last_raise is not None and (alarms is None or alarms.state == "up"):
        yield f"No alarm has come for {span(at - site.last_raise)}, so their feed is taken to have stopped."


def set_aside(site: SiteAssessment, at: int) -> Iterator[tuple[str, str]]:
    """What the figures leave out, with counts and ages, each under a title."""
    figures = site.alarm_figures
    out = sorted(
        (since, name) for name, each in site.elements.items() if (since := each.out_of_service_since) is not None
    )
    if out:
        ages = [f"{name} for {span(at - since)}" for since, name in out[:_NAMED]]
        yield "out of service", f"{counted(len(out), 'element')}: {_listed(ages, len(out))}"
    if figures.suppressed:
        ages = [
            f"{each.alarm} {each.state.replace('_', ' ')} for {span(at - each.since)}"
            + f" ({counted(each.raises, 'raise')} left out)" * bool(each.raises)
            for each in figures.suppressed[:_NAMED]
        ]
        yield "suppressed", f"{counted(figures.suppressed_tags, 'tag')}: {_listed(ages, figures.suppressed_tags)}"
    reasons = [
        f"{each.count:,} {LEFT_OUT_WORDS[reason]} (the last {span(at - each.latest)} ago)"
        for reason, each in figures.left_out.items()
        if each.latest is not None
    ]
    if reasons:
        yield "raises left out", "; ".join(reasons)


def _listed(items: list[str], total: int) -> str:
    return ", ".join(items) + f" and {total - len(items):,} more" * (total > len(items))


@dataclass(frozen=True)
class Subject:
    """An element at an instant; with no `element`, the stand-in of a site that has none."""

    site: Site
    assessment: SiteAssessment
    at: int
    element: str | None

    @classmethod
    def worst_of(cls, site: Site, assessment: SiteAssessment, at: int) -> "Subject":
        elements = {name: each for name, each in assessment.elements.items() if each.risk_class}
        return cls(site, assessment, at, max(elements, key=lambda name: severity(elements[name]), default=None))

    @property
    def risk(self) -> Risk:
        return self.assessment if self.element is None else self.assessment.elements[self.element]

    @property
    def _spec(self) -> ElementSpec:
        return self.site.spec.element(self.element)

    @property
    def cause(self) -> Cause:
        """A class that stands only because its evidence is lost keeps the cause that confirmed it."""
        risk = self.risk
        stands = (risk.confirmed_class or 0) > (risk.held_class or 0)
        return max(risk.paging, key=risk.paging.__getitem__, default=risk.cause) if stands else risk.cause

    def evidence(self, cause: Cause) -> str:
        risk = self.risk
        if cause == "operator_response":
            return self._answers()
        if not isinstance(risk, ElementAssessment):
            whose = "No element is in service" if self.assessment.elements else "No diagnosis has arrived"
            return f"{whose}, so the starting figure stands."
        return self._faults(risk) if cause == "wrong_diagnosis" else self._gaps(risk)

    def _answers(self) -> str:
        alarms, unanswered = self.assessment.alarms, self.assessment.alarm_figures.unanswered
        window, trials = span(self.site.spec.settings.alarm_window), alarms.timely + alarms.late
        if not trials and self.risk.basis["p_h"] == "lost":
            return f"No answer is known from the last {window}, so the starting figure stands in for the crew."
        if not trials:
            return f"No alarm has needed an answer in {window}, so the starting figure stands."
        of_all, slow = f"of {counted(trials, 'alarm')}", alarms.late - unanswered
        if unanswered and not slow:
            return f"{unanswered:,} {of_all} went unanswered in {window}."
        more = f", and {unanswered:,} went unanswered," * bool(unanswered)
        return f"{slow:,} {of_all} {'was' if slow == 1 else 'were'} acknowledged late{more} in {window}."

    def _faults(self, risk: ElementAssessment) -> str:
        window = span(self.site.spec.settings.verification_window)
        if not risk.trials:
            return f"No dangerous state was confirmed in {window}, so the starting figure stands."
        monitor = "The monitor" + f" {self._spec.monitor}, over all its elements," * bool(self._spec.monitor)
        return f"{monitor} missed {risk.misses:,} of {counted(risk.trials, 'confirmed fault')} in {window}."

    def _gaps(self, risk: ElementAssessment) -> str:
        if risk.out_of_service_since is not None:
            return "The element is out of service, and that time is no gap."
        if self._spec.on_change and risk.unwatched_since is None:
            return "The monitor reports on change, so the starting figure stands while its feed is up."
        if self._spec.on_change:
            blind = span(self.at - (risk.unwatched_since or 0))
            return f"The monitor reports on change, and has been blind or cut off for {blind}."
        if risk.last_diagnosis is None:
            return "The monitor has never given a diagnosis."
        silence = self.at - (risk.unwatched_since or risk.last_diagnosis)
        gap = gap_of(1 - risk.p_d, self._spec.development_ms)
        if gap <= silence * 1.001:
            return f"The monitor has given no diagnosis for {span(silence)}."
        return (
            f"The last diagnosis came {span(self.at - risk.last_diagnosis)} ago. "
            f"Over {span(self.site.spec.settings.diagnosis_window)}, "
            f"the gaps between diagnoses averaged {span(gap)}, weighted by their length."
        )

    def advice(self) -> str:
        """The single improvement that would lower R most."""
        risk, spec = self.risk, self._spec
        cause, mended = next(iter(improvements(self.site.spec, spec, risk, self.assessment.alarms).items()))
        if risk.miss_probability - mended >= _NOTICEABLE:
            action = {
                "wrong_diagnosis": "Find out why the monitor missed. With no fault missed,",
                "late_diagnosis": f"Keep the monitor running. With a diagnosis every {span(DIAGNOSIS_PERIOD_MS)},",
                "operator_response": "Help the crew to answer in time. With no alarm late,",
            }[cause]
            return f"{action} R would be {mended:.4f} instead of {risk.miss_probability:.4f}."
        if risk.lost_factors:
            return "Restore the lost evidence first. Until then R may be worse than it looks."
        if not risk.has_evidence:
            return "R is made of starting figures alone. Diagnoses, alarms and findings will measure it."
        share, remedy = max(
            (spec.execution_error, "the operator's error at the controls, which only a better console lowers"),
            (1 - risk.p_s, "the monitor's assumed error, which falls as inspections confirm its warnings"),
        )
        return f"The evidence shows nothing to mend. The largest part of R, {share:.3f}, is {remedy}."
