"""Batches of events as columns: each row is a kind of event, which is all its fields but the time, and a time."""

from typing import NamedTuple

from risk_core.events import Event
from risk_core.timebase import Ints

UNREAD = -1  # in place of a kind, for a row that is left to `parse_event` and `Fleet.add`
FEWEST_RECORDS = 100  # a smaller batch is faster one record at a time


class Kinds(list[Event]):
    """Validated events, whose own times mean nothing. It only grows, so a fleet can remember where each belongs."""


class Columns(NamedTuple):
    kinds: Kinds
    which: Ints
    times: Ints


class AddedRecords(NamedTuple):
    counts: dict[str, int]  # by event type
    rest: list[int]  # the positions of the records that were not added, ascending
