"""Give a judge the answers that are in force."""

import contextlib
import threading
from collections import defaultdict
from collections.abc import Callable

from ssmon.errors import InputError
from ssmon.following.answers import MOST_ANSWERS, Answer, AnsweredJudge
from ssmon.monitor.journal.actions import Lesson
from ssmon.monitor.journal.journal import Journal


class Lessons:
    """They are worked out beside the judge, which takes them in one assignment."""

    def __init__(self, name: str, journal: Journal) -> None:
        self._name, self._journal = name, journal
        self._lock = threading.Lock()
        self._ready: dict[tuple[Lesson, int], Answer] = {}
        self.due = False
        self.counts = {"good": 0, "bad": 0}

    def teach(self, judge: AnsweredJudge, born: Callable[[str | None], int]) -> None:
        """An anomaly counts in every version. A good cycle was good for the process as it was, so
        it counts only until its part type is learned anew."""
        with self._lock:
            self.due = False
            try:
                self._teach(judge, born)
            except Exception:
                self.due = True
                raise

    def _teach(self, judge: AnsweredJudge, born: Callable[[str | None], int]) -> None:
        members, wanted = judge.model.members, defaultdict(list)
        for lesson in self._journal.actions.lessons(self._name):
            if lesson.part in members and (lesson.bad or lesson.version == born(lesson.part)):
                wanted[lesson.part, lesson.bad].append(lesson)
        ready: dict[tuple[Lesson, int], Answer] = {}
        for lesson in (one for own in wanted.values() for one in own[-MOST_ANSWERS:]):
            if (key := (lesson, born(lesson.part))) in self._ready:
                ready[key] = self._ready[key]
            elif cycle := self._journal.cycle(lesson.seq):
                with contextlib.suppress(InputError):  # an anomaly of a model with other channels
                    own, cycle = members[lesson.part], judge.model.prepared(cycle)
                    ready[key] = Answer.of(own, cycle, bool(lesson.bad), lesson.kind)
        for group in members:
            judge.take(group, [ready[key] for key in ready if key[0].part == group])
        bad = sum(answer.bad for answer in ready.values())
        self._ready, self.counts = ready, {"good": len(ready) - bad, "bad": bad}
