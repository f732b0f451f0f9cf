"""Serve each machine's latest verdict as Modbus registers. docs/machines.md has their table."""

import asyncio
import functools
import struct
import time
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ssmon.errors import ConfigError
from ssmon.monitor.links.extras import require
from ssmon.monitor.results import Result, result_of
from ssmon.monitor.service import Service
from ssmon.monitor.station.arrival import Arrival
from ssmon.monitor.station.station import Station
from ssmon.monitor.task import Task

# Result, counter, heartbeat, age, healthy, permille of the limit, a spare, the id's CRC, the id.
LAYOUT = struct.Struct(">HIHHHHHI64s")
_MOST = 0xFFFF
_READING = (3, 4)


def tasks(service: Service) -> Iterator[Task]:
    ports: dict[tuple[str, int], dict[int, Station]] = defaultdict(dict)
    for name, station in service.stations.items():
        if own := station.machine.modbus:
            require("modbus")
            if other := ports[own.host, own.port].get(own.unit):
                raise ConfigError(f"{other.name} and {name} share a Modbus unit. Set modbus.unit.")
            ports[own.host, own.port][own.unit] = station
    for address, stations in ports.items():
        server = _Server(address, {unit: Registers(service, s) for unit, s in stations.items()})
        names = tuple(station.name for station in stations.values())
        yield Task(f"Modbus on port {address[1]}", server, names, server.close)


class Registers:
    """They are made anew for each request, so that one request never mixes two verdicts."""

    def __init__(self, service: Service, station: Station) -> None:
        self._is_troubled = functools.partial(service.is_troubled, station.name)
        self._latest = Result.NONE, station.count, -float(_MOST), 0.0, b""
        station.listeners.append(self._take)

    def _take(self, verdict: dict[str, Any], arrival: Arrival) -> None:
        name, times = verdict["cycle_id"].encode(errors="replace"), verdict["times_limit"] or 0.0
        self._latest = result_of(verdict), verdict["count"], time.monotonic(), times, name

    def values(self) -> list[int]:
        (result, count, since, times, name), now = self._latest, time.monotonic()
        packed = LAYOUT.pack(
            *(result, count % 2**32, int(10 * now) % (_MOST + 1)),
            min(int(10 * (now - since)), _MOST),
            not self._is_troubled(),
            *(int(min(1000 * times, _MOST)), 0, zlib.crc32(name), name),
        )
        return list(struct.unpack(f">{LAYOUT.size // 2}H", packed))


class _Server:
    """It listens from the start, so that a port that is taken stops the command."""

    def __init__(self, address: tuple[str, int], units: dict[int, Registers]) -> None:
        self._loop = asyncio.new_event_loop()
        try:
            self._server = self._loop.run_until_complete(_listening(address, units))
        except (RuntimeError, OSError):
            self._loop.close()
            place = "{}:{}".format(*address)
            raise ConfigError(f"Cannot serve Modbus on {place}. Choose another port.") from None

    def __call__(self) -> float:
        self._loop.run_until_complete(asyncio.sleep(0.2))
        return 0.0

    def close(self) -> None:
        self._loop.run_until_complete(self._server.shutdown())
        self._loop.close()


async def _listening(address: tuple[str, int], units: dict[int, Registers]) -> Any:
    from pymodbus.constants import ExcCodes
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    async def refresh(own: Registers, function: int, *request: Any) -> ExcCodes | None:
        if function not in _READING:
            return ExcCodes.ILLEGAL_FUNCTION
        request[3][: LAYOUT.size // 2] = own.values()
        return None

    # A lone machine answers under any unit, since Modbus TCP clients differ in their default.
    devices = [
        SimDevice(
            unit if len(units) > 1 else 0,
            SimData(0, count=LAYOUT.size // 2, datatype=DataType.REGISTERS, readonly=True),
            action=functools.partial(refresh, own),
        )
        for unit, own in units.items()
    ]
    server = ModbusTcpServer(devices, address=address)
    await server.serve_forever(background=True)
    return server
