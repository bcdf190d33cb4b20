"""The arguments of a connection to PostgreSQL: its timeouts and its TLS. And how its times are read."""

import ipaddress
import math
import ssl
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from sqlalchemy import URL

from streams.sources.interface import SourceError
from streams.sources.sql.settings import Settings

_TIMESTAMP_TYPES = (1114, 1184)  # with no zone, and with one
_UNVERIFIED_MODES = ("disable", "allow", "prefer", "require")
_OPTIONS = {"host", "port", "user", "password", "unix_sock", "application_name", "connect_timeout"}
_OPTIONS |= {"sslmode", "sslrootcert", "sslcert", "sslkey"}


def options_of(settings: Settings, url: URL) -> dict[str, str]:
    """In libpq's words. A key of the source goes before an option in the URL."""
    options = {name: values[-1] for name, values in url.normalized_query.items()}
    files = {"sslrootcert": settings.ca_file, "sslcert": settings.certificate, "sslkey": settings.key}
    for name, path in files.items():
        if path or name in options:
            options[name] = str(
                path or (options[name] if options[name] == "system" else settings.folder / options[name])
            )
    if settings.tls is False:
        options["sslmode"] = "disable"
    elif settings.tls or not settings.verify:
        options["sslmode"] = "verify-full" if settings.verify else "require"
    is_local = _is_local(options.get("host") or url.host or "localhost")
    options.setdefault("sslmode", "prefer" if is_local and "sslrootcert" not in options else "verify-full")
    options.setdefault("application_name", "monrisk")
    return options


def libpq_arguments(settings: Settings, url: URL) -> dict[str, Any]:
    seconds = math.ceil(settings.timeout_s)
    timeouts = {"connect_timeout": seconds, "keepalives_idle": seconds, "tcp_user_timeout": 1000 * seconds}
    return timeouts | options_of(settings, url)


def pg8000_arguments(settings: Settings, url: URL) -> dict[str, Any]:
    options = options_of(settings, url)
    if unknown := sorted(options.keys() - _OPTIONS):
        raise SourceError(f"url: pg8000 has no option {unknown[0]!r}; it takes {', '.join(sorted(_OPTIONS))}")
    if not (url.username or "user" in options):
        raise SourceError("username: is required for PostgreSQL, as a key or in the url")
    given = ("user", "password", "unix_sock", "application_name")
    arguments: dict[str, Any] = {name: options[name] for name in given if name in options}
    if url.password is None:
        arguments.setdefault("password", "")  # so that the server says if it wants one
    host, port = options.get("host") or url.host or "localhost", int(options.get("port") or url.port or 5432)
    arguments |= {"unix_sock": f"{host}/.s.PGSQL.{port}"} if host.startswith("/") else {"host": host, "port": port}
    return arguments | {"timeout": settings.timeout_s, "ssl_context": _context(options)}


def read_times_quickly(connection: Any) -> None:
    """pg8000 spends a third of a row's time in `strptime`."""
    for kind in _TIMESTAMP_TYPES:
        connection.register_in_adapter(kind, partial(_moment, connection.pg_types[kind]))


def _moment(otherwise: Callable[[str], Any], text: str) -> Any:
    try:
        return datetime.fromisoformat(text)
    except ValueError:  # such as infinity
        return otherwise(text)


def _context(options: dict[str, str]) -> ssl.SSLContext | bool | None:
    """To pg8000, False is no TLS, and None is unverified TLS if the server offers it."""
    mode, authority = options["sslmode"], options.get("sslrootcert", "system")
    if mode not in (*_UNVERIFIED_MODES, "verify-ca", "verify-full"):
        raise SourceError(f"url: sslmode should be verify-full, verify-ca, require, prefer or disable, not {mode!r}")
    if mode == "disable":
        return False
    if mode in ("allow", "prefer") and "sslcert" not in options:
        return None
    try:
        context = ssl.create_default_context(cafile=None if authority == "system" else authority)
    except OSError as error:
        raise SourceError(f"ca_file: holds no certificate in PEM ({error})") from None
    context.check_hostname = mode == "verify-full"
    if mode in _UNVERIFIED_MODES and authority == "system":
        context.verify_mode = ssl.CERT_NONE
    if "sslcert" in options:
        try:
            context.load_cert_chain(options["sslcert"], options.get("sslkey"), password="")
        except OSError as error:
            raise SourceError(f"certificate and key: should be a pair in PEM, with no password ({error})") from None
    return context


def _is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost" or host.startswith("/")
