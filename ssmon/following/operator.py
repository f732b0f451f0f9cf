"""Replay labelled cycles as the live monitor would judge them, with its growth and its answers."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.following import growth
from ssmon.following.answers import MOST_ANSWERS, Answer, AnsweredJudge
from ssmon.following.leniency import reasons_to_wait
from ssmon.following.review import dead_channels
from ssmon.model.model import Model
from ssmon.model.parts import Member, Parts
from ssmon.model.verdict import Verdict
from ssmon.settings import Natural


@dataclass(frozen=True, kw_only=True)
class Operator:
    """`delay` cycles are judged before an answer counts. Without it there is no operator.

    With `grows`, the model grows from the parts that pass. With an `engineer`, all that is proposed
    is accepted, and without one nothing is.
    """

    delay: Natural | None = None
    grows: bool = False
    engineer: bool = True


@dataclass
class _Learned:
    """Of one part type. `parts` passed or were called good, each with whether a person did that.
    `answers` are cycles, each with whether it is bad and whether it was reviewed. The latest
    `fresh_parts` of the parts have come since the anchor did."""

    parts: deque[tuple[Cycle, bool]]
    answers: list[tuple[Cycle, bool, bool]] = field(default_factory=list)
    due_at: int | None = None
    fresh_parts: int = 0


class Replay:
    """Call `judged` for each cycle in turn, and `answer` for those that the operator answers."""

    def __init__(self, model: Parts, settings: Operator) -> None:
        self._settings, self._judge = settings, AnsweredJudge(model, learn=True)
        self._learned = {
            group: _Learned(
                deque(maxlen=growth.most_parts(member)), due_at=growth.next_size(member, None)
            )
            for group, member in model.members.items()
        }

    def judged(self, cycle: Cycle) -> Verdict:
        verdict = self._judge(cycle)
        own = self._learned[verdict.group]
        if self._settings.grows and not verdict.alarm:
            own.parts.append((self._judge.model.prepared(cycle).replace(label=None), False))
            own.fresh_parts += 1
            if own.due_at and len(own.parts) >= own.due_at:
                self._grow(verdict.group, own)
        return verdict

    def would_alarm(self, cycle: Cycle) -> bool:
        """For an exam, from which nothing is learned."""
        return self._judge.would_alarm(cycle)

    def answer(self, cycle: Cycle, bad: bool) -> None:
        model = self._judge.model
        group, cycle = model.group_of(cycle), model.prepared(cycle).replace(label=None)
        own, reviewed = self._learned[group], False
        if not bad:
            if dead_channels(cycle, model.members[group]):
                return
            reviewed = bool(reasons_to_wait(self._judge, group, [cycle], self._anomalies(own)))
            if reviewed and not self._settings.engineer:
                return
            own.fresh_parts += 1
            own.parts.append((cycle, True))
        own.answers.append((cycle, bad, reviewed))
        self._judge.add(group, [cycle], bad, reviewed)
        if self._settings.grows and self._settings.engineer and not bad:
            self._propose(group, own)

    def _grow(self, group: str | None, own: _Learned) -> None:
        member, trial = self._fitted(group, own), self._judge.copy()
        trial.grown[group] = growth.judge_of(member, group, trial.model)
        self._teach(trial.grown[group], group, own)
        own.due_at = growth.next_size(trial.model.members[group], member)
        if not growth.forgets(self._judge, trial, self._anomalies(own)):
            self._judge.grown = trial.grown

    def _propose(self, group: str | None, own: _Learned) -> None:
        """Replace the anchor, if that is due."""
        old, alarmed = self._judge, [said for _, said in own.parts][-own.fresh_parts :]
        assert old.model.limit
        counts = sum(alarmed), len(alarmed), len(own.parts)
        if not growth.wants_a_new_anchor(*counts, old.model.members[group], old.model.limit.alpha):
            return
        members = {**old.model.members, group: self._fitted(group, own)}
        model = Model(**{**vars(old.model), "members": members}).with_limit(old.model.limit)
        self._judge = AnsweredJudge(model, learn=True)
        self._judge.answers = old.answers
        self._judge.grown = {other: one for other, one in old.grown.items() if other != group}
        own.due_at = growth.next_size(members[group], None)
        own.fresh_parts = 0
        self._teach(self._judge, group, own)

    def _fitted(self, group: str | None, own: _Learned) -> Member:
        cycles = CycleSet.of(cycle for cycle, _ in own.parts)
        return growth.fitted_on(cycles, self._judge.model.members[group])

    def _teach(self, judge: AnsweredJudge, group: str | None, own: _Learned) -> None:
        member, latest = judge.model.members[group], own.answers[-2 * MOST_ANSWERS :]
        judge.take(group, [Answer.of(member, c, bad, reviewed=seen) for c, bad, seen in latest])

    def _anomalies(self, own: _Learned) -> list[Cycle]:
        return [cycle for cycle, bad, _ in own.answers if bad][-MOST_ANSWERS:]


def replayed(model: Parts, cycles: Iterable[Cycle], settings: Operator) -> Iterator[Verdict]:
    """With an operator who answers only alarms, and answers them rightly. A cycle's label is looked
    at only after its verdict, and only if it alarmed."""
    replay = Replay(model, settings)
    waiting: deque[tuple[int, Cycle]] = deque()
    for number, cycle in enumerate(cycles):
        yield (verdict := replay.judged(cycle))
        if settings.delay is not None and verdict.alarm and cycle.label != "unlabelled":
            waiting.append((number + settings.delay, cycle))
        while waiting and waiting[0][0] <= number:
            due = waiting.popleft()[1]
            replay.answer(due, due.is_bad)


def answered(model: Parts, cycles: Iterable[Cycle], delay: int) -> Iterator[Verdict]:
    """`replayed` without growth."""
    return replayed(model, cycles, Operator(delay=delay))
