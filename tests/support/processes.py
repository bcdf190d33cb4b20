"""The real command, in a process of its own."""

import json
import os
import re
import subprocess
import sys
import urllib.error
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from tests.support.tools import eventually, soon

COMMAND = [sys.executable, "-m", "streams"]
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def environment(extra=None):
    return {**{k: v for k, v in os.environ.items() if not k.startswith("MONRISK_")}, **(extra or {})}


def monrisk(*arguments, status=0, env=None, input=""):
    command = [*COMMAND, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, env=environment(env), input=input)
    assert "Traceback" not in result.stderr
    assert result.returncode == status, result.stderr
    return result


def replay(*arguments, **options):
    return json.loads(monrisk("replay", *arguments, "--json", **options).stdout)


def fetch(url, data=None, headers=None):
    """The status and the body."""
    try:
        with _OPENER.open(urllib.request.Request(url, data, headers or {}), timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


class Samples(list):
    def value(self, name, **labels):
        """The sum of the matching samples, or None if there is none."""
        found = [s.value for s in self if s.name == name and labels.items() <= s.labels.items()]
        return sum(found) if found else None


def parse_metrics(text):
    return Samples(sample for family in text_string_to_metric_families(text) for sample in family.samples)


class Server:
    """A `monrisk` command that listens."""

    def __init__(self, log_path, *arguments, port=0, env=None, command=COMMAND, stdin=subprocess.DEVNULL, **options):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.process = subprocess.Popen(
                [*command, *map(str, arguments), "--port", str(port)],
                stdin=stdin,
                stdout=log,
                stderr=log,
                env=environment(env),
                **options,
            )

    @property
    def log(self):
        return self._log_path.read_text()

    @property
    def url(self):
        def listening():
            found = re.search(r"listening on (\S+)", self.log)
            if not found and self.process.poll() is not None:
                raise RuntimeError(f"the process ended:\n{self.log}")
            return found

        return eventually(listening)[1]

    def get(self, path):
        if self.process.poll() is not None:
            raise RuntimeError(f"the process ended:\n{self.log}")
        return fetch(self.url + path)

    def json(self, path="/api/assessment"):
        return json.loads(self.get(path)[1])

    def metrics(self):
        return parse_metrics(self.get("/metrics")[1])

    def post(self, lines, headers=None):
        status, body = fetch(self.url + "/api/events", "\n".join(lines).encode(), headers)
        return status, json.loads(body)

    def ready(self):
        eventually(lambda: self.get("/readyz")[0] == 200)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def terminate(self):
        self.process.terminate()
        return self.ended()

    def ended(self):
        """Waits for its exit status."""
        soon(lambda: self.process.poll() is not None)
        return self.process.returncode
