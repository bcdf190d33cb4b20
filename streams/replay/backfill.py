"""A replay as OpenMetrics under the live metric names, for `promtool tsdb create-blocks-from openmetrics`."""

import math
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from risk_core.timebase import SECOND
from streams.errors import UserError
from streams.metrics.exposition import label
from streams.metrics.risk import risk_metrics
from streams.replay.run import Replay
from streams.text.progress_bars import tracked

MAX_SAMPLES = 200_000_000
# A scrape marks a series that has gone as stale, and a file cannot. These flags are set to 0 instead, or
# Prometheus would show the old cause beside the new one for five minutes.
_FLAGS = ("_cause", "_worst_element", "_basis", "_data_warning")

_Series = dict[tuple[str, str], "array[float]"]  # by name and labels; NaN where a series has no sample


def write_backfill(replay: Replay, times: Sequence[int], path: Path, target: Mapping[str, str]) -> None:
    """`target` holds the labels that a scrape would add, since promtool cannot add any."""
    size = len(times) * sum(len(family.samples) for family in risk_metrics(replay.assessments(replay.at)))
    if size > MAX_SAMPLES:
        raise UserError(
            f"--openmetrics: {size:,} samples are over the limit of {MAX_SAMPLES:,}; see --last and --every"
        )
    # The format wants each series whole and in time order, so all samples are gathered first.
    headers: dict[str, str] = {}
    gathered: dict[str, dict[str, _Series]] = defaultdict(lambda: defaultdict(dict))
    for position, time in enumerate(tracked(times, len(times), "assessing")):
        for family in risk_metrics(replay.assessments(time)):
            headers[family.name] = family.header
            for name, labels, value in family.samples:
                series = gathered[family.name][labels.rpartition(",le=")[0] if name.endswith("_bucket") else labels]
                if (name, labels) not in series:
                    series[name, labels] = array("d", [math.nan]) * len(times)
                values = series[name, labels]
                values[position] = value
                if family.name.endswith(_FLAGS) and position + 1 < len(times):
                    values[position + 1] = 0

    stamps = [_seconds(time) for time in times]
    added = ",".join(label(key, value) for key, value in target.items())
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for family_name, groups in tracked(gathered.items(), len(gathered), str(path)):
            file.write(headers[family_name])
            for series in groups.values():
                columns = [(f"{own}{{{labels},{added}}}", values) for (own, labels), values in series.items()]
                file.writelines(
                    f"{series_name} {values[position]!r} {stamp}\n"
                    for position, stamp in enumerate(stamps)
                    for series_name, values in columns
                    if not math.isnan(values[position])
                )
        file.write("# EOF\n")


def _seconds(time: int) -> str:
    """Prometheus cuts the product with 1000 to a whole number, so a fraction gets a margin for rounding."""
    return f"{(time + 0.1) / SECOND:.4f}" if time % SECOND else str(time // SECOND)
