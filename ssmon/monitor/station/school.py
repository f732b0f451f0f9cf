"""See a teach-in or a re-learning through: count its cycles, learn, and go live or hold back."""

import logging
import threading
from typing import Any

from ssmon.errors import InputError, StorageError, cause_of, listed
from ssmon.monitor.journal.journal import Journal
from ssmon.monitor.station import teaching
from ssmon.monitor.station.courses import USUAL_CYCLES, Courses, is_waiting
from ssmon.monitor.station.reading import Reading
from ssmon.monitor.station.running_model import RunningModel

log = logging.getLogger(__name__)

# So many of the cycles behind a version can be looked at.
_SHOWN = 40


class School:
    def __init__(
        self,
        name: str,
        running: RunningModel,
        courses: Courses,
        reading: Reading,
        journal: Journal,
        lock: threading.RLock,
    ) -> None:
        self._name, self._running, self._courses = name, running, courses
        self._reading, self._journal, self._lock = reading, journal, lock
        self._learning = threading.Lock()
        self._counted_at = -1

    def enrol(self, part: str | None, cycles: int | None) -> None:
        if part not in self._courses.teaching and not self._courses.has_room():
            raise InputError(
                f"Its part type '{part}' is unknown, and {listed(self._courses.teaching)} are "
                "being taught already. Check that data.group names the part type."
            )
        self._courses.set_teaching(part, self._courses.fresh(cycles or USUAL_CYCLES))

    def count(self, part: str | None, cycles: int | None) -> str:
        """One more cycle of a part type that has no model. Returns why it is not scored."""
        if part not in self._courses.teaching:
            self.enrol(part, cycles)
        course, of = self._courses.teaching[part], f" of '{part}'" * bool(part)
        if "error" in course:
            return f"The teach-in{of} has failed. {course['error']}"
        if "version" in course:
            return f"The teach-in{of} waits for review."
        self._courses.set_teaching(part, {**course, "have": course["have"] + 1})
        return f"Teach-in{of}: cycle {course['have'] + 1} of {course['cycles']}."

    def finish_teaching(self, device: str) -> None:
        for part, course in self._courses.teaching.items():
            if is_waiting(course) and course["have"] >= course["cycles"]:
                verdicts = self._courses.verdicts(course)
                outcome: dict[str, Any] | None = {"have": len(verdicts)}
                if len(verdicts) == course["cycles"]:
                    origin = f"taught{f' {part!r}' * bool(part)} from {len(verdicts)} cycles"
                    outcome = self._learn(verdicts, origin, device, course)
                rest = course | outcome if outcome else None
                with self._lock:
                    if self._courses.teaching.get(part) is course:
                        self._courses.set_teaching(part, rest)

    def finish_relearning(self, device: str) -> None:
        course: dict[str, Any] | None = self._courses.relearning
        if course is None or not is_waiting(course):
            return
        if (newest := self._journal.last_seq()) == self._counted_at:
            return
        verdicts = self._courses.verdicts(course)
        course["have"], self._counted_at = len(verdicts), newest
        if len(verdicts) == course["cycles"]:
            self._counted_at = -1
            origin = f"re-learned from {len(verdicts)} cycles"
            outcome = self._learn(verdicts, origin, device, course) or {}
            with self._lock:
                if self._courses.relearning is course:
                    self._courses.set_relearning(course | outcome if "error" in outcome else None)

    def use(self, changes: dict[str, Any], who: str, words: str) -> None:
        """Change one of `running_model.SETTINGS`, as an action that can be undone."""
        ((kind, _),) = changes.items()
        self.switch(changes, who, kind, words, {kind: self._running.settings[kind]})

    def switch(
        self, changes: dict[str, Any], who: str, kind: str, words: str, earlier: Any = None
    ) -> int:
        with self._lock:
            settings = self._running.settings | changes
            in_use = self._running.prepared(settings)
            with self._journal.transaction():
                number = self._journal.actions.add(self._name, who, kind, words, earlier)
                self._running.store(settings)
            self._running.in_use = in_use
            self._running.lessons.due = True  # an answer may have come meanwhile
            for part in list(in_use.model.members) if in_use else ():
                if part in self._courses.teaching:
                    self._courses.set_teaching(part, None)
        log.info("%s: %s", self._name, words)
        return number

    def _learn(
        self, verdicts: list[dict[str, Any]], origin: str, device: str, course: dict[str, Any]
    ) -> dict[str, Any] | None:
        """What to note in the `course`, or None if it is done."""
        with self._learning:  # each version builds on the one before
            in_use, versions = self._running.in_use, self._running.versions
            old = in_use.saved if in_use else teaching.blank_model(*self._reading.for_teach_in())
            try:
                new = teaching.learn(self._journal, verdicts, old, device)
            except StorageError:
                raise
            except Exception as error:
                log.warning("%s: nothing was learned. %s", self._name, cause_of(error))
                return {"error": cause_of(error)}
            current = (self._courses.relearning, *self._courses.teaching.values())
            if not any(one is course for one in current):  # cancelled meanwhile
                return None
            kept = [
                [group, versions.born(in_use.version, group)]
                for group in old.members
                if in_use and group not in new.groups
            ]
            about = {"held": new.held, "left_out": new.left_out, "notes": new.notes, "kept": kept}
            shown = [verdict["seq"] for verdict in verdicts[-_SHOWN:]]
            version = versions.add(new.model, origin, cycles=shown, **about)
            out = [one["cycle_id"] for one in new.left_out]
            words = f"Version {version}, {origin}" + f" without {listed(out)}" * bool(out)
            if not new.held:
                self.use({"active": version}, "ssmon", f"{words}, is in use.")
                return None
            words += f", waits for review. {' '.join(new.held)}"
            self._journal.actions.add(self._name, "ssmon", "held", words)
            log.warning("%s: %s", self._name, words)
            return {"version": version}
