"""All the evidence of one site."""

from typing import Any

from risk_core._engine.evidence.alarms import AlarmIndex, Alarms
from risk_core._engine.evidence.diagnoses import CODES, Diagnoses, DiagnosisIndex
from risk_core._engine.evidence.outages import Outages
from risk_core._engine.evidence.shifts import Shifts
from risk_core.events import Event, InvalidEvent
from risk_core.plant import SiteSpec
from risk_core.timebase import NEVER
from risk_core.validation import did_you_mean


class Evidence:
    """Adding only appends. `flush` sorts what was added, and the indexes are rebuilt when next asked for."""

    def __init__(self, spec: SiteSpec, state: dict[str, Any] | None = None) -> None:
        self.spec = spec
        self.diagnoses = Diagnoses()
        self.alarms = Alarms()
        self.outages = Outages()
        self.shifts = Shifts()
        self.earliest = NEVER
        self.latest = -NEVER
        self.changed_from = NEVER  # the earliest time of any event since this was last reset
        self._diagnosis_index: DiagnosisIndex | None = None
        self._alarm_index: AlarmIndex | None = None
        if state is not None:
            self.earliest, self.latest = state["earliest"], state["latest"]
            self.diagnoses.load(state["diagnoses"])
            self.alarms.load(state["alarms"])
            self.outages.load(state["outages"])
            self.shifts.load(state["shifts"])
        for name in spec.elements or ():
            self.diagnoses.table.index(name, limited=False)
        self._named = spec.elements
        self._add_diagnosis = self.diagnoses.table.add

    def admit(self, event: Event) -> None:
        """Raise what `add` would raise, and otherwise reserve the event's names without adding it."""
        if event["type"] == "diagnosis":
            name = event["element"]
            if self._named is not None and name not in self._named:
                raise InvalidEvent(
                    "unknown_name",
                    f"element: the plant file names no {name!r} at {event['site']!r}" + did_you_mean(name, self._named),
                )
            self.diagnoses.table.index(name)
        elif event["type"] == "alarm":
            self.alarms.table.index(event["alarm"])
        elif event["type"] == "outage":
            if event["factor"] not in self.spec.outage_rates:
                known = ", ".join(self.spec.outage_rates)
                raise InvalidEvent("unknown_name", f"factor: should be one of {known}, not {event['factor']!r}")
            self.outages.admit(event)

    def add(self, event: Event) -> None:
        if event["type"] == "diagnosis":
            if self._named is not None and event["element"] not in self._named:
                self.admit(event)
            self._add_diagnosis(event["element"], event["time"], CODES[event["state"]][event.get("actual")])
            return
        if event["type"] == "alarm":
            if self.alarms.add(event):
                return
            self._alarm_index = None
        elif event["type"] == "outage":
            self.admit(event)
            self.outages.add(event)
        else:
            self.shifts.add(event)
        self._note(event["time"], event["time"])

    def flush(self) -> None:
        if (added := self.diagnoses.table.flush()) is not None:
            self._note(*added)
            self._diagnosis_index = None
        if (added := self.alarms.table.flush()) is not None:
            self._note(*added)
            self._alarm_index = None

    def _note(self, earliest: int, latest: int) -> None:
        self.earliest = min(self.earliest, earliest)
        self.changed_from = min(self.changed_from, earliest)
        self.latest = max(self.latest, latest)

    @property
    def observed_since(self) -> int:
        """NEVER for a site with no events and no stated start: no time has been observed at any instant."""
        stated = self.spec.settings.observed_since
        return self.earliest if stated is None else stated

    @property
    def diagnosis_index(self) -> DiagnosisIndex:
        if self._diagnosis_index is None:
            self._diagnosis_index = DiagnosisIndex(self.diagnoses, self.spec)
        return self._diagnosis_index

    @property
    def alarm_index(self) -> AlarmIndex:
        if self._alarm_index is None:
            self._alarm_index = AlarmIndex(self.alarms, self.spec.settings)
        return self._alarm_index

    def prune(self, horizon: int) -> None:
        """Drop what no assessment at or after `horizon` can see."""
        self.flush()
        self.diagnoses.prune(horizon, self.spec)
        self.alarms.prune(horizon, self.spec.settings)
        self.shifts.prune(horizon)
        self._diagnosis_index = self._alarm_index = None

    def dump(self) -> dict[str, Any]:
        self.flush()
        return {
            "earliest": self.earliest,
            "latest": self.latest,
            "diagnoses": self.diagnoses.dump(),
            "alarms": self.alarms.dump(),
            "outages": self.outages.dump(),
            "shifts": self.shifts.dump(),
        }
