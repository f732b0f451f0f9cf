"""Judge with all that has been learned since the fit: operators' answers, and a grown model."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import Detector, Finding, Vouching, part_of, under
from ssmon.model.judge import Judge, Weighed, finding_of
from ssmon.model.likeness import point_of
from ssmon.model.measures import measures_of
from ssmon.model.parts import Member, Parts
from ssmon.model.verdict import Verdict
from ssmon.signal.ranges import bounds_in

# The latest that count, of the good cycles and of the anomalies.
MOST_ANSWERS = 200
# Look-alikes are nearer to each other than this share of the way to a usual cycle.
# It and `WARY` were chosen on the suite and screw driving; see scripts/studies/later.py.
NEAR = 0.8
# A look-alike of an anomaly alarms as if α were this many times as large.
WARY = 2.0
# Even so, no cycle alarms that scores like this share of the good ones.
_PLAINLY_GOOD = 0.8
# The detail of a verdict whose alarm, score and limit are those of the grown model.
GROWN = "by_grown_model"


@dataclass(frozen=True, eq=False)
class Answer:
    """All that is needed of one answered cycle. `score` is the fitted detector's."""

    bad: bool
    kind: str | None
    point: FloatArray
    score: float
    description: Arrays
    reach: Arrays
    reviewed: bool = True

    @classmethod
    def of(
        cls, member: Member, cycle: Cycle, bad: bool, kind: str | None = None, reviewed: bool = True
    ) -> "Answer":
        detector, good = member.detector, member.good_range
        cycle = cycle.conformed(detector.channels, detector.rate_hz)
        described, reach = {}, {}
        if not bad:
            described = detector.description(cycle) if isinstance(detector, Vouching) else {}
            reach = bounds_in(cycle, good)
            if "measures.frame" in good:
                reach |= under("measures", measures_of([cycle], int(good["measures.frame"])))
        point, score = point_of(cycle, good), detector.score(cycle)
        return cls(bad, kind, point, score, described, reach, reviewed)


class Answers:
    """Those for one member, oldest first. The member itself stays as it was fitted."""

    def __init__(self, member: Member, answers: Sequence[Answer], alpha: float) -> None:
        self._member, self._alpha = member, alpha
        self.good = [answer for answer in answers if not answer.bad][-MOST_ANSWERS:]
        self.bad = [answer for answer in answers if answer.bad][-MOST_ANSWERS:]

    def look_alikes(self, cycle: Cycle) -> tuple[list[Answer], list[Answer]]:
        """Among the good cycles, and among the anomalies that are nearer than any of those."""
        point = point_of(cycle.select(self._member.detector.channels), self._member.good_range)
        good, bad = (
            np.linalg.norm(np.reshape([a.point for a in own], (-1, len(point))) - point, axis=1)
            for own in (self.good, self.bad)
        )
        reach = NEAR * float(np.linalg.norm(point))
        return (
            [self.good[n] for n in np.flatnonzero(good < reach)],
            [self.bad[n] for n in np.flatnonzero(bad <= good.min(initial=reach))],
        )

    def is_high(self, finding: Finding) -> bool:
        """Whether any answer could change its verdict. Most cycles are plainly good."""
        return finding.score > self._plainly_good or finding.plain_fault is not None

    def sharpened(self, limit: float, anomalies: list[Answer]) -> float:
        """Below the anomalies' own scores, as far as good cycles allow."""
        scores, lowest = self._member.good_scores, min(answer.score for answer in anomalies)
        wary = scores.limit(min(WARY * self._alpha, 0.5))
        below = max(lowest - 0.2 * abs(lowest - self._usual), self._plainly_good)
        return min(limit, wary, below)

    def eased(self, limit: float, good: list[Answer]) -> float:
        """For a detector that cannot take cycles in: room for the scores of `good` ones."""
        room = (one.score + 0.25 * one.reviewed * (one.score - self._usual) for one in good)
        return max([limit, *room])

    def discount(self, good: list[Answer]) -> float:
        """How much higher than usual the look-alikes of these `good` ones may score."""
        return self.eased(self._usual, good) - self._usual

    def vouched(self, cycle: Cycle, finding: Finding, limit: float) -> Finding:
        """The `finding` as it is with the good answers. One that no engineer has reviewed helps
        only a cycle that scores no higher, and is as near to it as good ones are to each other."""
        if not self.is_high(finding):
            return finding
        is_mild = not finding.plain_fault and limit < finding.score <= self._highest_unreviewed
        if (
            is_mild
            and self._with_all
            and not self.is_high(own := finding_of(self._with_all, cycle))
        ):
            return own
        return finding_of(self._with_reviewed, cycle) if self._with_reviewed else finding

    @functools.cached_property
    def _highest_unreviewed(self) -> float:
        return max((one.score for one in self.good if not one.reviewed), default=-np.inf)

    @functools.cached_property
    def _with_all(self) -> Detector | None:
        return self._vouched_by(self.good)

    @functools.cached_property
    def _with_reviewed(self) -> Detector | None:
        return self._vouched_by([answer for answer in self.good if answer.reviewed])

    def _vouched_by(self, good: list[Answer]) -> Detector | None:
        detector = self._member.detector
        if not (good and isinstance(detector, Vouching)):
            return None
        return detector.vouched_by([answer.description for answer in good])

    @functools.cached_property
    def good_range(self) -> Arrays:
        """The member's, widened to hold the good answers that an engineer has reviewed."""
        wide = dict(self._member.good_range)
        for reach in (answer.reach for answer in self.good if answer.reviewed):
            wide["lower"] = np.minimum(wide["lower"], reach["lower"])
            wide["upper"] = np.maximum(wide["upper"], reach["upper"])
            for name, (own,) in under("measures", part_of(reach, "measures")).items():
                if name in wide:  # an earlier release measured less
                    low, usual, high = wide[name]
                    wide[name] = np.stack([np.minimum(low, own), usual, np.maximum(high, own)])
        return wide

    @functools.cached_property
    def _plainly_good(self) -> float:
        return self._member.good_scores.limit(max(1 - _PLAINLY_GOOD, self._alpha))

    @functools.cached_property
    def _usual(self) -> float:
        return float(np.median(self._member.scores.calibration))


class AnsweredJudge(Judge):
    """`answers` may be replaced, group by group, while it judges.

    `grown` holds, by group, the judge of a model that was fitted on parts that passed. It is asked
    only about cycles that this one passes, so it can add alarms and never take one away.
    """

    def __init__(self, model: Parts, learn: bool = False) -> None:
        super().__init__(model, learn)
        self.answers: dict[str | None, Answers] = {}
        self.grown: dict[str | None, AnsweredJudge] = {}

    def take(self, group: str | None, answers: Sequence[Answer]) -> None:
        """In place of the group's earlier ones."""
        assert self.model.limit
        ready = Answers(self.model.members[group], answers, self.model.limit.alpha)
        self.answers = {**self.answers, group: ready}

    def add(self, group: str | None, cycles: Sequence[Cycle], bad: bool, reviewed: bool) -> None:
        """One more answer for each of the prepared `cycles`, here and in the grown model."""
        member, known = self.model.members[group], self.answers.get(group)
        more = [Answer.of(member, cycle, bad, reviewed=reviewed) for cycle in cycles]
        self.take(group, [*known.good, *known.bad, *more] if known else more)
        if grown := self.grown.get(group):
            grown.add(group, cycles, bad, reviewed)

    def copy(self) -> "AnsweredJudge":
        """One that knows the same, and whose verdicts move no chart or memory of this one."""
        other = AnsweredJudge(self.model)
        other.answers, other.grown = self.answers, {g: j.copy() for g, j in self.grown.items()}
        return other

    def with_good(
        self, group: str | None, cycles: Sequence[Cycle], reviewed: bool
    ) -> "AnsweredJudge":
        """A copy that has these prepared `cycles` as good answers too, to try what they do."""
        other = self.copy()
        other.add(group, cycles, bad=False, reviewed=reviewed)
        return other

    def good_range(self, group: str | None) -> Arrays:
        known = self.answers.get(group)
        return known.good_range if known else super().good_range(group)

    def _early_limit(self, group: str | None) -> float:
        limit, known = super()._early_limit(group), self.answers.get(group)
        return known.eased(limit, known.good) if known else limit

    def _is_odd(self, group: str | None, cycle: Cycle) -> bool:
        grown = self.grown.get(group)
        return super()._is_odd(group, cycle) or bool(grown and grown._is_odd(group, cycle))

    def _verdict(self, group: str | None, cycle: Cycle, finding: Finding | None) -> Verdict:
        verdict, grown = super()._verdict(group, cycle, finding), self.grown.get(group)
        if grown and not verdict.alarm and (second := grown._verdict(group, cycle, None)).alarm:
            return dataclasses.replace(second, details={**second.details, GROWN: 1.0})
        return verdict

    def _weighed(self, group: str | None, cycle: Cycle, finding: Finding | None) -> Weighed:
        finding, limit, *_ = plain = super()._weighed(group, cycle, finding)
        if not (known := self.answers.get(group)) or not (known.good or known.bad):
            return plain
        own = self.detectors[group]
        good: list[Answer] = []
        if (known.bad and known.is_high(finding)) or not isinstance(own, Vouching):
            good, anomalies = known.look_alikes(cycle.conformed(own.channels, own.rate_hz))
            if anomalies:
                return Weighed(finding, known.sharpened(limit, anomalies), _named(anomalies))
        if not isinstance(own, Vouching):
            return Weighed(finding, known.eased(limit, good), None, known.discount(good))
        return Weighed(known.vouched(cycle, finding, limit), limit)


def _named(anomalies: list[Answer]) -> str:
    ((kind, count),) = Counter(answer.kind for answer in anomalies).most_common(1)
    what = f"case{'s' * (count > 1)} of {kind}" if kind else f"anomal{'ies' if count > 1 else 'y'}"
    return f"like {count} earlier {what}"
