"""Mosquitto on loopback, and publishers for it."""

import getpass
import json
import os
import shutil
import socket
import subprocess
from contextlib import closing
from pathlib import Path

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.tools import CACHE, ROOT, free_port, soon, tool

_UNPACKED = CACHE / "mosquitto/usr"
_LIBRARIES = list(_UNPACKED.glob("lib/*-linux-*"))


def _command(name):
    return shutil.which(name, path=f"{_UNPACKED}/sbin:{_UNPACKED}/bin:/usr/sbin") or tool(name)


def _environment():
    return os.environ | {"LD_LIBRARY_PATH": ":".join(map(str, _LIBRARIES))}


def run_tool(name, *arguments):
    subprocess.run([_command(name), *map(str, arguments)], env=_environment(), check=True, capture_output=True)


def plugin(name):
    places = [*_LIBRARIES, *Path("/usr/lib").glob("*-linux-*"), Path("/usr/lib"), Path("/usr/local/lib")]
    return next(path for place in places if (path := place / f"mosquitto_{name}.so").exists())


class Mosquitto:
    """Anyone may use `port`. `settings` are further lines of its configuration."""

    def __init__(self, folder, settings=""):
        self.port, self._folder = free_port(), folder
        # Its uptime is by default up to 11 s old, and a stall of one more would make it look restarted.
        (folder / "mosquitto.conf").write_text(
            f"per_listener_settings true\nuser {getpass.getuser()}\npersistence_location {folder}/\nsys_interval 1\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{settings}\n"
        )
        self.start()

    def start(self):
        with (self._folder / "mosquitto.log").open("a") as log:
            command = [_command("mosquitto"), "-c", self._folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, env=_environment(), stdout=log, stderr=log)
        soon(self._answers)

    def _answers(self):
        if self.process.poll() is not None:
            raise RuntimeError((self._folder / "mosquitto.log").read_text())
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def close(self):
        self.process.terminate()
        self.process.wait()

    def publish(self, topic, *payloads, qos=1, retain=False):
        """Returns when the broker has them. A payload other than text or bytes is sent as JSON."""
        client = Client(CallbackAPIVersion.VERSION2)
        client.max_inflight_messages = 0
        client.connect("127.0.0.1", self.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for each in payloads:
            client.publish(topic, each if isinstance(each, (str, bytes)) else json.dumps(each), qos, retain)
        last = client.publish("nobody/reads/this", "", 1)
        while not last.is_published():
            assert not client.loop(1)
        client.disconnect()


class SparkplugClients:
    """Edge nodes played by Eclipse Tahu's JavaScript client, in one process."""

    def __init__(self, port):
        self._process = subprocess.Popen(
            [tool("node"), ROOT / "tests/support/sparkplug-nodes.js", str(port)],
            env=os.environ | {"NODE_PATH": str(CACHE / "sparkplug/node_modules")},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def call(self, node, method, *arguments):
        """`node` is GROUP/NODE. Returns when the broker has what was sent."""
        print(json.dumps([node, method, arguments]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def close(self):
        with closing(self._process.stdin), closing(self._process.stdout):
            self._process.kill()
            self._process.wait()
