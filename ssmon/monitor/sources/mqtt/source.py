"""Take messages, and acknowledge each only once the journal has it."""

import contextlib
import hashlib
import json
import logging
import queue
import time
from typing import Any

from ssmon.errors import InputError
from ssmon.monitor.links.mqtt import Broker, Connection, new_client_id
from ssmon.monitor.machine import Mqtt
from ssmon.monitor.sources.mqtt.stream import Stream
from ssmon.monitor.station.arrival import Arrival
from ssmon.monitor.station.posts import Posts, Samples
from ssmon.monitor.station.station import Station

log = logging.getLogger(__name__)

# More than a broker has in flight to one client.
_RECEIPTS = 200
_QUIET_S = 0.2


class MqttSource:
    """After a kill the broker sends again what was not acknowledged. A whole cycle is then known
    by its content, and a piece of one by its receipt."""

    def __init__(self, station: Station, posts: Posts, settings: Mqtt) -> None:
        self._station, self._posts, self._broker = station, posts, Broker(settings)
        self._key, journal = f"{station.name}/mqtt", station.journal
        about = journal.get(self._key) or {"client_id": new_client_id()}
        journal.put(self._key, about)
        self._about, self._client_id = about, settings.client_id or about["client_id"]
        self._connection: Connection | None = None
        self._stream = Stream(station)

    def __call__(self) -> float:
        try:
            connection = self._connection or self._connect()
            self._turn(connection)
        except Exception:
            self.close()
            self._stream = Stream(self._station)  # as the journal has it
            raise
        return 0.0

    def close(self) -> None:
        self._station.listening.discard("mqtt")
        if self._connection:
            self._connection.close()
        self._connection = None

    def _connect(self) -> Connection:
        inbox: queue.SimpleQueue[tuple[Any, float]] = queue.SimpleQueue()
        self._inbox, journal = inbox, self._station.journal
        connection = self._connection = Connection(
            self._broker, self._client_id, lambda message: inbox.put((message, time.monotonic()))
        )
        connection.subscribe("cycles", "samples")
        # A new session begins its packet ids anew.
        known = connection.had_session and journal.get(f"{self._key} receipts")
        self._receipts: list[str] = known or []
        # What the broker had kept comes first, and nobody knows how long that has waited.
        self._catching_up = not inbox.empty()
        if self._about.get("had_session") and not connection.had_session:
            words = "The broker has lost the session, and any cycles sent meanwhile."
            log.warning("%s: %s Switch on its persistence.", self._station.name, words)
            journal.actions.add(self._station.name, "ssmon", "gap", words)
            self._stream.break_off(words)
        self._about["had_session"] = True
        journal.put(self._key, self._about)
        self._station.listening.add("mqtt")
        return connection

    def _turn(self, connection: Connection) -> None:
        try:
            waiting = [self._inbox.get(timeout=_QUIET_S)]
        except queue.Empty:
            connection.check()
            self._catching_up = False
            self._stream.cut(Arrival(""))
            return
        while not self._inbox.empty():
            waiting.append(self._inbox.get())
        samples = []
        for (message, since), following in zip(waiting, [*waiting[1:], None], strict=True):
            arrival = Arrival("", late=self._catching_up or bool(message.retain), since=since)
            if message.topic.endswith("/cycles"):
                self._take_cycle(message, arrival)
                connection.ack(message)
                continue
            samples.append(message)
            if not following or following[0].topic != message.topic:
                self._take_samples(samples, arrival)
                for taken in samples:
                    connection.ack(taken)
                samples = []

    def _take_cycle(self, message: Any, arrival: Arrival) -> None:
        if not message.payload or self._was_taken(message):  # an empty one clears a retained one
            return
        try:
            if len(message.payload) > 1e6 * self._station.common.upload_mb:
                raise InputError("The message is over the size limit. Raise --upload-mb.")
            self._posts.samples(
                Samples.parsed(message.payload), arrival, lambda: self._receive([message])
            )
        except InputError as error:
            self._refuse(message, str(error))

    def _take_samples(self, messages: list[Any], arrival: Arrival) -> None:
        for message in messages:
            # A retained sample is an old one, sent again at each subscription.
            if message.payload and not (message.retain or self._was_taken(message)):
                self._stream.add(message.payload)
        with self._station.journal.transaction():
            self._stream.keep()
            self._receive(messages)
        self._stream.cut(arrival)

    def _refuse(self, message: Any, cause: str) -> None:
        digest, name = hashlib.sha256(message.payload).hexdigest(), None
        with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
            name = str(json.loads(message.payload)["cycle_id"])[:500]
        key = f"mqtt {message.mid * (not message.retain)} {digest}"
        self._station.refuse_if_new(name or f"message_{digest[:8]}", Arrival(key), cause)

    def _was_taken(self, message: Any) -> bool:
        return _receipt(message) in self._receipts

    def _receive(self, messages: list[Any]) -> None:
        own = [_receipt(message) for message in messages if message.qos]
        receipts = [*self._receipts, *own][-max(_RECEIPTS, len(own)) :]
        self._station.journal.put(f"{self._key} receipts", receipts)
        self._receipts = receipts


def _receipt(message: Any) -> str:
    """Not by the flag DUP, which a restarted broker need not set. Packet ids repeat only after
    65,535 others."""
    return f"{message.mid} {hashlib.sha256(message.payload).hexdigest()[:12]}"
