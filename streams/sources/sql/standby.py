"""How far a database is up to date. A PostgreSQL hot standby answers just as well when it is far behind."""

from risk_core.timebase import SECOND
from streams.sources.sql.database import Database

# Any user may ask all of this. Of the receiver, one with no rights sees only that it is connected.
_REPLAY = """
    SELECT floor(extract(epoch FROM pg_last_xact_replay_timestamp())), pg_last_wal_replay_lsn()::text,
        pg_last_wal_receive_lsn() <= pg_last_wal_replay_lsn() AND EXISTS (SELECT FROM pg_stat_wal_receiver)
"""


class Standby:
    """The time of the last commit stands still while the primary is idle, so that alone would make it look behind."""

    def __init__(self, database: Database, is_checked: bool) -> None:
        self._database, self._may_be_one = database, is_checked and database.kind == "postgresql"
        self._waiting: tuple[str, int] | None = None  # the place in the log where it last had nothing to do, and when
        self._until: int | None = None

    def replayed_until(self, now: int) -> int | None:
        """Queries from now on see all that was committed by then. None if that is not known."""
        if not self._may_be_one:
            return now
        with self._database.reading() as connection:
            self._may_be_one = connection.exec_driver_sql("SELECT pg_is_in_recovery()").scalar_one()
            if not self._may_be_one:
                return now
            committed, place, is_waiting = connection.exec_driver_sql(_REPLAY).one()
        known = [self._until, committed and min(int(committed) * SECOND, now)]
        if is_waiting and self._waiting and self._waiting[0] == place:  # connected, and sent nothing between two looks
            known.append(self._waiting[1])
        elif is_waiting and not self._waiting and self._until is None:
            known = []  # the next look will tell; an old commit would make an idle primary's feeds go down at the start
        self._waiting = (place, now) if is_waiting else None
        self._until = max(filter(None, known), default=None)
        return self._until
