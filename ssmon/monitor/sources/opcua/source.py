"""Follow the server. An overflow, a bad status or an outage gives a cycle that is not scored."""

import asyncio
import dataclasses
import hashlib
import time
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.errors import ConfigError, InputError, listed
from ssmon.monitor.links import opcua
from ssmon.monitor.machine import OpcUa
from ssmon.monitor.sources.opcua.scalars import Run, Scalars
from ssmon.monitor.sources.opcua.subscription import Change, Subscription, change_of
from ssmon.monitor.station.arrival import Arrival
from ssmon.monitor.station.station import Station


class OpcUaSource(opcua.Session):
    def __init__(self, station: Station, settings: OpcUa) -> None:
        self._fields = [node for node in (settings.part, settings.group, settings.length) if node]
        self._border = str(settings.ready or settings.trigger or settings.counter)
        opcua.check(settings, [*settings.channels.values(), *self._fields, self._border])
        super().__init__(settings)
        self._station, self._is_following = station, False
        self._rate()

    def _rate(self) -> float:
        """Scalars can be sampled at the model's rate. An array's rate must be stated."""
        in_use = self._station.running.in_use
        rate_hz = self.settings.sample_rate or self._station.reading.rate_hz()
        if not rate_hz and in_use and not self.settings.ready:
            rate_hz = next(iter(in_use.model.members.values())).detector.rate_hz
        if not rate_hz:
            raise ConfigError(
                f"The rate of {self._station.name} is unknown. Set opcua.sample_rate."
            )
        return rate_hz

    async def begin(self, client: Any) -> None:
        own = self.settings
        nodes = [*([] if own.ready else [*own.channels.values(), *self._fields]), self._border]
        self._scalars = Scalars(own, int(1e6 * self._station.common.upload_mb / 8))
        self._subscription = Subscription(nodes)
        self._flag: Change | None = None
        sampling_ms = min(own.publish_ms, 1e9 if own.ready else 1000 / self._rate())
        await self._subscription.open(client, own.publish_ms, sampling_ms, own.queue)
        slow = own.publish_ms <= sampling_ms and self._subscription.publish_s <= sampling_ms / 1000
        if (lossy := self._subscription.lossy_nodes) and not (own.ready or slow):
            raise InputError(
                f"The server keeps no queue for {listed(lossy)}, so samples would be lost unseen. "
                "Allow it one, or let the PLC buffer the curve and use opcua.ready."
            )
        self._is_following = True
        self._station.listening.add("opcua")

    async def turn(self, client: Any) -> None:
        grace_s = 1.25 * self._subscription.publish_s
        changes, heard = await self._subscription.changes(
            grace_s / 4 if self._scalars.is_waiting else 0.25
        )
        if self.settings.ready:
            for change, following in zip(changes, [*changes[1:], None], strict=False):
                await self._flagged(client, change, following is not None, heard)
            return
        for change in changes:
            self._scalars.take(change, heard)
        # By when the message came: after a slow verdict, later ones are still to be read.
        for run in self._scalars.due(heard, grace_s):
            await asyncio.to_thread(self._finish, run)

    def lost(self) -> None:
        self._station.listening.discard("opcua")
        if self._is_following:
            self._is_following = False
            cause = "The connection to the OPC UA server was lost, so cycles may be missing."
            for run in self._scalars.unfinished() or [Run(time.time(), "gap")]:
                self._finish(dataclasses.replace(run, fault=cause))

    def _finish(self, run: Run) -> None:
        part = self._scalars.text(self.settings.part, run) if run.mark != "gap" else None
        name = part or _name(run.start_s, run.mark)
        arrival = Arrival(f"opcua {run.start_s:.6f} {name}", since=min(run.heard, time.monotonic()))
        try:
            values = self._scalars.values(run, self._rate())
            if self.settings.part and part is None:
                raise InputError(f"The part id in {self.settings.part} cannot be read.")
        except InputError as error:
            self._station.refuse_if_new(name, arrival, str(error))
        else:
            group = self._scalars.text(self.settings.group, run)
            self._take(name, values, group, run.start_s, arrival)

    async def _flagged(self, client: Any, flag: Change, is_past: bool, heard: float) -> None:
        """`ready` is a flag that rises, or a number that changes."""
        before, self._flag = self._flag, flag
        name = _name(flag.time_s, None if isinstance(flag.value, bool) else flag.value)
        arrival = Arrival(f"opcua {flag.time_s:.6f}", late=before is None, since=heard)
        if flag.fault or flag.after_loss:
            cause = f"{flag.node} {flag.fault or 'has lost changes'}, so cycles may be missing."
            gap = dataclasses.replace(arrival, key=f"{arrival.key} gap")
            await asyncio.to_thread(self._station.refuse_if_new, f"gap_{name}", gap, cause)
        if not flag.value or (before and before.value == flag.value and not flag.after_loss):
            return
        nodes = [*self.settings.channels.values(), *self._fields, flag.node]
        reads = await client.read_attributes(list(map(client.get_node, nodes)))
        found = dict(zip(nodes, map(change_of, nodes, reads), strict=True))
        still = found.pop(flag.node)
        # Once the flag has moved on, only the timestamps can show that this is still its curve.
        stands = still.value == flag.value and not is_past and not self._subscription.has_more
        if not stands and any(one.time_s > flag.time_s + 1e-3 for one in found.values()):
            cause = "Its curve was overwritten before it was read. Hold it until the verdict."
            await asyncio.to_thread(self._station.refuse_if_new, name, arrival, cause)
        else:
            await asyncio.to_thread(self._take_arrays, name, found, arrival)

    def _take_arrays(self, name: str, found: dict[str, Change], arrival: Arrival) -> None:
        part, group = (found.get(node or "") for node in (self.settings.part, self.settings.group))
        name = str(part.value) if part and not part.fault else name
        try:
            for change in found.values():
                if change.fault:
                    raise InputError(f"{change.node} {change.fault}.")
            values = _table([found[node].value for node in self.settings.channels.values()])
            if self.settings.length:
                used = found[self.settings.length].value
                if not (isinstance(used, int) and 0 < used <= len(values)):
                    raise InputError(f"Its length is {used}, and the arrays hold {len(values)}.")
                values = values[:used]
        except InputError as error:
            self._station.refuse_if_new(name, arrival, str(error))
            return
        # A curve that is still there at a new connection is known by its content.
        content = hashlib.sha256(values.tobytes()).hexdigest()
        last, journal = f"{self._station.name}/opcua curve", self._station.journal
        if journal.get(last) != content:
            own = dataclasses.replace(arrival, key=f"opcua {name * bool(part)} {content}")
            self._take(name, values, group and str(group.value), None, own)
            journal.put(last, content)
        elif not arrival.late:
            self._station.refuse_if_new(
                name, arrival, "Its curve is that of the cycle before. Check the PLC."
            )

    def _take(
        self,
        name: str,
        values: FloatArray,
        group: str | None,
        start_s: float | None,
        arrival: Arrival,
    ) -> None:
        station = self._station
        started = start_s and datetime.fromtimestamp(start_s, UTC).replace(tzinfo=None)
        cycle = Cycle(
            id=name,
            values=values,
            channels=tuple(self.settings.channels),
            rate_hz=self._rate(),
            group=group,
            start_time=started or None,
            meta={station.reading.group_by or "group": group} if group else {},
        )
        if not station.journal.find(station.name, arrival.key):
            station.take(cycle, arrival)


def _name(time_s: float, mark: Any) -> str:
    stamp = f"{datetime.fromtimestamp(max(time_s, 0), UTC):%Y%m%dT%H%M%S.%f}"[:-3]
    return f"gap_{stamp}" if mark == "gap" else stamp if mark is None else str(mark)


def _table(arrays: list[Any]) -> FloatArray:
    try:
        values = np.array(arrays, float)
    except (ValueError, TypeError):
        raise InputError("The arrays differ in length, or hold no numbers.") from None
    if values.ndim != 2 or not values.size:
        raise InputError("A channel is no array, or is empty. For scalars, use opcua.trigger.")
    return values.T
