"""What a load works out, whether it goes to Kafka or to a data directory: each site's state with the history in it.

Nothing is judged here. The worker or runner does that, with its own plant file, once it has the whole state.
"""

from array import array
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import IO

import numpy as np

from risk_core import Event, Fleet, InvalidEvent, Plant, format_event, format_time, parse_event
from risk_core.saved import SavedSite, join_state
from risk_core.timebase import NEVER
from streams.state.backup import line_of
from streams.state.placing import Placement

_BATCH_EVENTS = 20_000


class Loading:
    """Give it the files' events, then the stored ones, and then ask for the placements."""

    def __init__(self, plant: Plant, max_sites: int, spool: IO[bytes]) -> None:
        self._rebuilt, self._spool = Fleet(plant, max_sites=max_sites), spool
        self._stored_hashes = array("q")
        self.earliest: dict[str, int] = {}  # by site, in the files
        self.warnings: list[str] = []

    def add_from_file(self, event: Event) -> None:
        self._rebuilt.admit(event)
        self._spool.write(format_event(event).encode() + b"\n")
        self.earliest[event["site"]] = min(event["time"], self.earliest.get(event["site"], NEVER))

    def add_stored(self, event: Event, replayable: bool = True) -> None:
        """An event of the topics or the journal. One that a replay would find is not stored again."""
        if event["site"] in self.earliest:
            with suppress(InvalidEvent):
                self._rebuilt.add(event)
            if replayable:
                self._stored_hashes.append(hash(line_of(event)))

    def placements(self, stored: Mapping[str, SavedSite], source: str) -> dict[str, Placement]:
        """A site is rebuilt from its events if they are all there. If not, its stored state takes in the files."""
        rebuilt = self._rebuilt
        partial = [stored[name] for name in self.earliest if name in stored and stored[name].has_evidence()]
        # Both before and after, since the files can retract events as well as make up for expired ones.
        partial = [each for each in partial if not each.can_be_rebuilt_as(rebuilt.sites[each.name])]
        self._add_files(rebuilt)
        kept = {each.name: each for each in partial if not each.can_be_rebuilt_as(rebuilt.sites[each.name])}

        placements = {}
        for name in self.earliest.keys() - kept.keys():
            site = rebuilt.sites[name]
            placements[name] = Placement(stored[name].rebuilt_as(site) if name in stored else SavedSite.of(site))
        if kept:
            extended = Fleet(rebuilt.plant, max_sites=rebuilt.max_sites, only=[])
            extended.restore(join_state(kept.values()))
            self._add_files(extended)
            placements |= {name: Placement(SavedSite.of(extended.sites[name])) for name in kept}
        for name, saved in kept.items():
            if (horizon := saved.horizon) is not None and self.earliest[name] <= horizon:
                self.warnings.append(
                    f"{name}: {source} and the files lack some of its earlier events, so its transitions up to "
                    f"{format_time(horizon)} are not revised; the files count as late events. To revise those "
                    "too, load its whole history at once"
                )
        return placements

    def _add_files(self, fleet: Fleet) -> None:
        for event in self._from_files():
            if event["site"] in fleet.sites:
                with suppress(InvalidEvent):  # over a limit, together with the stored events
                    fleet.add(event)

    def _from_files(self) -> Iterator[Event]:
        self._spool.seek(0)
        return (parse_event(line.rstrip()) for line in self._spool)

    def unstored(self) -> Iterator[list[Event]]:
        """The files' events that are not stored yet, in batches."""
        known = np.sort(np.append(np.array(self._stored_hashes, dtype=np.int64), np.iinfo(np.int64).max))
        events = self._from_files()
        while batch := list(islice(events, _BATCH_EVENTS)):
            hashes = np.array([hash(line_of(each)) for each in batch], dtype=np.int64)
            is_new = known[known.searchsorted(hashes)] != hashes
            if new := [each for each, wanted in zip(batch, is_new.tolist(), strict=True) if wanted]:
                yield new
