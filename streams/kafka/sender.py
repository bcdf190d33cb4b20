"""Publishing events, keyed by site."""

from collections.abc import Iterator
from contextlib import contextmanager

from kafka import KafkaProducer

from risk_core import Event, format_event
from streams.errors import UserError
from streams.kafka.connection import Connection
from streams.kafka.topics import ensure_topics
from streams.sources.tally import Accept

_UNCONFIRMED_EVENTS = 20_000


@contextmanager
def sending(connection: Connection) -> Iterator[Accept]:
    """Yields a function that publishes an event. The block ends well only once the broker has them all."""
    ensure_topics(connection)
    failures: list[Exception] = []
    sent = 0

    def send(event: Event) -> None:
        nonlocal sent
        key, value = event["site"].encode(), format_event(event).encode()
        producer.send(connection.topic_of(event), key=key, value=value).add_errback(failures.append)
        sent += 1
        if failures or not sent % _UNCONFIRMED_EVENTS:
            confirm()  # the producer's buffer has no bound of its own

    def confirm() -> None:
        producer.flush()
        if failures:
            raise UserError(
                f"Kafka at {connection.broker} did not take {len(failures):,} of {sent:,} events ({failures[0]}); "
                "send them again, since repeats change nothing"
            )

    with connection.explaining_errors():
        producer = KafkaProducer(**connection.blocking_options(), linger_ms=20, batch_size=256 << 10)
        try:
            yield send
            confirm()
        finally:
            producer.close(timeout=5)
