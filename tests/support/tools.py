"""Finding the real services, and waiting for them. A missing one is a failure, never a skip."""

import os
import random
import shutil
import signal
import socket
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "monrisk-tests"
START_TIMEOUT_S = 600

_PATIENCE_S, _MOST_STRETCH = 90, 4
_reservations = []


def tool(*names):
    for name in names:
        if found := shutil.which(name, path=CACHE / "debian/usr/bin") or shutil.which(name):
            return found
    raise RuntimeError(f"{names[0]} is not installed; run `make tools`")


def free_port():
    """A port that no other test process is given while this one lives, even when its server is down.

    It is below the range of outgoing connections, and a UDP socket of the same number is the reservation.
    """
    while True:
        address = ("127.0.0.1", random.SystemRandom().randrange(15_000, 32_000))
        reservation = socket.socket(type=socket.SOCK_DGRAM)
        try:
            reservation.bind(address)
            with socket.socket() as probe:
                probe.bind(address)
        except OSError:
            reservation.close()
            continue
        _reservations.append(reservation)
        return address[1]


@contextmanager
def own_time_limit(seconds):
    """The block does not count towards pytest's timeout, and is given this one instead."""
    left, _ = signal.getitimer(signal.ITIMER_REAL)
    if left:
        signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        if left:
            signal.setitimer(signal.ITIMER_REAL, left)


def _extend_time_limit(seconds):
    if left := signal.getitimer(signal.ITIMER_REAL)[0]:
        signal.setitimer(signal.ITIMER_REAL, left + seconds)


def _stretch():
    """How many times longer work takes than on an idle machine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(max(1, os.getloadavg()[0] / cores), _MOST_STRETCH)


def eventually(check, timeout_s=_PATIENCE_S, step_s=0.25):
    """The first result of `check` that is neither false nor a failed assertion or connection.

    The timeout, and pytest's with it, stretches on a busy machine.
    """
    began = last = time.monotonic()
    deadline = began + timeout_s
    while True:
        try:
            if result := check():
                return result
            failure = AssertionError(f"still {result!r} after {time.monotonic() - began:.0f} s")
        except (AssertionError, OSError) as error:
            failure = error
        now = time.monotonic()
        lost = (now - last) * (1 - 1 / _stretch())
        deadline, last = deadline + lost, now
        _extend_time_limit(lost)
        if now > deadline:
            raise failure
        time.sleep(step_s)


def soon(check, timeout_s=_PATIENCE_S):
    """`eventually` in short steps, for a check that costs nothing."""
    return eventually(check, timeout_s, step_s=0.02)


def whole_lines(path):
    """Of a file that may not be there yet, or is being written to."""
    return path.read_text().split("\n")[:-1] if path.exists() else []


def wait_until_started(process, answers, log_path):
    """Waits long for a server that is slow to start, and not at all for one that has ended."""

    def started():
        if process.poll() is not None:
            raise RuntimeError(f"the process ended with {process.returncode}:\n{log_path.read_text()[-6000:]}")
        return answers()

    with own_time_limit(START_TIMEOUT_S + 60):
        try:
            return eventually(started, START_TIMEOUT_S)
        except (AssertionError, OSError) as error:
            raise RuntimeError(f"no answer in {START_TIMEOUT_S} s:\n{log_path.read_text()[-6000:]}") from error
