"""Take in one machine's cycles, and journal a verdict on each."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from ssmon.cycles.cycle import UNMEASURED, Cycle
from ssmon.errors import InputError, StorageError, cause_of
from ssmon.following.answers import AnsweredJudge
from ssmon.model.tolerances import violations
from ssmon.monitor import secrets
from ssmon.monitor.journal.actions import Lesson
from ssmon.monitor.journal.database import stamp, storable
from ssmon.monitor.journal.journal import Journal
from ssmon.monitor.machine import Machine
from ssmon.monitor.options import Common
from ssmon.monitor.station import bodies, memory
from ssmon.monitor.station.arrival import Arrival
from ssmon.monitor.station.condition import Condition
from ssmon.monitor.station.courses import Courses
from ssmon.monitor.station.notices import Notices
from ssmon.monitor.station.reading import Reading
from ssmon.monitor.station.running_model import InUse, RunningModel
from ssmon.monitor.station.school import School

log = logging.getLogger(__name__)

_TREND = 40
# While a change may be under way, its quiet cycles keep their samples, so that they can be learned.
_KEPT_FOR_A_CHANGE = 200


class Station:
    """`listeners` are called with each live verdict and its arrival, once it is on disk, and
    `recorders` with each cycle that did not come from a watched file. Neither may block or raise.

    `lock` is held while a cycle is judged, and while anything that decides a verdict changes.
    """

    def __init__(self, name: str, machine: Machine, common: Common, journal: Journal) -> None:
        self.name, self.machine, self.common, self.journal = name, machine, common, journal
        self.lock, self._turn = threading.RLock(), threading.RLock()
        self.running = RunningModel(name, machine, journal.path.parent, journal, common.device)
        self.reading = Reading(name, machine, self.running, journal)
        self.courses, self.notices = Courses(name, journal), Notices(name, journal)
        self.condition = Condition(name, machine, journal)
        self.school = School(name, self.running, self.courses, self.reading, journal, self.lock)
        self.listeners: list[Callable[[dict[str, Any], Arrival], None]] = []
        self.recorders: list[Callable[[Cycle], None]] = []
        # By folder: how many files wait that are history, and how many that are not.
        self.backlog: dict[str, tuple[int, int]] = {}
        self.skip_backlog = 0
        # The sources that are connected now, of those that connect.
        self.listening: set[str] = set()
        self.count: int = journal.get(f"{name}/count") or 0
        live = [one for one in journal.verdicts(_TREND, name) if not one["backlog"]]
        live = [one for one in live if not one["teaching"]]
        self.trend = deque(([one["times_limit"], one["status"]] for one in live), _TREND)
        last = journal.last_live(name)
        self.last_seq: int | None = last["seq"] if last else None
        ago = datetime.now(UTC) - datetime.fromisoformat(last["time"]) if last else None
        self.last_seen = time.monotonic() - (max(ago.total_seconds(), 0) if ago else 0)
        if not self.running.in_use and not self.courses.teaching and not self.reading.group_by:
            self.school.enrol(self.running.settings["part"], machine.teach)

    def take(self, cycle: Cycle, arrival: Arrival) -> dict[str, Any]:
        """The verdict. One that ends a teach-in returns once the new model is in use."""
        for record in self.recorders if not arrival.from_file else ():
            record(cycle)
        with self._turn:
            self.school.finish_teaching(self.common.device)
            with self.lock:
                try:
                    verdict = self._take(cycle, arrival)
                except StorageError:
                    self._restore()
                    raise
                except Exception as error:  # one cycle must never hold up those behind it
                    self._restore()
                    verdict = self.refuse(cycle.id, arrival, cause_of(error), cycle)
            if verdict["teaching"]:
                self.school.finish_teaching(self.common.device)
            return verdict

    def refuse(
        self, cycle_id: str, arrival: Arrival, cause: str, cycle: Cycle | None = None
    ) -> dict[str, Any]:
        """For a cycle that was lost or cannot be read. What there is of it is kept."""
        cause = secrets.hidden(storable(cause))
        log.warning("%s was not scored. %s", cycle_id, cause)
        body = bodies.unscored(cycle_id, cause, checksum=cycle and bodies.checksum(cycle))
        with self.lock:
            return self._record(body, cycle, arrival)

    def refuse_if_new(self, cycle_id: str, arrival: Arrival, cause: str) -> None:
        """For a source that may tell of the same loss again. A verdict under its key stands."""
        if not self.journal.find(self.name, arrival.key):
            self.refuse(cycle_id, arrival, cause)

    def announce(self, event: str, message: dict[str, Any], is_alarm: bool) -> None:
        for output in self.machine.outboxes(event, is_alarm):
            self.journal.outbox.add(output, self.name, {"event": event, **message})

    def learn(self) -> None:
        """What need not be done before the next verdict."""
        if (in_use := self.running.in_use) and self.running.lessons.due:
            self.running.teach(in_use)
            self.running.lessons.due |= in_use is not self.running.in_use
        self.school.finish_relearning(self.common.device)
        with self._turn:
            self.school.finish_teaching(self.common.device)

    def _take(self, cycle: Cycle, arrival: Arrival) -> dict[str, Any]:
        mark, in_use = bodies.checksum(cycle), self.running.in_use
        if self.machine.accept_gaps:
            cycle = cycle.replace(meta={k: v for k, v in cycle.meta.items() if k != UNMEASURED})
        cycle, part = self.running.assigned(cycle, self.reading.group_by)
        if not in_use or (part not in in_use.model.members and not self.machine.frozen):
            return self._collect(cycle, part, arrival, mark)
        if part not in in_use.model.members:
            raise InputError(f"The model is frozen, and does not know the part type '{part}'.")
        if arrival.backlog:  # it moves neither the chart nor a running memory
            judge = AnsweredJudge(in_use.model)
            judge.answers = in_use.judge.answers
            body = bodies.scored(judge(cycle), in_use.model.members[part])
            return self._record({**body, "checksum": mark}, in_use.model.prepared(cycle), arrival)
        return self._judge(in_use, cycle, part, arrival, mark)

    def _judge(
        self, in_use: InUse, cycle: Cycle, part: str | None, arrival: Arrival, mark: int
    ) -> dict[str, Any]:
        """The verdict and all that it moves are written together, or none of it is."""
        member, before = in_use.model.members[part], in_use.judge.detectors[part].state
        # An online detector tells a restart by the pause.
        started = cycle.start_time or arrival.time_of(None).astimezone(UTC).replace(tzinfo=None)
        timed = cycle.replace(start_time=started)
        body = bodies.scored(in_use.judge(timed), member)
        body |= {"checksum": mark, "threshold": member.threshold and member.threshold.value}
        is_new = not self.journal.find(self.name, arrival.key)
        body |= self.condition.follow(timed) if is_new else {}

        def with_it(stored: dict[str, Any]) -> None:
            memory.keep(self.journal, f"{self.name}/{in_use.version}", in_use.judge, part, before)
            self.condition.keep()
            if is_new and stored["score"] is not None and "warm_up" not in stored["details"]:
                self.notices.follow(stored, member)

        return self._record(body, in_use.model.prepared(cycle), arrival, with_it)

    def _collect(
        self, cycle: Cycle, part: str | None, arrival: Arrival, mark: int
    ) -> dict[str, Any]:
        """For a teach-in. A part type that nobody expected asks for an answer, once."""
        cycle = self.reading.prepared(cycle.conformed(cycle.channels, cycle.rate_hz))
        broken = [words for words, _ in violations(self.running.tolerances(), part, cycle)]
        if holes := cycle.meta.get(UNMEASURED):
            broken.append(bodies.missing(str(holes)))
        if broken or cycle.is_bad:
            cause = "; ".join(broken) or "it is labelled bad"
            raise InputError(f"Left out of the teach-in: {cause.rstrip('.')}.")
        is_first = part not in self.courses.teaching
        words = self.school.count(part, self.machine.teach)
        body = bodies.unscored(cycle.id, words, group=part, teaching=True, checksum=mark)
        return self._record(body, cycle, arrival, asks=is_first and bool(self.running.in_use))

    def _record(
        self,
        body: dict[str, Any],
        cycle: Cycle | None,
        arrival: Arrival,
        with_it: Callable[[dict[str, Any]], None] = lambda stored: None,
        asks: bool | None = None,
    ) -> dict[str, Any]:
        live, in_use = not arrival.backlog, self.running.in_use
        body |= {
            "version": in_use and in_use.version,
            "cycle_time": stamp(arrival.time_of(cycle.start_time if cycle else None)),
            "notes": [*arrival.notes, *body.get("notes", [])],
            "backlog": arrival.backlog,
            "late": arrival.late or time.monotonic() - arrival.since > self.machine.late_s,
            "count": self.count + 1 if live else None,
        }
        asks = live and (body["alarm"] if asks is None else asks)
        with self.journal.transaction():
            earlier = self.journal.find(self.name, arrival.key)
            if earlier and earlier["label"]:
                self._withdraw_answer(earlier)
            seq = self.journal.record(self.name, arrival.key, body, cycle, asks)
            stored = self.journal.verdict(seq) or {}
            with_it(stored)
            if live:
                self.journal.put(f"{self.name}/count", body["count"])
                self._tell(stored, earlier)
            keep = max(self.common.keep, _KEPT_FOR_A_CHANGE * self.notices.is_climbing)
            course = self.courses.relearning
            self.journal.forget_samples(self.name, keep, course["after"] if course else None)
        if live:
            self.count, self.last_seen = body["count"], time.monotonic()
            self.last_seq = max(self.last_seq or 0, seq)
            if not stored["teaching"]:
                self.trend.append([stored["times_limit"], stored["status"]])
            for listener in self.listeners:
                listener(stored, arrival)
        return stored

    def _tell(self, stored: dict[str, Any], earlier: dict[str, Any] | None) -> None:
        """A first teach-in alarms no one. A correction goes to all who heard of the first."""
        is_alarm = stored["alarm"] and not (stored["teaching"] and not self.running.in_use)
        if not earlier:
            self.announce(stored["status"], stored, is_alarm)
            return
        before = {key: earlier[key] for key in ("status", "score", "reason", "error")}
        self.announce("correction", {**stored, "replaces": before}, is_alarm or earlier["alarm"])

    def _withdraw_answer(self, earlier: dict[str, Any]) -> None:
        """It was given on other samples."""
        words = f"The answer to {earlier['cycle_id']} is withdrawn, as its recording has changed."
        self.journal.label([earlier["seq"]], "dont_know", None, "ssmon")
        void = [Lesson(earlier["seq"], None)]
        self.journal.actions.add(self.name, "ssmon", "answer", words, lessons=void)
        self.running.lessons.due = True

    def _restore(self) -> None:
        """Back to what the journal knows."""
        for part in (self.courses, self.notices, self.condition):
            part.restore()
        if in_use := self.running.in_use:
            self.running.resume(in_use)
