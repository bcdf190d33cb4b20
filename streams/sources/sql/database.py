"""A connection that only reads, in short transactions that are never committed."""

import math
import sqlite3
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError

from streams.sources.interface import SourceError
from streams.sources.sql import postgresql
from streams.sources.sql.settings import Settings

_PACKAGES = {
    "pg8000": "'monrisk[sql]'",
    "psycopg": "'psycopg[binary]'",
    "psycopg2": "psycopg2-binary",
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
}
_TIMEOUT_ARGUMENTS = {
    "pymysql": ("connect_timeout", "read_timeout", "write_timeout"),
    "mysqldb": ("connect_timeout", "read_timeout", "write_timeout"),
    "pymssql": ("login_timeout", "timeout"),
    "pyodbc": ("timeout",),
}
_HAVE_READ_ONLY_TRANSACTIONS = ("postgresql", "mysql", "mariadb", "oracle")
_SQLITE_STEPS = 100_000  # between looks at the clock
_ADVICE = {
    "Server refuses SSL": "the server offers no TLS; tls = false connects without it",
    "interrupted": "the query took too long; index the cursor, or raise timeout",
}
_ADVICE_BY_CODE = {
    "28P01": "check username and password",
    "25006": "a source only reads, so its query must not write",
    "42501": "the user needs SELECT on it",
    "57014": "look for a lock on the table, index the cursor, or raise timeout",
}


class Database:
    def __init__(self, settings: Settings) -> None:
        self._timeout_s, self._engine = settings.timeout_s, _engine(settings)
        self.kind = self._engine.dialect.name
        self._connection: Connection | None = None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Hold it for one query, and never while records are delivered: that can wait for long."""
        try:
            connection = self._connection = self._connection or self._connect()
            if self.kind in _HAVE_READ_ONLY_TRANSACTIONS:
                connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            yield connection
            connection.rollback()
        except (DBAPIError, OSError) as error:
            raise SourceError(_in_words(error, self._timeout_s)) from None
        if self.kind == "sqlite":
            self.close()  # or a file that has been replaced would seem to stand still

    def close(self) -> None:
        """With no rollback, which would wait on a dead link. The server does that itself."""
        if self._connection is not None:
            self._connection.invalidate()
            self._connection.close()
            self._connection = None

    def _connect(self) -> Connection:
        connection = self._connection = self._engine.connect()
        if self.kind == "postgresql":
            # The server gives up first, so that its reason arrives. It also ends a transaction whose link has died.
            limit = math.ceil(900 * self._timeout_s)
            connection.exec_driver_sql(
                f"SET default_transaction_read_only = on; SET DateStyle = ISO; SET client_encoding = UTF8; "
                f"SET statement_timeout = {limit}; SET idle_in_transaction_session_timeout = {2 * limit}"
            )
            connection.commit()
        if self._engine.dialect.driver == "pg8000":
            postgresql.read_times_quickly(connection.connection.driver_connection)
        return connection


def _engine(settings: Settings) -> Engine:
    url = _url(settings)
    try:
        return create_engine(url.set(query={}) if _is_ours(url) else url, poolclass=NullPool, **_options(settings, url))
    except NoSuchModuleError:
        raise SourceError(f"url: SQLAlchemy knows no database or driver {url.drivername!r}") from None
    except ImportError as error:
        module = (error.name or url.get_driver_name()).partition(".")[0]
        raise SourceError(f"url: its driver is missing; run: pip install {_PACKAGES.get(module, module)}") from None


def _is_ours(url: URL) -> bool:
    """Whether its options are read here, and not by the driver."""
    return url.get_driver_name() in ("pg8000", "pysqlite")


def _url(settings: Settings) -> URL:
    try:
        url = make_url(settings.url.get_secret_value())
    except (ArgumentError, ValueError):
        raise SourceError("url: cannot be read; it should be such as postgresql://host:5432/database") from None
    if url.drivername in ("postgresql", "postgres"):
        driver = next((each for each in ("pg8000", "psycopg", "psycopg2") if find_spec(each)), "pg8000")
        url = url.set(drivername=f"postgresql+{driver}")
    if url.get_backend_name() != "postgresql" and (settings.tls or settings.ca_file or settings.certificate):
        raise SourceError("tls, ca_file and certificate are for PostgreSQL; give another driver's options in the url")
    password = None if settings.password is None else settings.password.get_secret_value()
    return url.set(username=settings.username, password=password)


def _options(settings: Settings, url: URL) -> dict[str, Any]:
    driver = url.get_driver_name()
    if driver == "pysqlite":
        name = (url.database or "").removeprefix("file:")
        return {"creator": partial(_open_sqlite, settings.folder / name, settings.timeout_s)}
    if url.get_backend_name() == "postgresql":
        arguments = postgresql.pg8000_arguments if driver == "pg8000" else postgresql.libpq_arguments
        return {"connect_args": arguments(settings, url), "json_deserializer": _unparsed}
    return {"connect_args": dict.fromkeys(_TIMEOUT_ARGUMENTS.get(driver, ()), math.ceil(settings.timeout_s))}


def _unparsed(text: str | bytes) -> str:
    return text if isinstance(text, str) else text.decode(errors="replace")


def _open_sqlite(path: Path, timeout_s: float) -> sqlite3.Connection:
    if not path.is_file():
        raise SourceError(f"url: there is no file {path}")
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=timeout_s)
    deadline = time.monotonic() + timeout_s
    connection.set_progress_handler(lambda: time.monotonic() > deadline, _SQLITE_STEPS)
    connection.text_factory = partial(str, encoding="utf-8", errors="replace")
    return connection


def _in_words(error: BaseException, timeout_s: float) -> str:
    error = getattr(error, "orig", None) or error
    cause = error.__cause__ or error
    if isinstance(cause, ssl.SSLCertVerificationError):
        return f"the server's certificate is refused ({cause.verify_message}); give ca_file, or verify = false"
    if isinstance(cause, TimeoutError):
        return f"the database gave no answer in {timeout_s:g} s"
    if isinstance(cause, OSError):
        return f"cannot reach the database: {cause.strerror or cause}"
    if error.args and isinstance(said := error.args[0], dict):  # pg8000 gives the server's fields
        return "; ".join(filter(None, (said.get("M"), _ADVICE_BY_CODE.get(said.get("C", "")))))
    return next((advice for sign, advice in _ADVICE.items() if sign in str(error)), f"the database says: {error}")
