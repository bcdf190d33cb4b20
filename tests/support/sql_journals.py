"""Made-up alarm tables, and collectors that follow them."""

from datetime import UTC, datetime, timedelta

from tests.support.collecting import Collecting

START = datetime(2025, 3, 1, 8)  # noqa: DTZ001
TRANSITIONS = "CREATE TABLE journal (id integer PRIMARY KEY, time timestamp, alarm text, state text)"
LIVES = """CREATE TABLE journal (
    id integer PRIMARY KEY, alarm text, raised timestamp, acknowledged timestamp, cleared timestamp, updated timestamp
)"""
BY_ID = 'table = "journal"\ncursor = "id"\n'


def at(seconds):
    return START + timedelta(seconds=seconds)


def raises(numbers, time=at):
    return [(n, time(n), f"A{n}", "raised") for n in numbers]


def source(plant, keys=BY_ID, zone="UTC", connection=None):
    common = f'kind = "sql"\nsite = "line"\ntimezone = "{zone}"\nheartbeat = "1s"\n'
    return f"[[sources]]\n{common}{connection or plant.keys()}{keys}"


def following(plant, keys=BY_ID, **options):
    return Collecting(plant.folder, source(plant, keys, **options))


def once(plant, keys=BY_ID, **options):
    """A run that goes on from the last one's position."""
    return Collecting(plant.folder, source(plant, keys, **options), once=True).run()


def settled(collecting):
    """Waits for a whole poll that began after this call, and for its events."""
    return collecting.caught_up()


def alarms(collecting):
    """Each as its name, its state and its seconds after START."""
    assert collecting.status.trouble is None
    start = START.replace(tzinfo=UTC)
    return [
        (each["alarm"], each["state"], (datetime.fromisoformat(each["time"]) - start).total_seconds())
        for each in collecting.of("alarm")
    ]


def numbers(collecting):
    return sorted(int(name[1:]) for name, _, _ in alarms(collecting))
