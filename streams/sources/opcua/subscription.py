"""A subscription's messages, each once and in order, or else word that some are lost (Part 4, 5.13).

A message is acknowledged only with the request for the next, when it has been stored.
"""

from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from asyncua import ua

from risk_core.timebase import SECOND
from streams.sources.interface import SourceError
from streams.sources.opcua.session import BadMessage, Session, standard_node
from streams.sources.opcua.settings import Settings

PUBLISH_EVERY_MS = 100
KEEP_ALIVE_MS = SECOND  # at the longest, since a source stops only between messages
_NOTIFICATIONS_A_MESSAGE = 1000
_ITEMS_A_REQUEST = 100
_MOST_MISSED = 10_000
_LAST_NUMBER = 2**32 - 1  # and then comes 1


class Message(NamedTuple):
    published: Any  # by the server's clock
    events: list[Any]
    changes: list[Any]
    loss: str | None = None  # before it
    is_last: bool = False  # the server had no more waiting


class Item(NamedTuple):
    name: str  # for errors
    operand: Any
    queue_size: int
    sample_ms: int = 0
    filter: Any = None


class Subscription:
    """`state` fits JSON, and is true of the messages that have been handed out. An item's handle is its index + 1."""

    def __init__(self, session: Session, state: dict[str, Any]) -> None:
        self._session, self.state = session, state
        self._unacknowledged: list[int] = []

    @classmethod
    async def create(cls, session: Session, settings: Settings, items: Sequence[Item]) -> "Subscription":
        request: Any = ua.CreateSubscriptionRequest()
        asked, keep_alive_ms = request.Parameters, min(settings.heartbeat // 3, KEEP_ALIVE_MS)
        asked.RequestedPublishingInterval, asked.PublishingEnabled = PUBLISH_EVERY_MS, True
        asked.RequestedMaxKeepAliveCount = max(keep_alive_ms // PUBLISH_EVERY_MS, 1)
        asked.RequestedLifetimeCount = settings.recover_within // PUBLISH_EVERY_MS
        asked.MaxNotificationsPerPublish = _NOTIFICATIONS_A_MESSAGE
        given = (await session.ask(request, ua.CreateSubscriptionResponse)).Parameters
        quiet_ms = given.RevisedPublishingInterval * (given.RevisedMaxKeepAliveCount + 1)
        state = {"id": given.SubscriptionId, "next": 1, "quiet_ms": quiet_ms, "queues": [], "in_a_row": {}}
        subscription = cls(session, state)
        for start in range(0, len(items), _ITEMS_A_REQUEST):
            await subscription._monitor(items[start : start + _ITEMS_A_REQUEST])
        return subscription

    async def take_up(self) -> bool:
        """Whether it has survived, in this session or in one that it can be moved from."""
        enable: Any = ua.SetPublishingModeRequest()
        enable.Parameters.PublishingEnabled, enable.Parameters.SubscriptionIds = True, [self.state["id"]]
        with suppress(ua.UaStatusCodeError):
            if (await self._session.ask(enable, ua.SetPublishingModeResponse)).Parameters.Results[0].is_good():
                return True
        transfer: Any = ua.TransferSubscriptionsRequest()
        transfer.Parameters.SubscriptionIds, transfer.Parameters.SendInitialValues = [self.state["id"]], False
        with suppress(ua.UaStatusCodeError):
            response = await self._session.ask(transfer, ua.TransferSubscriptionsResponse)
            return bool(response.Parameters.Results[0].StatusCode.is_good())
        return False

    async def delete(self) -> None:
        request: Any = ua.DeleteSubscriptionsRequest()
        request.Parameters.SubscriptionIds = [self.state["id"]]
        with suppress(ua.UaStatusCodeError):
            await self._session.ask(request, ua.DeleteSubscriptionsResponse)

    async def refresh(self) -> str | None:
        """Has the retained conditions sent again; says why not. ConditionRefresh is the only method that is called."""
        call: Any = ua.CallMethodRequest()
        call.ObjectId = standard_node(ua.ObjectIds.ConditionType)
        call.MethodId = standard_node(ua.ObjectIds.ConditionType_ConditionRefresh)
        call.InputArguments = [ua.Variant(self.state["id"], ua.VariantType.UInt32)]
        request: Any = ua.CallRequest()
        request.Parameters.MethodsToCall = [call]
        try:
            (await self._session.ask(request, ua.CallResponse)).Results[0].StatusCode.check()
        except ua.UaStatusCodeError as error:
            return type(error).__name__
        return None

    async def messages(self) -> AsyncIterator[Message]:
        """The next one, after any that went missing before it. A keep-alive is an empty one."""
        if (result := await self._publish()) is None:
            return
        message = result.NotificationMessage
        missed = (message.SequenceNumber - self.state["next"]) % _LAST_NUMBER
        if missed > _MOST_MISSED:
            yield self._loss("the server's messages are out of sequence")
        for _ in range(missed if missed <= _MOST_MISSED else 0):
            if (again := await self._republish(self.state["next"])) is not None:
                yield self._opened(again, is_last=False)
            else:
                self.state["next"] = self.state["next"] % _LAST_NUMBER + 1
                yield self._loss("a message went missing, and the server cannot send it again")
        self.state["next"] = message.SequenceNumber
        yield self._opened(message, is_last=not result.MoreNotifications)
        # Those that an earlier process stored but did not live to acknowledge are among them.
        self._unacknowledged += [n for n in result.AvailableSequenceNumbers or () if n < message.SequenceNumber]

    async def _monitor(self, items: Sequence[Item]) -> None:
        request: Any = ua.CreateMonitoredItemsRequest()
        request.Parameters.SubscriptionId = self.state["id"]
        request.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Both
        for handle, item in enumerate(items, len(self.state["queues"]) + 1):
            wanted: Any = ua.MonitoredItemCreateRequest()
            wanted.ItemToMonitor, wanted.MonitoringMode = item.operand, ua.MonitoringMode.Reporting
            how = wanted.RequestedParameters
            how.ClientHandle, how.SamplingInterval, how.QueueSize = handle, item.sample_ms, item.queue_size
            how.DiscardOldest, how.Filter = True, item.filter or how.Filter
            request.Parameters.ItemsToCreate.append(wanted)
        response = await self._session.ask(request, ua.CreateMonitoredItemsResponse)
        for item, result in zip(items, response.Results, strict=True):
            if not result.StatusCode.is_good():
                raise SourceError(f"{item.name} cannot be followed: {result.StatusCode.name}")
            self.state["queues"].append(result.RevisedQueueSize)

    async def _publish(self) -> Any:
        request: Any = ua.PublishRequest()
        request.Parameters.SubscriptionAcknowledgements = [
            ua.SubscriptionAcknowledgement(self.state["id"], ua.UInt32(number))
            for number in sorted(set(self._unacknowledged))
        ]
        self._unacknowledged = []
        try:
            response = await self._session.ask(request, ua.PublishResponse, self.state["quiet_ms"] / SECOND)
        except BadMessage:
            return None  # the next one's number shows that it is missing
        return response.Parameters if response.Parameters.SubscriptionId == self.state["id"] else None

    async def _republish(self, number: int) -> Any:
        request: Any = ua.RepublishRequest()
        request.Parameters.SubscriptionId, request.Parameters.RetransmitSequenceNumber = self.state["id"], number
        try:
            message = (await self._session.ask(request, ua.RepublishResponse)).NotificationMessage
        except (ua.UaStatusCodeError, BadMessage):
            return None
        # asyncua's server answers with an empty message where it has none.
        return message if message.SequenceNumber == number and message.NotificationData else None

    def _loss(self, why: str) -> Message:
        return Message(None, [], [], why)

    def _opened(self, message: Any, is_last: bool) -> Message:
        events: list[Any] = []
        changes: list[Any] = []
        ended = None
        for part in message.NotificationData or ():
            if isinstance(part, ua.StatusChangeNotification) and not part.Status.is_good():
                ended = f"the server has ended the subscription ({part.Status.name})"
            events += getattr(part, "Events", None) or ()
            changes += getattr(part, "MonitoredItems", None) or ()
        if message.NotificationData:
            self._unacknowledged.append(message.SequenceNumber)
            self.state["next"] = message.SequenceNumber % _LAST_NUMBER + 1
        overflow = self._overflow([*events, *changes], is_last)
        return Message(message.PublishTime, events, changes, ended or overflow, is_last)

    def _overflow(self, notifications: list[Any], is_last: bool) -> str | None:
        """Some servers drop from a full queue and do not say so. A queue's worth with no pause is taken for that."""
        in_a_row, sizes, full = self.state["in_a_row"], self.state["queues"], None
        for handle, count in Counter(each.ClientHandle for each in notifications).items():
            before, size = in_a_row.get(str(handle), 0), sizes[handle - 1] if 0 < handle <= len(sizes) else 0
            in_a_row[str(handle)] = before + count
            if size > 1 and before < size <= before + count:
                full = f"the server's queue of {size:,} was full"
        if is_last:
            in_a_row.clear()
        return full
