"""node-opcua's server in a process of its own, and asyncua's in a thread."""

import asyncio
import json
import os
import subprocess
import threading
from pathlib import Path

from risk_core import parse_event
from streams.collector.checking import Check
from streams.collector.config import load_config
from tests.support.tools import CACHE, START_TIMEOUT_S, free_port, tool


def source(port, *lines, security="none", heartbeat="1s"):
    keys = f'kind = "opcua"\nurl = "opc.tcp://127.0.0.1:{port}"\nsite = "cold-store"\nheartbeat = "{heartbeat}"\n'
    return "[[sources]]\n" + keys + (f'security = "{security}"\n' if security else "") + "\n".join(lines) + "\n"


def states(events, tag=""):
    alarms = [each for each in events if each["type"] == "alarm" and each["alarm"].endswith(tag)]
    return [" ".join(filter(None, (each["state"], each.get("priority"), each.get("by")))) for each in alarms]


def settled(collecting):
    """Waits until all that the server has now is in `events`."""
    return collecting.caught_up().events


def time_of(event):
    return parse_event(event)["time"]


def checked(folder, toml):
    (folder / "sources.toml").write_text(toml)
    return "\n".join(Check(load_config(folder / "sources.toml").sources[0]).report())


class NodeServer:
    """`server.NAME(key=value)` runs that command of opcua_server.js."""

    def __init__(self, folder):
        modules = CACHE / "opcua/node_modules"
        if not modules.is_dir():
            raise RuntimeError("node-opcua is not installed; run `make tools`")
        self.port, self._talking = free_port(), threading.Lock()
        self._process = subprocess.Popen(
            [tool("node"), Path(__file__).with_name("opcua_server.js"), str(self.port), folder],
            env={"PATH": os.environ["PATH"], "HOME": str(folder), "NODE_PATH": str(modules)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()

    def __getattr__(self, command):
        def run(**arguments):
            with self._talking:  # a test's faults call it from the collector's thread
                print(json.dumps({"command": command, **arguments}), file=self._process.stdin, flush=True)
                return self._answer()

        return run

    def _answer(self):
        logged = []
        for line in self._process.stdout:
            if line.startswith("answer "):
                answer = json.loads(line.removeprefix("answer "))
                assert "error" not in answer, answer["error"]
                return answer["result"]
            logged.append(line)
        raise RuntimeError("the server ended:\n" + "".join(logged[-40:]))


class PythonServer:
    """A plain server: it has no ConditionId, no ConditionRefresh and no times of transitions."""

    def __init__(self):
        self.port, self._loop = free_port(), asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self.run(self._make())

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(START_TIMEOUT_S)

    async def _make(self):
        from asyncua import Server, ua

        self.server = Server()
        await self.server.init()
        self.server.set_endpoint(f"opc.tcp://127.0.0.1:{self.port}")
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self._alarms = await self.server.get_event_generator(ua.ObjectIds.AlarmConditionType)
        await self.server.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.run(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)

    async def _stop(self):
        await self.server.stop()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()

    def send(self, *snapshots):
        """Each is a condition's name, its ActiveState and its AckedState."""
        self.run(self._send(snapshots))

    async def _send(self, snapshots):
        event = self._alarms.event
        event.SourceName, event.Severity = "Boiler", 700
        for name, active, acked in snapshots:
            event.ConditionName = name
            for field, value in (("EnabledState/Id", True), ("ActiveState/Id", active), ("AckedState/Id", acked)):
                setattr(event, field, value)
            await self._alarms.trigger()
            await asyncio.sleep(0.002)

    def announce(self, kind):
        async def send():
            await (await self.server.get_event_generator(kind)).trigger()

        self.run(send())
