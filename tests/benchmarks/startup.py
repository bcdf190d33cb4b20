"""How long a command takes to start, against importing the two libraries that all of them need."""

import json
import os
import subprocess
import sys
import time
from statistics import median

from risk_core import format_event, parse_time
from risk_core.timebase import MINUTE
from streams.simulator.events import simulate
from streams.simulator.plant import site_names

START = parse_time("2025-01-01T00:00:00Z")
ROUNDS = 15
LIBRARIES = ("-c", "import numpy, pydantic")
MONRISK = ("-c", "from streams.cli import main; main()")


def measure(directory, report):
    # Both sides run from bytecode, as an installed package does.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(directory / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}

    def run(*arguments):
        began = time.perf_counter()
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
        return time.perf_counter() - began, done.stdout

    lines = [format_event(event) for event in simulate(site_names(1), START, START + 10 * MINUTE, 0, [])]
    path = directory / "tiny.jsonl"
    path.write_text("\n".join(lines))
    assert b"replay" in run(*MONRISK, "--help")[1]
    assert json.loads(run(*MONRISK, "replay", path, "--json")[1])["events"]["accepted"] == len(lines)

    for name, arguments in (("--help", ["--help"]), ("a tiny replay", ["replay", path])):
        rounds = [(run(*MONRISK, *arguments)[0], run(*LIBRARIES)[0]) for _ in range(ROUNDS)]
        times = "{:.2f} s against {:.2f} s".format(*map(median, zip(*rounds, strict=True)))
        report(f"{name} / importing numpy and pydantic", median(a / b for a, b in rounds), times, at_most=2)
