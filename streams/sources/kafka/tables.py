"""Many messages of one shape as a table, whose columns are made only if a mapping reads them.

`records_in` is the definition, and gives any single record that is asked for.
"""

from collections.abc import Sequence
from functools import cache
from operator import attrgetter, itemgetter
from typing import cast

from streams.mapping.live_lines import LEAST_RECORDS
from streams.mapping.live_records import Record, RecordTable
from streams.sources.kafka.debezium import may_be_wrapped
from streams.sources.kafka.merging import Placed
from streams.sources.kafka.messages import columns_beside, have_same_columns_beside, json_of, records_in
from streams.sources.kafka.settings import Settings
from streams.sources.payloads import BadPayload, cells_of, leaves_of


def table_of(placed: Sequence[Placed], stamps: Sequence[int], settings: Settings) -> RecordTable | None:
    """None unless each message is one record, in no envelope, and all have the same columns."""
    messages = list(map(itemgetter(2), placed))
    payloads = list(map(attrgetter("value"), messages))
    if len(placed) < LEAST_RECORDS or settings.envelope == "debezium" or not all(payloads):
        return None
    try:
        if settings.envelope == "auto" and may_be_wrapped(json_of(payloads[0])):
            return None
        leaves = leaves_of(list(map(json_of, payloads)))
    except BadPayload:
        return None
    if leaves is None or not have_same_columns_beside(messages):
        return None

    @cache
    def beside() -> list[dict[str, str]]:
        return [columns_beside(message, partition) for _, partition, message in placed]

    def column(position: int) -> list[str]:
        name = names[position]
        return [each[name] for each in beside()] if position < len(names) - len(leaves) else cells_of(leaves[name])

    def record(number: int) -> Record:
        return cast(Record, records_in(messages[number], placed[number][1], stamps[number], settings)[0])

    names = (*columns_beside(messages[0], placed[0][1]), *leaves)
    return RecordTable(names, stamps, column, record)
