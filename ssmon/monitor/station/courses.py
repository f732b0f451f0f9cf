"""The teach-ins and the re-learning that are waiting for cycles."""

import itertools
from typing import Any

from ssmon.monitor.journal.journal import Journal
from ssmon.monitor.station.teaching import is_usable

USUAL_CYCLES = 30
# A field that differs from cycle to cycle is no part type.
_MOST_AT_ONCE = 20


class Courses:
    """Each wants the next `cycles` usable ones `after` a seq, and has `have` of them. One that has
    failed has an `error`, and one whose model waits for review has that `version`.

    A teach-in takes the cycles of its `group`, and a re-learning takes all.
    """

    def __init__(self, name: str, journal: Journal) -> None:
        self._name, self._journal = name, journal
        self.restore()

    def restore(self) -> None:
        self.relearning: dict[str, Any] | None = self._journal.get(f"{self._name}/relearning")
        self.teaching = {c["group"]: c for c in self._journal.get(f"{self._name}/teaching") or []}

    def fresh(self, cycles: int) -> dict[str, Any]:
        return {"after": self._journal.last_seq(), "cycles": cycles, "have": 0}

    def has_room(self) -> bool:
        return len(self.teaching) < _MOST_AT_ONCE

    def set_relearning(self, course: dict[str, Any] | None) -> None:
        self._journal.put(f"{self._name}/relearning", course)
        self.relearning = course

    def set_teaching(self, group: str | None, course: dict[str, Any] | None) -> None:
        courses = {own: one for own, one in self.teaching.items() if own != group}
        courses |= {group: {**course, "group": group}} if course else {}
        self._journal.put(f"{self._name}/teaching", list(courses.values()))
        self.teaching = courses

    def verdicts(self, course: dict[str, Any]) -> list[dict[str, Any]]:
        """The usable ones so far, and no more than it wants."""
        pages = self._journal.pages(self._name, course["after"])
        found = (one for page in pages for one in page if is_usable(one) and _fits(one, course))
        return list(itertools.islice(found, course["cycles"]))


def is_waiting(course: dict[str, Any] | None) -> bool:
    return bool(course) and not {"error", "version"} & set(course or ())


def _fits(verdict: dict[str, Any], course: dict[str, Any]) -> bool:
    if "group" in course:
        return bool(verdict["teaching"] and verdict["group"] == course["group"])
    return not verdict["backlog"]
