"""Counts what a site's evidence consists of."""

import numpy as np

from risk_core._engine.evidence.evidence import Evidence
from risk_core._engine.evidence.table import time_of
from risk_core.census import Census
from risk_core.timebase import NEVER


def take_census(evidence: Evidence) -> Census:
    evidence.flush()
    diagnoses, alarms = evidence.diagnosis_index, evidence.alarm_index
    return Census(
        times={
            "diagnosis": np.sort(time_of(evidence.diagnoses.table.columns()[0])),
            "alarm": np.sort(time_of(evidence.alarms.table.columns()[0])),
            "outage": np.sort(np.array([time for _, _, time, _ in evidence.outages.dump()], dtype=np.int64)),
        },
        confirmed_faults=len(diagnoses.hits) + len(diagnoses.misses),
        raises=len(alarms.raised),
        answered=int(np.count_nonzero(alarms.acknowledged != NEVER)),
        answered_at_once=int(np.count_nonzero(alarms.acknowledged == alarms.raised)),
    )
