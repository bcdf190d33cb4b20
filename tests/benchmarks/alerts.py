"""How well the alerts tell the truth, on the simulator. `make bench-alerts` runs it; docs/alerts.md has the results."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import mean, median

from scipy.stats import chi2

from risk_core import Fleet, parse_plant, parse_time
from risk_core.timebase import DAY, HOUR, SECOND, YEAR, span
from streams.simulator.events import simulate
from streams.simulator.plant import Incident, Truth, plant_text
from streams.text.terminal_table import terminal_table

START = parse_time("2020-01-01T00:00:00Z")
SITE_YEARS, INCIDENT_RUNS, COVERAGE_RUNS = 40, 20, 100
SETTINGS = {
    "defaults": {},
    "prior_strength = 100": {"prior_strength": 100},
    'alarm_window = "30d"': {"alarm_window": "30d"},
}
COVERAGE_SETTINGS = {"defaults": {}, "prior_strength = 10": {"prior_strength": 10}}
HEALTHY = {
    "144 alarms a day, 0.2 % late": Truth(),
    "12 alarms a day, 0.2 % late": Truth(alarms_per_day=12),
    "144 alarms a day, 1 % late": Truth(late_share=0.01),
}
AMPLE = Truth(faults_per_element_year=25_000)  # 550 confirmed faults per element in eight days
COVERED = {
    "ample; 1 % missed, 0.2 % late": AMPLE,
    "ample; 3 % missed, 2 % late": replace(AMPLE, miss_share=0.03, late_share=0.02),
    "ample; 10 % missed, 10 % late": replace(AMPLE, miss_share=0.1, late_share=0.1),
    "thin; 1 % missed, 0.2 % late": Truth(),
}


def degraded(site):
    return site.held_class > 1


SIGNS = {
    "silent-monitor": {
        "monitor silent": lambda site: any(e.silent for e in site.elements.values()),
        "degraded": degraded,
    },
    "alarm-flood": {"alarm overdue": lambda site: site.alarm_figures.overdue, "degraded": degraded},
    "missed-fault": {"degraded": degraded},
    "power-cut": {"outage": lambda site: site.active_outages},
    "novice": {"human coefficient low": lambda site: site.human < site.coefficient_limits["human"]},
}


def true_miss_probability(truth, kind):
    return 1 - (1 - truth.miss_share) * 0.999 * (1 - truth.late_share) * (0.989 if kind == "machine" else 0.973)


def judged_sites(seed, duration, truth, incidents=(), settings=SETTINGS):
    """The same simulated site under each of the settings."""
    fleets = [Fleet(parse_plant(plant_text(["s"], START), each)) for each in settings.values()]
    adders = [fleet.add for fleet in fleets]
    for event in simulate(["s"], START, START + duration, seed, incidents, truth):
        for add in adders:
            add(event)
    for fleet in fleets:
        fleet.judge(START + duration)
    return [fleet.sites["s"] for fleet in fleets]


def healthy_year(seed, truth):
    """Per setting: the site's degradations, and its time out of class 1."""
    results = []
    for site in judged_sites(seed, YEAR, truth):
        moves = [move for move in site.transitions if move.element is None]
        ends = [*(move.time for move in moves[1:]), START + YEAR]
        spent = sum(end - move.time for move, end in zip(moves, ends, strict=False) if move.to_class > 1)
        results.append((sum(move.to_class > move.from_class for move in moves), spent))
    return results


def detection(seed, name):
    """Per setting and sign: the delay, or None within three hours. A site that shows the sign already is left out."""
    began = START + 30 * DAY + seed * 7919
    results = {}
    for setting, site in zip(SETTINGS, judged_sites(seed, 31 * DAY, Truth(), [Incident(name, began)]), strict=True):
        for sign, shows in SIGNS[name].items():
            if not shows(site.assess(began - 1)):
                delays = (delay for delay in range(0, 3 * HOUR, 10 * SECOND) if shows(site.assess(began + delay)))
                results[sign, setting] = next(delays, None)
    return results


def coverage(seed, truth):
    """Per setting: the share of the elements whose interval holds the true R."""
    return [
        mean(
            each.interval[0] <= true_miss_probability(truth, each.kind) <= each.interval[1]
            for each in site.assess(START + 8 * DAY).elements.values()
        )
        for site in judged_sites(seed, 8 * DAY, truth, settings=COVERAGE_SETTINGS)
    ]


def show(*rows):
    print(*terminal_table(rows), "", sep="\n", flush=True)


def main(pool):
    def runs(function, count, argument):
        return list(pool.map(function, range(count), [argument] * count))

    rows = []
    for name, truth in HEALTHY.items():
        assert true_miss_probability(truth, "general") < 0.05
        for setting, years in zip(SETTINGS, zip(*runs(healthy_year, SITE_YEARS, truth), strict=True), strict=True):
            count, spent = map(sum, zip(*years, strict=True))
            bound = chi2.ppf(0.95, 2 * count + 2) / 2
            rows.append(
                [
                    name,
                    setting,
                    f"{count / SITE_YEARS:.2f}",
                    f"{bound / SITE_YEARS:.2f}",
                    f"{spent / SITE_YEARS / YEAR:.1%}",
                ]
            )
    show(["healthy plant", "settings", "false degradations a year", "95 % bound", "time degraded"], *rows)

    rows = []
    for name in SIGNS:
        results = runs(detection, INCIDENT_RUNS, name)
        for key in dict.fromkeys(key for each in results for key in each):
            tried = [each[key] for each in results if key in each]
            delays = [delay for delay in tried if delay is not None]
            times = [span(median(delays)), span(max(delays))] if delays else ["-", "-"]
            rows.append([name, *key, f"{len(delays)} of {len(tried)}", *times])
    show(["incident", "alert", "settings", "detected", "median", "longest"], *rows)

    rows = [
        [name, *(f"{mean(shares):.1%}" for shares in zip(*runs(coverage, COVERAGE_RUNS, truth), strict=True))]
        for name, truth in COVERED.items()
    ]
    show(["interval holds the true R", *COVERAGE_SETTINGS], *rows)


if __name__ == "__main__":
    with ProcessPoolExecutor() as executor:
        main(executor)
