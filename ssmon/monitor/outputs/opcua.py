"""Write each verdict back to an OPC UA server."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from ssmon.errors import InputError
from ssmon.monitor.links import opcua
from ssmon.monitor.machine import OpcUa, Written
from ssmon.monitor.results import Result, result_of
from ssmon.monitor.service import Service
from ssmon.monitor.station.arrival import Arrival
from ssmon.monitor.station.station import Station
from ssmon.monitor.task import Task

_HEARTBEAT_S = 0.5
_MOST_WAITING = 100
# Where a counter of each type starts again at 0.
_WRAPS = {"Boolean": 2, "SByte": 2**7, "Byte": 2**8, "Int16": 2**15, "UInt16": 2**16}


def tasks(service: Service) -> Iterator[Task]:
    for name, station in service.stations.items():
        if (settings := station.machine.opcua) and settings.write:
            output = OpcUaOutput(station, settings, settings.write)
            yield Task(f"OPC UA output of {name}", output, (name,), output.close)


class OpcUaOutput(opcua.Session):
    """The counter goes in a request of its own, after the others: a server may carry out one
    request's writes in any order."""

    def __init__(self, station: Station, settings: OpcUa, written: Written) -> None:
        self._nodes = {role: node for role, node in vars(written).items() if node}
        opcua.check(settings, self._nodes.values())
        super().__init__(settings)
        self._late_s, self._due = station.machine.late_s, asyncio.Event()
        self._waiting: deque[tuple[dict[str, Any], float]] = deque(maxlen=_MOST_WAITING)
        self._beats, self._beaten = 0, 0.0
        station.listeners.append(self._take)

    def _take(self, verdict: dict[str, Any], arrival: Arrival) -> None:
        self._waiting.append((verdict, arrival.since))
        with contextlib.suppress(RuntimeError):  # it has been closed
            self._loop.call_soon_threadsafe(self._due.set)

    async def begin(self, client: Any) -> None:
        from asyncua import ua

        self._types = {}
        for role, node in self._nodes.items():
            try:
                self._types[role] = await client.get_node(node).read_data_type_as_variant_type()
            except ua.UaStatusCodeError as error:
                name = ua.StatusCode(error.code).name
                raise InputError(f"{node} gives {name}. See ssmon nodes.") from None
        await self.end(client)

    async def end(self, client: Any) -> None:
        """No OK stays behind from before."""
        await self._write(client, result=Result.NONE, ok=False)

    async def turn(self, client: Any) -> None:
        self._due.clear()
        while self._waiting:
            verdict, since = self._waiting[0]
            result = result_of(verdict, time.monotonic() - since > self._late_s)
            part = verdict["cycle_id"]
            await self._write(client, result=result, ok=result is Result.OK, part=part)
            await self._write(client, counter=verdict["count"])
            self._waiting.popleft()
        if time.monotonic() >= self._beaten + _HEARTBEAT_S:
            self._beats, self._beaten = self._beats + 1, time.monotonic()
            await self._write(client, heartbeat=self._beats)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._due.wait(), _HEARTBEAT_S / 2)

    async def _write(self, client: Any, **values: Any) -> None:
        """With no timestamps, which many PLCs refuse."""
        from asyncua import ua

        if not (roles := [role for role in values if role in self._nodes]):
            return
        nodes = [ua.NodeId.from_string(self._nodes[role]) for role in roles]
        typed = [
            ua.DataValue(ua.Variant(_as(role, values[role], kind.name), kind))
            for role in roles
            if (kind := self._types[role]) is not None
        ]
        codes = await client.uaclient.write_attributes(nodes, typed, ua.AttributeIds.Value)
        for role, code in zip(roles, codes, strict=True):
            if not code.is_good():
                raise InputError(f"{self._nodes[role]} cannot be written: {code.name}.")


def _as(role: str, value: Any, kind: str) -> Any:
    """A result in a Boolean is true for OK alone. An id that fits no number is written as 0."""
    if kind == "String":
        return value.name if isinstance(value, Result) else str(value)
    if isinstance(value, Result) and kind == "Boolean":
        return value is Result.OK
    wrap = _WRAPS.get(kind, 2**31)
    if role == "part":
        wrap = {"UInt32": 2**32, "Int64": 2**63, "UInt64": 2**64}.get(kind, wrap)
        value = int(value) if value.isascii() and value.isdigit() and int(value) < wrap else 0
    number = int(value) % wrap
    return {"Boolean": bool, "Float": float, "Double": float}.get(kind, int)(number)
