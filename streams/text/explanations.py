"""The evidence behind a figure, and what would improve it, in words. The page and the report share them."""

from dataclasses import dataclass

from risk_core import ElementAssessment, Site, SiteAssessment
from risk_core.assessment import Risk
from risk_core.improvements import improvements
from risk_core.miss_probability import DIAGNOSIS_PERIOD_MS, Cause, gap_of
from risk_core.plant import ElementSpec
from streams.text.wording import counted, span

_NOTICEABLE = 0.0005


def shown_class(risk: Risk) -> int:
    """The worse of the class now and the held one: a screen must not look better than either."""
    return max(risk.risk_class, risk.held_class)


def severity(risk: Risk) -> tuple[int, float]:
    return shown_class(risk), risk.miss_probability


@dataclass(frozen=True)
class Subject:
    """An element at an instant; with no `element`, the stand-in of a site that has none."""

    site: Site
    assessment: SiteAssessment
    at: int
    element: str | None

    @classmethod
    def worst_of(cls, site: Site, assessment: SiteAssessment, at: int) -> "Subject":
        elements = assessment.elements
        return cls(site, assessment, at, max(elements, key=lambda name: severity(elements[name]), default=None))

    @property
    def risk(self) -> Risk:
        return self.assessment if self.element is None else self.assessment.elements[self.element]

    @property
    def _spec(self) -> ElementSpec:
        return (self.site.spec.elements or {}).get(self.element or "", self.site.spec.general_element)

    def evidence(self, cause: Cause) -> str:
        risk, settings, alarms = self.risk, self.site.spec.settings, self.assessment.alarms
        if cause == "operator_response":
            window, trials = span(settings.alarm_window), alarms.timely + alarms.late
            if not trials:
                return f"No alarm has needed an answer in {window}, so the starting figure stands."
            overdue = self.assessment.alarm_figures.overdue
            were = "was" if alarms.late == 1 else "were"
            late = f"{alarms.late:,} of {counted(trials, 'alarm')} {were} acknowledged late"
            return (
                f"{late} or not at all in {window}; {overdue:,} still unanswered."
                if overdue
                else f"{late} in {window}."
            )
        if not isinstance(risk, ElementAssessment):
            return "No diagnosis has arrived, so the starting figure stands."
        if cause == "wrong_diagnosis":
            window = span(settings.verification_window)
            if not risk.trials:
                return f"No dangerous state was confirmed in {window}, so the starting figure stands."
            return f"The monitor missed {risk.misses:,} of {counted(risk.trials, 'confirmed fault')} in {window}."
        if risk.last_diagnosis is None:
            return "The monitor has never given a diagnosis."
        silence, gap = self.at - risk.last_diagnosis, gap_of(1 - risk.p_d, self._spec.development_ms)
        if gap <= silence * 1.001:
            return f"The monitor has given no diagnosis for {span(silence)}."
        return (
            f"The last diagnosis came {span(silence)} ago. Over {span(settings.diagnosis_window)}, "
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
        share, remedy = max(
            (spec.execution_error, "the operator's error at the controls, which only a better console lowers"),
            (1 - risk.p_s, "the monitor's assumed error, which falls as inspections confirm its warnings"),
        )
        return f"The evidence shows nothing to mend. The largest part of R, {share:.3f}, is {remedy}."
