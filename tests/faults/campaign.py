"""`make faults`: many schedules in process, then on a real cluster. docs/operations.md has the results."""

import argparse
import logging
import shutil
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.faults.in_process import run_schedule
from tests.faults.on_cluster import Schedule, recovery_from_a_hung_broker
from tests.support.broker import Cluster
from tests.support.processes import Server


def report(title, faults):
    print(
        f"{title}: {faults.total():,} faults;",
        ", ".join(f"{n:,} {kind}" for kind, n in faults.most_common()),
        flush=True,
    )


def in_process(seed):
    logging.disable()
    try:
        return run_schedule(seed)
    except AssertionError as error:
        raise AssertionError(f"seed {seed}") from error


def on_cluster(options):
    directory, servers = Path(tempfile.mkdtemp(prefix="monrisk-faults-")), []
    print("the logs are in", directory, flush=True)

    def start(*arguments, **more):
        servers.append(Server(directory / f"worker-{len(servers)}.log", *arguments, **more))
        return servers[-1]

    cluster, total = Cluster(directory), Counter()
    try:
        cluster.start()
        for number in range(options.hangs):
            seconds = recovery_from_a_hung_broker(cluster, directory, start, number % 3)
            print(f"broker {number % 3 + 1} hung: back {seconds:.1f} s after the new leaders", flush=True)
        for seed in range(options.first_seed, options.first_seed + options.real):
            total += (faults := Schedule(cluster, directory, start, seed, options.faults).run())
            report(f"seed {seed}", faults)
        assert not [each for each in servers if "Traceback" in each.log]
    finally:
        for server in servers:
            server.kill()
        cluster.remove()
    shutil.rmtree(directory)
    report(f"{options.real} schedules on a real cluster", total)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    defaults = {"model": 2000, "real": 8, "faults": 40, "hangs": 6, "first-seed": 100}
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    if options.model:
        with ProcessPoolExecutor() as pool:
            seeds = range(options.first_seed, options.first_seed + options.model)
            report(f"{options.model:,} schedules in process", sum(pool.map(in_process, seeds, chunksize=20), Counter()))
    if options.real or options.hangs:
        on_cluster(options)
