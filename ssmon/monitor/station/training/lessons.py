"""Work out the answers that are in force, for a judge and for its grown models."""

import contextlib
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator

from ssmon.cycles.cycle import Cycle
from ssmon.errors import InputError
from ssmon.following.answers import MOST_ANSWERS, Answer, AnsweredJudge
from ssmon.model.parts import Member
from ssmon.monitor.journal.actions import Lesson
from ssmon.monitor.journal.journal import Journal

# So many of the latest anomalies are tried on whatever is to become more lenient.
_MOST_TRIED = 50


class Lessons:
    """An anomaly counts in every version. A good cycle was good for the process as it was, so it
    counts only until its part type is taught anew."""

    def __init__(self, name: str, journal: Journal) -> None:
        self._name, self._journal = name, journal
        self._lock = threading.Lock()
        # With the id of the member that each was worked out for, and that member to keep the id.
        self._ready: dict[tuple[Lesson, int], tuple[Answer, Member]] = {}

    def in_force(self, taught_in: Callable[[str | None], int]) -> list[Lesson]:
        """Oldest first, and of each part type the latest good and bad ones."""
        own = defaultdict(list)
        for lesson in self._journal.actions.lessons(self._name):
            if lesson.bad or lesson.version == taught_in(lesson.part):
                own[lesson.part, lesson.bad].append(lesson)
        return [lesson for lessons in own.values() for lesson in lessons[-MOST_ANSWERS:]]

    def anomalies(self, group: str | None) -> Iterator[Cycle]:
        """The latest cycles of a part type that were confirmed as bad."""
        lessons = self._journal.actions.lessons(self._name)
        numbers = [lesson.seq for lesson in lessons if lesson.bad and lesson.part == group]
        return filter(None, map(self._journal.cycle, numbers[-_MOST_TRIED:]))

    def teach(self, judge: AnsweredJudge, lessons: list[Lesson]) -> list[Lesson]:
        """Give `judge` and its grown models the `lessons`. Returns those that it could take."""
        with self._lock:
            ready: dict[tuple[Lesson, int], tuple[Answer, Member]] = {}
            for one in (judge, *judge.grown.values()):
                for group, member in one.model.members.items():
                    own = {
                        (lesson, id(member)): (answer, member)
                        for lesson in lessons
                        if lesson.part == group and (answer := self._answer(lesson, member, one))
                    }
                    one.take(group, [answer for answer, _ in own.values()])
                    ready |= own
            self._ready = ready
        return list(dict.fromkeys(lesson for lesson, _ in ready))

    def _answer(self, lesson: Lesson, member: Member, judge: AnsweredJudge) -> Answer | None:
        if known := self._ready.get((lesson, id(member))):
            return known[0]
        if cycle := self._journal.cycle(lesson.seq):
            with contextlib.suppress(InputError):  # an anomaly of a model with other channels
                cycle, bad = judge.model.prepared(cycle), bool(lesson.bad)
                return Answer.of(member, cycle, bad, lesson.kind, reviewed=not lesson.mild)
        return None
