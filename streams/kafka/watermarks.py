"""A partition's watermark: the instant up to which its sites have all their events.

Topics are read independently, and an event with a foreign key passes through another worker. So an instant
counts as complete only when the whole group has read the input topics as far as they reached at that
instant, and the partition has then read what was rerouted to it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from aiokafka import TopicPartition

_PENDING_MARKS = 40


@dataclass
class _Mark:
    time: int
    input_ends: Mapping[TopicPartition, int]
    rerouted_ends: Mapping[int, int] | None = None


class WatermarkTracker:
    def __init__(self, rerouted_topic: str) -> None:
        self._rerouted = rerouted_topic
        self._marks: list[_Mark] = []

    def observe(
        self,
        time: int,
        read: Mapping[TopicPartition, int],
        ends: Mapping[TopicPartition, int],
        own: list[int],
    ) -> dict[int, int]:
        """The new complete instant of each own partition that has one.

        `time` and `read`, the group's positions, must have been taken before `ends`.
        """
        # In a long backlog the oldest marks are kept, since they will pass first, and the newest.
        del self._marks[_PENDING_MARKS - 1 :]
        self._marks.append(_Mark(time, {each: end for each, end in ends.items() if each.topic != self._rerouted}))
        complete: dict[int, int] = {}
        for mark in list(self._marks):
            if mark.rerouted_ends is None:
                if any(read.get(each, 0) < min(end, ends[each]) for each, end in mark.input_ends.items()):
                    break
                mark.rerouted_ends = {each.partition: end for each, end in ends.items() if each.topic == self._rerouted}
            passed = [n for n in own if read[TopicPartition(self._rerouted, n)] >= mark.rerouted_ends[n]]
            complete |= dict.fromkeys(passed, mark.time)
            if len(passed) == len(own):
                self._marks.remove(mark)
        return complete
