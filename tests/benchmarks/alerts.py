"""How well the alerts tell the truth, on the simulator. `make bench-alerts` runs it; docs/paging.md has the results."""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import mean, median

from scipy.stats import chi2

from risk_core.timebase import DAY, HOUR, SECOND, YEAR, span
from streams.simulator.plant import Incident
from streams.text.terminal_table import terminal_table
from tests.benchmarks.alert_plants import (
    LATE_ANSWERS,
    START,
    crew_site,
    degradations,
    pages,
    true_miss_probability,
    untidy,
    whole_site,
    worsenings,
)

FIRST_SEED = 1000  # the rules' constants were chosen on lower ones
SITE_YEARS, CREW_RUNS, INCIDENT_RUNS, COVERAGE_RUNS = 20, 100, 20, 60
HEALTHY = {
    (rate, late, answers): untidy(answers, alarms_per_day=rate, late_share=late)
    for rate, late in ((144, 0.002), (12, 0.01), (144, 0.01), (1000, 0.01))
    for answers in (LATE_ANSWERS if late == 0.01 else ["singly"])
}
COVERED = {
    (missed, late, answers): untidy(answers, faults_per_element_year=25_000, miss_share=missed, late_share=late)
    for missed, late, answers in (
        (0.01, 0.002, "singly"),
        (0.03, 0.02, "singly"),
        (0.1, 0.1, "singly"),
        (0.01, 0.01, "in fours, by one click"),
        (0.01, 0.04, "in fours, by one click"),
        (0.01, 0.04, "in fours, one by one"),
        (0.1, 0.1, "in fours, by one click"),
    )
}

# The conditions of the alert rules. A held class is what pages with page_on = "held".
DEGRADED = {"held class": lambda site: site.held_class > 1, "degraded": lambda site: site.paging}
SIGNS = {
    "silent-monitor": {"monitor silent": lambda site: any(e.silent for e in site.elements.values()), **DEGRADED},
    "alarm-flood": {
        "alarm overdue": lambda site: site.alarm_figures.overdue,
        **DEGRADED,
        "worsening": lambda site: site.worsening,
    },
    "missed-fault": {"missed fault": lambda site: site.elements["condenser"].missed_faults, **DEGRADED},
    "power-cut": {"outage": lambda site: site.active_outages},
    "novice": {"human coefficient low": lambda site: site.human < site.coefficient_limits["human"]},
}


def healthy_year(seed):
    """For each plant: its suspected degradations, its pages for one, and its pages for worsening."""
    sites = (crew_site(seed, YEAR, truth) for truth in HEALTHY.values())
    return [(len(degradations(site)), len(pages(site)), len(worsenings(site, YEAR))) for site in sites]


def false_pages(runs):
    rows = []
    for (plant, truth), years in zip(HEALTHY.items(), zip(*runs(healthy_year, SITE_YEARS), strict=True), strict=True):
        held, degraded, worsening = map(sum, zip(*years, strict=True))
        bound = chi2.ppf(0.95, 2 * (degraded + worsening) + 2) / 2
        rates = (f"{each / SITE_YEARS:.2f}" for each in (held, degraded, worsening, degraded + worsening, bound))
        rows.append([f"{plant[0]:,}", f"{plant[1]:.1%}", plant[2], f"{true_miss_probability(truth):.3f}", *rates])
    titles = ["suspected a year", "degraded pages", "worsening pages", "both", "95 % bound"]
    return ["alarms a day", "late", "answered", "true R", *titles], *rows


def late_crew(seed):
    """For each way of answering: the time until 4 % late is confirmed, and from 20 % late until it is worsening."""
    results, began = [], START + 10 * DAY
    for answers in LATE_ANSWERS:
        truth = untidy(answers, late_share=0.04)
        confirmed = pages(crew_site(seed, 14 * DAY, truth))
        slowed = crew_site(seed, 14 * DAY, truth, [Incident("slow-crew", began)])
        starts = (each.start for each in worsenings(slowed, 14 * DAY) if each.start > began)
        results.append((min(confirmed, default=math.inf) - START, min(starts, default=math.inf) - began))
    return results


def late_crews(runs):
    def figures(delays, limit):
        middle = median(delays)
        return f"{sum(each <= limit for each in delays)} of {len(delays)}", "-" if middle == math.inf else span(middle)

    rows = []
    for answers, results in zip(LATE_ANSWERS, zip(*runs(late_crew, CREW_RUNS), strict=True), strict=True):
        confirmed, worsening = zip(*results, strict=True)
        rows.append([answers, *figures(confirmed, 14 * DAY), *figures(worsening, DAY)])
    return ["answered", "4 % confirmed in two weeks", "median", "4 to 20 % worsening in a day", "median"], *rows


def detection(seed):
    """By incident and sign: the delay, or None within three hours. A site that shows the sign already is left out."""
    began, results = START + 8 * DAY + seed * 7919, {}
    for name, signs in SIGNS.items():
        # The finding comes at once, so that the delay is the alert's own.
        site = whole_site(seed, 9 * DAY, untidy(finding_delay_ms=0), [Incident(name, began)])
        before = site.assess(began - 1)
        waiting = {sign: shows for sign, shows in signs.items() if not shows(before)}
        results |= {(name, sign): None for sign in waiting}
        for delay in range(0, 3 * HOUR, 10 * SECOND):
            now = site.assess(began + delay)
            results |= {(name, sign): delay for sign, shows in waiting.items() if shows(now)}
            if not (waiting := {sign: shows for sign, shows in waiting.items() if not shows(now)}):
                break
    return results


def incidents(runs):
    rows, results = [], runs(detection, INCIDENT_RUNS)
    for key in ((name, sign) for name, signs in SIGNS.items() for sign in signs):
        tried = [each[key] for each in results if key in each]
        delays = [delay for delay in tried if delay is not None]
        times = [span(median(delays)), span(max(delays))] if delays else ["-", "-"]
        rows.append([*key, f"{len(delays)} of {len(tried)}", *times])
    return ["incident", "alert", "detected", "median", "longest"], *rows


def coverage(seed):
    """For each plant: the share of the intervals that hold the true R. Ten crews share a draw of the monitors."""
    shares = []
    for truth in COVERED.values():
        held = []
        for crew in range(100 * seed, 100 * seed + 10):
            site = crew_site(crew, 8 * DAY, replace(truth, finding_delay_ms=0), monitors_seed=seed)
            elements = (each for each in site.assess(START + 8 * DAY).elements.values() if each.risk_class)
            held += [e.interval[0] <= true_miss_probability(truth, e.kind) <= e.interval[1] for e in elements]
        shares.append(mean(held))
    return shares


def intervals(runs):
    columns = zip(COVERED, zip(*runs(coverage, COVERAGE_RUNS), strict=True), strict=True)
    rows = [[f"{missed:.0%}", f"{late:.1%}", answers, f"{mean(each):.1%}"] for (missed, late, answers), each in columns]
    return ["faults missed", "alarms late", "answered", "interval holds the true R"], *rows


PARTS = {"false-pages": false_pages, "late-crews": late_crews, "incidents": incidents, "intervals": intervals}

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for part in sys.argv[1:] or PARTS:
            table = PARTS[part](lambda run, count: list(pool.map(run, range(FIRST_SEED, FIRST_SEED + count))))
            print(*terminal_table(table), "", sep="\n", flush=True)
