"""An OPC UA server: its Alarms and Conditions, and values and device health as diagnoses."""

from streams.sources.opcua.settings import Settings

__all__ = ["Settings"]
