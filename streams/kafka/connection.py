"""Where the broker is, how to get in, and what the topics are called."""

import logging
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kafka.errors import KafkaConnectionError, KafkaError, KafkaTimeoutError
from kafka.partitioner import murmur2

from risk_core import Event
from streams.errors import UserError

_EVENT_TOPICS = {"diagnosis": "diagnoses", "alarm": "alarms", "outage": "outages", "shift": "shifts"}
_BOOTSTRAP_TIMEOUT_MS = 5000
_REFUSALS = {
    "SaslAuthenticationFailed": "refused the SASL user name or password",
    "UnsupportedSaslMechanism": "does not offer that SASL mechanism; see --sasl-mechanism",
    "CERTIFICATE_VERIFY_FAILED": "has a certificate that is not trusted for that address; see --tls-ca",
}


class Unreachable(UserError):
    """The broker did not answer; it may yet."""


@dataclass(frozen=True)
class Connection:
    broker: str
    prefix: str = "monrisk"
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    sasl_mechanism: str | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        ports = [re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", each) for each in self.servers]
        if not all(port and 0 < int(port[1]) < 65536 for port in ports):
            # The value is not repeated: it could be a URL with a password in it.
            raise UserError("--broker: should be HOST:PORT, or several of those with commas")
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", self.prefix):
            raise UserError(f"--prefix: {self.prefix!r} should hold only letters, digits, '.', '_' and '-'")
        sasl = (self.sasl_username, self.sasl_password)
        if (self.sasl_mechanism or any(sasl)) and not all(sasl):
            raise UserError("SASL needs both --sasl-username and MONRISK_SASL_PASSWORD")

    @property
    def servers(self) -> list[str]:
        return [each.strip() for each in self.broker.split(",")]

    def topic_of(self, event: Event) -> str:
        """A finding travels with the diagnoses, and a feed's state with that feed's events."""
        if event["type"] == "feed":
            return self.topic(event["feed"])
        return self.topic(_EVENT_TOPICS["diagnosis" if event["type"] == "finding" else event["type"]])

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    @property
    def event_topics(self) -> dict[str, str]:
        """By event type."""
        return {kind: self.topic(name) for kind, name in _EVENT_TOPICS.items()}

    def client_options(self) -> dict[str, Any]:
        """The arguments that kafka-python's and aiokafka's clients have in common."""
        tls = self.tls or self.ca_file is not None or self.cert_file is not None
        options: dict[str, Any] = {
            "bootstrap_servers": self.servers,
            "client_id": "monrisk",
            "security_protocol": ("SASL_" if self.sasl_username else "") + ("SSL" if tls else "PLAINTEXT"),
        }
        if tls:
            options["ssl_context"] = self._tls_context()
        if self.sasl_username:
            options["sasl_mechanism"] = self.sasl_mechanism or "PLAIN"
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self.sasl_password
        return options

    def blocking_options(self) -> dict[str, Any]:
        """For kafka-python."""
        return {**self.client_options(), "bootstrap_timeout_ms": _BOOTSTRAP_TIMEOUT_MS}

    def _tls_context(self) -> ssl.SSLContext:
        flag = f"--tls-ca {self.ca_file}"
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file is not None:
                flag = f"--tls-cert {self.cert_file} or its key"
                context.load_cert_chain(self.cert_file, self.key_file, password="")
        except OSError as error:
            raise UserError(f"{flag}: cannot be read as PEM ({error.strerror})") from None
        return context

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Turn kafka-python's errors into one message."""
        listener, log = _RefusalListener(), logging.getLogger("kafka.net.manager")
        log.addHandler(listener)
        try:
            yield
        except (KafkaConnectionError, KafkaTimeoutError):
            if listener.refusal is not None:
                raise UserError(f"Kafka at {self.broker} {listener.refusal}") from None
            message = f"cannot reach Kafka at {self.broker}: check the address, and the TLS and SASL settings"
            raise Unreachable(message) from None
        except KafkaError as error:
            raise UserError(f"Kafka at {self.broker} refused: {error}") from None
        finally:
            log.removeHandler(listener)


class _RefusalListener(logging.Handler):
    """kafka-python raises a bare time-out when it cannot get in; the reason is only in its log."""

    refusal: str | None = None

    def emit(self, record: logging.LogRecord) -> None:
        for sign, refusal in _REFUSALS.items():
            if sign in record.getMessage():
                self.refusal = refusal


def home_partition(site: str, partitions: int) -> int:
    """The partition that holds a site's state: where Java's and kafka-python's producers put its key."""
    return int(murmur2(site.encode()) & 0x7FFFFFFF) % partitions
