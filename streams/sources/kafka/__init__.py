"""Other people's Kafka topics. docs/sources/kafka.md describes the keys."""

from streams.sources.kafka.settings import Settings

__all__ = ["Settings"]
