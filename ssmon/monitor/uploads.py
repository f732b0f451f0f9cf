"""Cycles that are posted: as a file, as JSON, or in pieces while they run."""

import hashlib
import re
import tempfile
import threading
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from ssmon.cycles.cycle import Cycle
from ssmon.errors import InputError
from ssmon.monitor.service import Service, storable
from ssmon.monitor.station import Station
from ssmon.readers.decode.formats import split_suffix

_MOST_RUNNING = 16


class Samples(BaseModel, extra="forbid"):
    """With `more`, the cycle is still running, and later posts with its id continue it."""

    cycle_id: Annotated[str, Field(min_length=1, max_length=500)]
    channels: Annotated[dict[str, list[float]], Field(min_length=1)]
    sample_rate: Annotated[float, Field(gt=0)] | None = None
    meta: dict[str, str] = {}
    more: bool = False


class Uploads:
    """The same id with the same content is the same cycle, so a post can safely be repeated."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._running: dict[tuple[str, str], Cycle] = {}
        self._lock = threading.Lock()

    def file(self, stations: list[Station], name: str, content: bytes) -> list[dict[str, Any]]:
        """`name` is the id, with a suffix. Its parts are made harmless before they name a path,
        which they must for a model that takes fields from paths."""
        stem = name.removesuffix(name.rpartition("/")[2]) + split_suffix(name)[0]
        parts = [
            re.sub(r"^\.|[^\w. -]", "_", part, flags=re.ASCII)[-100:] for part in name.split("/")
        ]
        key = storable(f"post {stem} {hashlib.sha256(content).hexdigest()}")
        with tempfile.TemporaryDirectory(prefix="ssmon-") as folder:
            path = Path(folder, *filter(None, parts[-8:-1]), parts[-1] or "_")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            return [
                v
                for s in stations
                for v in self._service.judge_file(s, path, storable(stem), key, False)
            ]

    def samples(self, stations: list[Station], posted: Samples) -> list[dict[str, Any]]:
        """Verdicts; or with `more`, any alarms so far."""
        if len({len(values) for values in posted.channels.values()}) > 1:
            raise InputError("The channels differ in length. Send as many samples of each.")
        results: list[dict[str, Any]] = []
        with self._lock:
            for station in stations:
                cycle = self._continued(station, posted)
                if posted.more:
                    results += filter(None, [self._service.watch_early(station, cycle)])
                else:
                    key = f"post {cycle.id} {hashlib.sha256(cycle.values.tobytes()).hexdigest()}"
                    known = self._service.journal.find(station.name, key)
                    results.append(known or self._service.judge(station, cycle, key))
                self._keep(station, cycle, posted.more)
        return results

    def _continued(self, station: Station, posted: Samples) -> Cycle:
        model, values = station.model, np.array(list(posted.channels.values())).T
        rate_hz = posted.sample_rate or model.reading.get("sample_rate")
        if before := self._running.get((station.name, posted.cycle_id)):
            piece = (
                before.replace(values=values, channels=tuple(posted.channels))
                if len(values)
                else None
            )
            joined = (
                np.vstack([before.values, piece.select(before.channels).values])
                if piece
                else before.values
            )
            if joined.nbytes > 1e6 * self._service.options.upload_mb:
                raise InputError(
                    "The running cycle is over the size limit. End it, or raise --upload-mb."
                )
            return before.replace(values=joined)
        if not rate_hz:
            raise InputError("The cycle's rate is unknown. Send it as sample_rate, in Hz.")
        return Cycle(
            id=posted.cycle_id,
            values=values,
            channels=tuple(posted.channels),
            rate_hz=rate_hz,
            group=posted.meta.get(model.reading.get("group") or "group"),
            meta=posted.meta,
        )

    def _keep(self, station: Station, cycle: Cycle, running: bool) -> None:
        self._running.pop((station.name, cycle.id), None)
        if running:
            self._running[station.name, cycle.id] = cycle
        if len(self._running) > _MOST_RUNNING * len(self._service.stations):
            owner, name = next(iter(self._running))
            del self._running[owner, name]
            cause = "Its samples stopped coming before it ended."
            self._service.refuse(self._service.stations[owner], name, f"post {name}", cause)
