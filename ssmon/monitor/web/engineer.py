"""Routes that change how a machine is judged. With --pin, each needs the engineer's PIN."""

import hmac
import threading
import time
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException
from pydantic import Field

from ssmon.monitor.machine import FEWEST_TO_TEACH, MOST_TO_TEACH
from ssmon.monitor.service import Service
from ssmon.monitor.station import controls
from ssmon.monitor.web.common import Name, Seq, Wish, station_of

_TRIES, _LOCKED_S = 5, 60.0


class Change(Wish):
    annotator: Name = "engineer"
    pin: str | None = None


class Confirmed(Change):
    """Without `confirm`, nothing changes."""

    confirm: bool = False


class Relearning(Change):
    """From the next `cycles`; null cancels."""

    cycles: Annotated[int, Field(ge=FEWEST_TO_TEACH, le=MOST_TO_TEACH)] | None


class Version(Confirmed):
    """Only a version that is held back needs `confirm`. Or `reject` it."""

    version: int
    reject: bool = False


class Sensitivity(Confirmed):
    alpha: Annotated[float, Field(ge=1e-5, le=0.5)]


class Tolerances(Confirmed):
    tolerances: Annotated[list[dict[str, Any]], Field(max_length=100)]


class _Pin:
    def __init__(self, pin: str | None) -> None:
        self._pin, self._lock = pin, threading.Lock()
        self._wrong, self._locked_until = 0, 0.0

    def who(self, wish: Change) -> str:
        """The one who asks, if they may."""
        with self._lock:
            if not self._pin:
                return wish.annotator
            if time.monotonic() < self._locked_until:
                raise HTTPException(429, "Too many wrong PINs. Wait a minute.")
            if hmac.compare_digest((wish.pin or "").encode(), self._pin.encode()):
                self._wrong = 0
                return wish.annotator
            self._wrong += bool(wish.pin)
            if self._wrong >= _TRIES:
                self._wrong, self._locked_until = 0, time.monotonic() + _LOCKED_S
            raise HTTPException(403, "The PIN is wrong." if wish.pin else "This needs the PIN.")

    def who_confirms(self, wish: Confirmed) -> str | None:
        return self.who(wish) if wish.confirm else None


def routes(service: Service) -> APIRouter:
    router, pin = APIRouter(), _Pin(service.options.pin)

    @router.post("/relearn")
    def relearn(wish: Relearning) -> dict[str, Any]:
        """Learn a new version from the next cycles, or start a teach-in again."""
        controls.relearn(station_of(service, wish.model), wish.cycles, pin.who(wish))
        return service.status()

    @router.post("/version")
    def restore(wish: Version) -> dict[str, Any]:
        """Use a version, or reject one that is held back."""
        station, who = station_of(service, wish.model), pin.who(wish)
        if wish.reject:
            controls.reject_version(station, wish.version, who)
        else:
            controls.use_version(station, wish.version, wish.confirm, who)
        return service.status()

    @router.post("/sensitivity")
    def sensitivity(wish: Sensitivity) -> dict[str, Any]:
        """Which recent cycles would have alarmed at another false-alarm rate; or set it."""
        station = station_of(service, wish.model)
        return controls.sensitivity(station, wish.alpha, pin.who_confirms(wish))

    @router.post("/tolerances")
    def tolerances(wish: Tolerances) -> dict[str, Any]:
        """Which recent cycles leave these windows; or set them."""
        station = station_of(service, wish.model)
        return controls.tolerances(station, wish.tolerances, pin.who_confirms(wish))

    @router.post("/backlog/skip")
    def skip_backlog(wish: Change) -> dict[str, Any]:
        """Leave the files that wait in the backlog unchecked."""
        station, who = station_of(service, wish.model), pin.who(wish)
        service.journal.actions.add(station.name, who, "skipped", "Asked to skip the backlog.")
        station.skip_backlog += 1
        return service.status()

    @router.post("/actions/{number}/undo")
    def undo(number: Seq, wish: Change) -> dict[str, Any]:
        """Undo an action. An operator's own need no PIN."""
        if (action := service.journal.actions.one(number)) is None:
            raise HTTPException(404, f"There is no action {number}.")
        is_free = action["kind"] in ("answer", "part", "tool")
        who = wish.annotator if is_free else pin.who(wish)
        controls.undo(station_of(service, action["model"]), action, who)
        return service.status()

    return router
