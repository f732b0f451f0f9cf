"""The changes of some nodes, with every loss marked."""

import asyncio
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ssmon.errors import InputError

# A status code's InfoType "DataValue", with its bit Overflow (OPC 10000-4, 7.39.1).
_OVERFLOW = 0x0480
# The server is asked for a sign of life each second.
_SILENT_S = 6.0


class Change(NamedTuple):
    """`fault` says why the value is no good. With `after_loss`, changes before it are missing."""

    node: str
    time_s: float
    value: Any
    fault: str | None = None
    after_loss: bool = False


def change_of(node: str, read: Any, after_loss: bool = False) -> Change:
    """An uncertain value is no good either."""
    moment = read.SourceTimestamp or read.ServerTimestamp
    code = read.StatusCode.value if read.StatusCode else 0
    fault = None
    if code >> 30 or read.Value is None or read.Value.Value is None:
        fault = (
            f"has the status {type(read.StatusCode)(code & ~0xFFFF).name}" if code else "is empty"
        )
    time_s = moment.timestamp() if moment else time.time()
    value = None if fault else read.Value.Value
    return Change(node, time_s, value, fault, after_loss or code & 0x0C80 == _OVERFLOW)


class Subscription:
    """It goes below asyncua's own class, which hides the queue size that the server granted."""

    def __init__(self, nodes: Sequence[str]) -> None:
        self._nodes = list(dict.fromkeys(nodes))
        self._inbox: asyncio.Queue[tuple[Any, float]] = asyncio.Queue()
        self._granted: list[int] = []
        self._heard, self._number = time.monotonic(), 0

    async def open(self, client: Any, publish_ms: float, sampling_ms: float, queue: int) -> None:
        from asyncua import ua

        async def take(result: Any) -> None:
            self._inbox.put_nowait((result, time.monotonic()))

        keep_alive = max(round(1000 / publish_ms), 1)
        wish = ua.CreateSubscriptionParameters(publish_ms, 30 * keep_alive, keep_alive, 0, True)
        made = await client.uaclient.create_subscription(wish, take)
        granted_s = made.RevisedPublishingInterval * made.RevisedMaxKeepAliveCount / 1000
        self._silent_s = max(_SILENT_S, 3 * granted_s)
        self.publish_s = made.RevisedPublishingInterval / 1000
        items = [
            ua.MonitoredItemCreateRequest(
                ua.ReadValueId(ua.NodeId.from_string(node), ua.AttributeIds.Value),
                ua.MonitoringMode.Reporting,
                ua.MonitoringParameters(handle, sampling_ms, QueueSize=queue, DiscardOldest=True),
            )
            for handle, node in enumerate(self._nodes)
        ]
        results = await client.uaclient.create_monitored_items(
            ua.CreateMonitoredItemsParameters(
                made.SubscriptionId, ua.TimestampsToReturn.Both, items
            )
        )
        for node, result in zip(self._nodes, results, strict=True):
            if not result.StatusCode.is_good():
                raise InputError(f"{node} gives {result.StatusCode.name}. See ssmon nodes.")
        self._granted = [result.RevisedQueueSize for result in results]

    @property
    def has_more(self) -> bool:
        return not self._inbox.empty()

    @property
    def lossy_nodes(self) -> list[str]:
        """With a queue of one, a server drops changes and by the standard does not say so."""
        return [node for node, size in zip(self._nodes, self._granted, strict=True) if size < 2]

    async def changes(self, wait_s: float) -> tuple[list[Change], float]:
        """Those of the next message, if one comes in time, and when it came."""
        try:
            result, self._heard = await asyncio.wait_for(self._inbox.get(), wait_s)
        except TimeoutError:
            if time.monotonic() - self._heard > self._silent_s:
                raise InputError("The server has stopped publishing.") from None
            return [], time.monotonic()
        message, items = result.NotificationMessage, []
        for notice in message.NotificationData or ():
            if not hasattr(notice, "MonitoredItems"):
                raise InputError("The server has ended the subscription.")
            items += notice.MonitoredItems
        if not items:
            return [], self._heard
        if self._number and message.SequenceNumber not in (self._number + 1, 1):
            raise InputError("A message of the server is missing.")
        self._number = message.SequenceNumber
        # Some servers, asyncua's among them, set no bit. So a full queue counts as overrun.
        counts = Counter(item.ClientHandle for item in items)
        full = {handle for handle, count in counts.items() if count >= self._granted[handle] > 1}
        changes = []
        for item in items:
            node = self._nodes[item.ClientHandle]
            changes.append(change_of(node, item.Value, item.ClientHandle in full))
            full.discard(item.ClientHandle)
        return changes, self._heard
