"""The same assessment as the Kafka worker's, over a local journal."""

import asyncio
import json
import logging
from collections.abc import Callable, Coroutine, Iterable, Sequence
from typing import Any

from risk_core import Event, Fleet, InvalidEvent, format_event, format_time, parse_event
from streams.embedded.recovery import restore
from streams.embedded.store import Store
from streams.live.process import TICK_S, ProcessState, log_transitions
from streams.live.shard import SiteShard
from streams.live.tasks import every, run_until_stopped
from streams.sources.tally import InputTally

log = logging.getLogger("monrisk")


class NotStored(Exception):
    """The disk refused a batch, so none of it was accepted."""


class Runner:
    def __init__(self, process: ProcessState, fleet: Fleet, store: Store, keep_ms: int) -> None:
        self.process = process
        self.input_behind = False  # set while a feed knows of events that it has not handed over
        self._fleet = fleet
        self._store = store
        self._keep_ms = keep_ms
        self._shard = process.shards[0] = SiteShard(fleet)
        self._recover()

    def _recover(self) -> None:
        self._shard.outbox, refused = restore(self._fleet, self._store, self.process.clock())
        self._keep_rejected([(origin, line, InvalidEvent(reason, error)) for origin, line, reason, error in refused])
        self.process.notify("damaged_checkpoint", self._store.damage.notice())

    def ingest(self, lines: Iterable[tuple[int, bytes]], source: str) -> InputTally:
        """Accept the valid ones of these numbered lines. They count only once they are on disk."""
        tally, now = InputTally(), self.process.clock()
        events, refused = [], []
        for number, line in lines:
            if line.strip():
                try:
                    event = parse_event(line, now)
                    self._fleet.admit(event)
                    events.append(event)
                except InvalidEvent as error:
                    tally.reject(source, number, str(error))
                    refused.append((f"{source}:{number}", line, error))
        self.accept(events)
        self._keep_rejected(refused)
        tally.accepted = len(events)
        return tally

    def accept(self, events: Sequence[Event]) -> None:
        if not events:
            return
        lines = [format_event(event) for event in events]
        if not self._write("journal", lambda: self._store.append_events(lines, self.process.clock())):
            raise NotStored(self.process.problems["journal"])
        for event in events:
            self._fleet.add(event)
            self.process.accepted[event["type"]] += 1

    def _keep_rejected(self, refused: Sequence[tuple[str, bytes, InvalidEvent]]) -> None:
        self.process.rejected.update(error.reason for _, _, error in refused)
        records = [
            {
                "time": format_time(self.process.clock()),
                "origin": origin,
                "reason": error.reason,
                "error": str(error),
                "record": line.rstrip(b"\r\n").decode(errors="surrogateescape"),
            }
            for origin, line, error in refused
        ]
        if records:
            try:
                self._store.append_rejected([json.dumps(record) for record in records])
            except OSError as error:
                log.warning("cannot keep the rejected records: %s", error.strerror)

    def _write(self, subject: str, write: Callable[[], None]) -> bool:
        try:
            write()
        except OSError as error:
            self.process.report(subject, f"cannot write the {subject} in {self._store.directory}: {error.strerror}")
            return False
        self.process.report(subject, None)
        return True

    async def tick(self) -> None:
        # While events are being refused, a monitor that looks silent may not be.
        if not self.input_behind and "journal" not in self.process.problems:
            self._shard.watermark = self.process.clock()
        await self.process.tick()
        if self._shard.outbox:
            await self.checkpoint()

    async def checkpoint(self) -> None:
        now, outbox, store = self.process.clock(), self._shard.outbox, self._store
        self._shard.settle(now)
        if not self._write("checkpoint", lambda: store.checkpoint(self._fleet.save(), outbox, now - self._keep_ms)):
            return
        self.process.checkpointed_at = now
        if outbox and self._write("transitions", lambda: store.append_transitions(list(map(json.dumps, outbox)))):
            log_transitions(outbox)
            outbox.clear()

    async def run(self, checkpoint_s: float, *feeds: Coroutine[Any, Any, None]) -> None:
        async def checkpoints() -> None:
            await asyncio.sleep(checkpoint_s)
            await every(checkpoint_s, self.checkpoint)

        await run_until_stopped(*feeds, every(TICK_S, self.tick), checkpoints())
        await self.checkpoint()
