"""An MQTT broker as a source: JSON, plain values and Sparkplug B."""

from streams.sources.mqtt.settings import Settings

__all__ = ["Settings"]
