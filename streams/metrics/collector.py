"""What a scrape of a running process returns."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from risk_core.timebase import SECOND
from streams.live.board import Board
from streams.metrics.exposition import exposition
from streams.metrics.risk import risk_metrics


class _PipelineCollector(Collector):
    def __init__(self, board: Board) -> None:
        self._board = board

    def collect(self) -> Iterator[Metric]:
        board = self._board
        yield GaugeMetricFamily("monrisk_ready", "1 while the figures are current.", value=not board.obstacles())
        yield GaugeMetricFamily(
            "monrisk_last_assessment_timestamp_seconds",
            "When every site was last assessed.",
            value=board.assessed_at / SECOND,
        )
        if board.checkpointed_at is not None:
            yield GaugeMetricFamily(
                "monrisk_last_checkpoint_timestamp_seconds",
                "When the state was last stored.",
                value=board.checkpointed_at / SECOND,
            )
        yield _by(
            CounterMetricFamily,
            "monrisk_events",
            "Events accepted, repeats included.",
            "type",
            board.accepted,
        )
        yield _by(CounterMetricFamily, "monrisk_rejected_events", "Records rejected.", "reason", board.rejected)
        yield CounterMetricFamily(
            "monrisk_rerouted_events", "Events passed on to their site's partition.", value=board.rerouted
        )
        yield CounterMetricFamily(
            "monrisk_expired_records",
            "Records that Kafka deleted before they were stored.",
            value=board.expired,
        )
        yield _by(GaugeMetricFamily, "monrisk_lag_records", "Records waiting to be read.", "topic", board.lag)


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
    def __init__(self, board: Board) -> None:
        self._board = board
        self._registry = CollectorRegistry()
        self._registry.register(_PipelineCollector(board))
        ProcessCollector(registry=self._registry)

    def scrape(self) -> bytes:
        board = self._board
        sites = {view.site.name: None if board.withholds(view) else view.assessment for view in board.views}
        return exposition(risk_metrics(sites)).encode() + generate_latest(self._registry)
