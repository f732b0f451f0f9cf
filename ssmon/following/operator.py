"""Replay labelled cycles to an operator who answers only alarms, and answers them rightly."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ssmon.cycles.cycle import Cycle
from ssmon.following.answers import Answer, AnsweredJudge
from ssmon.following.review import dead_channels
from ssmon.model.parts import Parts
from ssmon.model.verdict import Verdict
from ssmon.settings import Natural


@dataclass(frozen=True, kw_only=True)
class Operator:
    """`delay` cycles are judged before an answer counts. Without it there is no operator."""

    delay: Natural | None = None


def answered(model: Parts, cycles: Iterable[Cycle], delay: int) -> Iterator[Verdict]:
    """A cycle's label is looked at only after its verdict, and only if it alarmed."""
    judge = AnsweredJudge(model, learn=True)
    waiting: deque[tuple[int, Cycle]] = deque()
    answers: dict[str | None, list[Answer]] = defaultdict(list)
    for number, cycle in enumerate(cycles):
        yield (verdict := judge(cycle))
        if verdict.alarm and cycle.label != "unlabelled":
            waiting.append((number, cycle))
        while waiting and waiting[0][0] <= number - delay:
            due = waiting.popleft()[1]
            member = model.members[group := model.group_of(due)]
            if due.is_bad or not dead_channels(due, member):
                answers[group].append(Answer.of(member, model.prepared(due), due.is_bad))
                judge.take(group, answers[group])
