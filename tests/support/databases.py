"""A real PostgreSQL server on loopback, and a plant's side of a database there or in SQLite."""

import os
import shutil
import signal
import sqlite3
import subprocess
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import pg8000.dbapi

from tests.support.security import self_signed
from tests.support.tools import free_port, tool, wait_until_started

READER, PASSWORD = "reader", "p@ss/w0rd:of-reader"
_RULES = "host all plant 127.0.0.1/32 trust\nhost all reader 127.0.0.1/32 scram-sha-256\n"
_RULES += "hostssl all certified 127.0.0.1/32 cert\n"


def _program(name):
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return found[-1] if found else tool(name)


class Postgres:
    """`plant` owns it. `reader` has a password, `certified` a certificate, and both may only SELECT."""

    def __init__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="postgres")), free_port()
        self.certificate, key = self_signed(self.folder, "server")
        self.client_certificate, self.client_key = self_signed(self.folder, "certified")
        (self.folder / "rules").write_text(_RULES)
        self._as = {"cwd": self.folder} | ({"user": "nobody"} if os.getuid() == 0 else {})  # it refuses to run as root
        for path in (self.folder, *self.folder.iterdir()) if "user" in self._as else ():
            shutil.chown(path, "nobody")
        options = ["-D", "data", "-U", "plant", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([_program("initdb"), *options], check=True, capture_output=True, **self._as)
        self._settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "hba_file": self.folder / "rules",
            "fsync": "off",
            "timezone": "Asia/Tokyo",
            "ssl": "on",
            "ssl_cert_file": self.certificate,
            "ssl_key_file": key,
            "ssl_ca_file": self.client_certificate,
        }
        self.start()
        with closing(self.connect()) as connection:
            connection.cursor().execute(
                f"CREATE USER reader PASSWORD '{PASSWORD}'; CREATE USER certified;"
                "ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO reader, certified"
            )

    def start(self):
        command = [_program("postgres"), "-D", "data", *(f"--{key}={value}" for key, value in self._settings.items())]
        with (self.folder / "log").open("a") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._as)
        wait_until_started(self._process, self._answers, self.folder / "log")

    def _answers(self):
        with suppress(pg8000.dbapi.Error), closing(self.connect()):
            return True

    def stop(self):
        self._process.send_signal(signal.SIGINT)
        self._process.wait(60)

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)

    def connect(self):
        connection = pg8000.dbapi.connect("plant", "127.0.0.1", "postgres", self.port, ssl_context=False)
        connection.autocommit = True
        return connection


class Plant:
    """Writes as a plant would. `keys` are those of a source that reads it."""

    def __init__(self, folder, server=None):
        self.folder, self.server = folder, server
        if server:
            self("DROP SCHEMA public CASCADE")
            self("CREATE SCHEMA public")
            self("GRANT USAGE ON SCHEMA public TO PUBLIC")
            (folder / "password").write_text(PASSWORD)

    def connect(self):
        if self.server:
            return self.server.connect()
        return sqlite3.connect(self.folder / "journal.db", isolation_level=None, timeout=30)

    def __call__(self, statement):
        with closing(self.connect()) as connection:
            (cursor := connection.cursor()).execute(statement)
            return list(map(tuple, cursor.fetchall())) if cursor.description else None

    def insert(self, table, rows):
        self(f"INSERT INTO {table} VALUES " + ", ".join(f"({', '.join(map(_literal, row))})" for row in rows))

    def keys(self, port=None):
        if not self.server:
            return 'url = "sqlite:///journal.db"\n'
        url = f"postgresql://127.0.0.1:{port or self.server.port}/postgres"
        return f'url = "{url}"\nusername = "{READER}"\npassword = {{ file = "password" }}\n'


def _literal(value):
    return "NULL" if value is None else "'" + str(value).replace("'", "''") + "'"
