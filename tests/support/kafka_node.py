"""One Java process of Apache Kafka, tuned to start fast and stay small."""

import shutil
import signal
import subprocess

from tests.support.tools import CACHE, START_TIMEOUT_S, own_time_limit, tool

_CLUSTER_ID = "bW9ucmlzay10ZXN0LWJrcg"
_SETTINGS = {
    "controller.listener.names": "CONTROLLER",
    "auto.create.topics.enable": "false",
    "group.initial.rebalance.delay.ms": 0,
    "log.cleaner.backoff.ms": 500,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    "log.index.size.max.bytes": 1 << 20,
    # Kafka would give up on its controller after a minute, which a busy machine can need.
    "initial.broker.registration.timeout.ms": START_TIMEOUT_S * 1000,
}
_JAVA_OPTIONS = [
    "-Xms64m",
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-XX:-UsePerfData",
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
]


class Node:
    def __init__(self, directory, number, settings, heap):
        self.directory, self.number, self._heap = directory, number, heap
        self.log_path, self._data = directory / "broker.log", directory / "data"
        self.settings = {**_SETTINGS, "node.id": number, "log.dirs": self._data, **settings}
        self.process = None
        self._data.mkdir(parents=True)
        self._file = directory / "server.properties"
        self._file.write_text("".join(f"{key}={value}\n" for key, value in self.settings.items()))
        if "controller" in settings["process.roles"]:
            self._format()
        else:  # all that formatting gives a plain broker, without a start of Java
            (self._data / "meta.properties").write_text(f"version=1\ncluster.id={_CLUSTER_ID}\nnode.id={number}\n")

    def _format(self):
        command = self._java("kafka.tools.StorageTool", "format", "-t", _CLUSTER_ID, "-c", self._file)
        with own_time_limit(START_TIMEOUT_S):
            result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            raise RuntimeError(result.stdout + result.stderr)

    def _java(self, *arguments):
        if not (CACHE / "kafka/pom.xml").exists():
            raise RuntimeError("Kafka is not installed; run `make tools`")
        return [tool("java"), f"-Xmx{self._heap}", *_JAVA_OPTIONS, "-cp", f"{CACHE}/kafka/*", *arguments]

    def launch(self):
        """Starts the process unless it runs, and does not wait for it."""
        if self.process is None or self.process.poll() is not None:
            with self.log_path.open("a") as log:
                self.process = subprocess.Popen(self._java("kafka.Kafka", self._file), stdout=log, stderr=log)
        return self

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def remove(self):
        self.kill()
        shutil.rmtree(self._data)
