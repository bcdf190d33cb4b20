"""One connection to the broker, driven from the calling thread."""

import select
import socket
import ssl
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from risk_core.timebase import SECOND
from streams.sources.interface import SourceError
from streams.sources.mqtt.settings import Settings

UPTIME_TOPIC = "$SYS/broker/uptime"
_UNUSED_FILTER = "monrisk/unused"
_WINDOW = 2000  # unacknowledged messages that an MQTT 5 broker may send
_SMALL_WINDOW = 10  # an older broker chooses its own
_BATCH_BYTES = 4 << 20
_LEAST_PATIENCE_S, _LEAST_CONNECT_S, _STEP_S = 2, 5, 0.1
_KEEPALIVE_S = 60
_OLDER_BROKER = 132
_MENDS = {
    _OLDER_BROKER: "set another version",
    133: "set a client_id that it allows",
    134: "check username and password",
    135: "check username, password and certificate",
    142: "another client uses the same client_id",
}


class Message(NamedTuple):
    """paho's own is not kept: it holds a lock and tables of properties, and a window of those is slow to keep."""

    topic: str
    payload: bytes
    qos: int
    mid: int
    retain: bool
    dup: bool


class OlderBroker(SourceError):
    """It does not speak this version."""


class BrokerDown(SourceError):
    """Its host answers, and nothing listens there."""


def _tls(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError:
        raise SourceError(f"ca_file: {settings.ca_file} cannot be read as PEM certificates") from None
    if not settings.verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if settings.certificate:
        # With no password at all, OpenSSL would ask at the terminal.
        password = settings.key_password.get_secret_value() if settings.key_password else ""
        try:
            context.load_cert_chain(settings.certificate, settings.key, password)
        except OSError:
            raise SourceError("certificate and key should be a matching pair in PEM; check key_password too") from None
    return context


class Connection:
    def __init__(self, settings: Settings, client_id: str, version: str, persistent: bool) -> None:
        self._settings, self._is_5, self._persistent = settings, version == "5", persistent
        # Mosquitto 2.0 overruns its window on a backlog, so a larger round does not show a larger window.
        self.widest_window = _WINDOW if self._is_5 else _SMALL_WINDOW
        self._name = f"the broker at {settings.address}"
        self._patience_s = max(2 * settings.heartbeat / SECOND, _LEAST_PATIENCE_S)
        self._inbox: list[Message] = []
        self._inbox_bytes = 0
        self._answers: dict[str, Any] = {}
        self._connected = False
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if self._is_5 else not persistent,
            protocol=MQTTv5 if self._is_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.connect_timeout = max(self._patience_s, _LEAST_CONNECT_S)
        client.username_pw_set(*settings.login())
        if settings.address.tls:
            client.tls_set_context(_tls(settings))
        client.on_message = self._on_message
        client.on_connect = lambda _c, _u, flags, reason, _p: self._answers.update(connect=(flags, reason))
        client.on_subscribe = lambda _c, _u, _mid, reasons, _p: self._answers.update(subscribe=reasons)
        client.on_unsubscribe = lambda *_: self._answers.update(probe=True)
        client.on_disconnect = lambda _c, _u, flags, reason, _p: self._answers.update(
            goodbye=reason if flags.is_disconnect_packet_from_server else None
        )

    def open(self) -> bool:
        """Whether the broker still had the session."""
        self._dial()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            self._read_until(lambda: "connect" in self._answers)
        except SourceError:
            if "connect" not in self._answers:
                raise
        flags, reason = self._answers["connect"]
        if reason.is_failure:
            kind = OlderBroker if reason.value == _OLDER_BROKER else SourceError
            raise kind(f"{self._name} refused the connection: {_in_words(reason)}")
        self._connected = True
        return bool(flags.session_present)

    def close(self) -> None:
        with suppress(OSError):
            self._client.disconnect()
        if (opened := self._client.socket()) is not None:
            opened.close()

    def subscribe(self) -> bool:
        """Whether every topic was granted QoS 1. The broker's uptime is asked for too, and may be refused."""
        topics, uptime = self._settings.topics, [(UPTIME_TOPIC, 0)] * self._settings.read_uptime
        self._client.subscribe([*uptime, *((topic, 1) for topic in topics)])
        self._read_until(lambda: "subscribe" in self._answers)
        reasons = self._answers["subscribe"][len(uptime) :]
        for topic, reason in zip(topics, reasons, strict=True):
            if reason.is_failure:
                raise SourceError(f"{self._name} refused to subscribe to {topic!r} ({reason}); check topics and rights")
        return all(reason.value >= 1 for reason in reasons)

    def wait(self, seconds: float, stopped: Callable[[], bool]) -> None:
        """Until a message comes."""
        end = time.monotonic() + seconds
        while not self._inbox and not stopped() and (left := end - time.monotonic()) > 0:
            self._read(min(left, _STEP_S))

    def round_trip(self) -> Iterator[list[Message]]:
        """All that the broker sends before it answers a request, in batches. The request changes nothing."""
        self._answers.pop("probe", None)
        self._client.unsubscribe(_UNUSED_FILTER)
        while "probe" not in self._answers:
            self._read_until(lambda: "probe" in self._answers or self._inbox_bytes > _BATCH_BYTES)
            batch, self._inbox, self._inbox_bytes = self._inbox, [], 0
            yield batch

    def acknowledge(self, ids: Iterable[int]) -> None:
        for each in ids:
            self._client.ack(each, 1)

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload)

    def _dial(self) -> None:
        address, options = self._settings.address, dict[str, Any]()
        if self._is_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _WINDOW
            if self._persistent:
                properties.SessionExpiryInterval = min(max(self._settings.session_expiry // SECOND, 1), 2**32 - 1)
            options = {"clean_start": not self._persistent, "properties": properties}
        try:
            self._client.connect(address.host, address.port, _KEEPALIVE_S, **options)
        except ssl.SSLCertVerificationError as error:
            cause = f"{error.verify_message}; check ca_file, and the host in url"
            raise SourceError(f"the certificate of {self._name} is not trusted: {cause}") from None
        except ssl.SSLError as error:
            raise SourceError(f"TLS with {self._name} failed ({error.reason}); check url and certificate") from None
        except OSError as error:
            kind = BrokerDown if isinstance(error, ConnectionRefusedError) else SourceError
            raise kind(f"cannot reach {self._name}: {error.strerror or error}; check url") from None
        if not isinstance(opened := self._client.socket(), socket.socket):
            raise self._closed()
        self._socket = opened

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        payload = bytes(message.payload)
        self._inbox.append(Message(message.topic, payload, message.qos, message.mid, message.retain, message.dup))
        self._inbox_bytes += len(payload) + 200

    def _read_until(self, done: Callable[[], bool]) -> None:
        heard = time.monotonic()
        while not done():
            if self._read(_STEP_S):
                heard = time.monotonic()
            elif time.monotonic() - heard > self._patience_s:
                raise SourceError(f"{self._name} has not answered for {self._patience_s:g} s")

    def _read(self, seconds: float) -> bool:
        """Whether anything came."""
        client, opened = self._client, self._socket
        if client.socket() is None:
            raise self._closed()
        if hasattr(socket, "TCP_QUICKACK"):  # or a broker that gathers small packets stalls each round for 40 ms
            opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        decrypted = isinstance(opened, ssl.SSLSocket) and opened.pending()
        readable = bool(decrypted or select.select([opened], [opened] * client.want_write(), [], seconds)[0])
        count = -1
        while readable and count < len(self._inbox) and self._inbox_bytes <= _BATCH_BYTES:
            count = len(self._inbox)
            if client.loop_read():
                raise self._closed()
        if client.loop_write() or client.loop_misc():
            raise self._closed()
        return readable

    def _closed(self) -> SourceError:
        if reason := self._answers.get("goodbye"):
            return SourceError(f"{self._name} closed the connection: {_in_words(reason)}")
        hint = "" if self._connected else " before the login; check url (mqtt or mqtts), certificate and version"
        return SourceError(f"the connection to {self._name} was closed{hint}")


def _in_words(reason: Any) -> str:
    return "; ".join(filter(None, [str(reason), _MENDS.get(reason.value)]))
