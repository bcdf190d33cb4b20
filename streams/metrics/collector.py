"""What a scrape of a running process returns."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from risk_core.timebase import SECOND
from streams.live.process import ProcessState
from streams.metrics.exposition import exposition
from streams.metrics.risk import risk_metrics


class _PipelineCollector(Collector):
    def __init__(self, process: ProcessState) -> None:
        self._process = process

    def collect(self) -> Iterator[Metric]:
        process = self._process
        yield GaugeMetricFamily("monrisk_ready", "1 while the figures are current.", value=not process.obstacles())
        yield GaugeMetricFamily(
            "monrisk_last_assessment_timestamp_seconds",
            "When every site was last assessed.",
            value=process.assessed_at / SECOND,
        )
        if process.checkpointed_at is not None:
            yield GaugeMetricFamily(
                "monrisk_last_checkpoint_timestamp_seconds",
                "When the state was last stored.",
                value=process.checkpointed_at / SECOND,
            )
        yield _by(
            CounterMetricFamily,
            "monrisk_events",
            "Events accepted, repeats included.",
            "type",
            process.accepted,
        )
        yield _by(CounterMetricFamily, "monrisk_rejected_events", "Records rejected.", "reason", process.rejected)
        yield CounterMetricFamily(
            "monrisk_rerouted_events", "Events passed on to their site's partition.", value=process.rerouted
        )
        yield CounterMetricFamily(
            "monrisk_expired_records",
            "Records that Kafka deleted before they were stored.",
            value=process.expired,
        )
        notices = dict.fromkeys(process.notices, 1)
        yield _by(GaugeMetricFamily, "monrisk_notice", "1 while the process has something to tell.", "subject", notices)
        yield _by(GaugeMetricFamily, "monrisk_lag_records", "Records waiting to be read.", "topic", process.lag)


def _by(
    family: type[CounterMetricFamily | GaugeMetricFamily],
    name: str,
    description: str,
    label: str,
    values: Mapping[str, float],
) -> Metric:
    metric = family(name, description, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric


class Scraper:
    def __init__(self, process: ProcessState) -> None:
        self._process = process
        self._registry = CollectorRegistry()
        self._registry.register(_PipelineCollector(process))
        ProcessCollector(registry=self._registry)

    def scrape(self) -> bytes:
        process = self._process
        sites = {view.site.name: None if process.withholds(view) else view.assessment for view in process.views}
        return exposition(risk_metrics(sites)).encode() + generate_latest(self._registry)
