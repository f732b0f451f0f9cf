"""What operators' answers do to later verdicts. Only an answer teaches: no quiet cycle does."""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import Detector, Finding, Vouching, part_of, under
from ssmon.model.judge import Judge, finding_of
from ssmon.model.likeness import point_of
from ssmon.model.measures import measures_of
from ssmon.model.parts import Member, Parts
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


@dataclass(frozen=True, eq=False)
class Answer:
    """All that is needed of one answered cycle. `score` is the fitted detector's."""

    bad: bool
    kind: str | None
    point: FloatArray
    score: float
    description: Arrays
    reach: Arrays

    @classmethod
    def of(cls, member: Member, cycle: Cycle, bad: bool, kind: str | None = None) -> "Answer":
        detector, good = member.detector, member.good_range
        cycle = cycle.conformed(detector.channels, detector.rate_hz)
        described, reach = {}, {}
        if not bad:
            described = detector.description(cycle) if isinstance(detector, Vouching) else {}
            reach = bounds_in(cycle, good)
            if "measures.frame" in good:
                reach |= under("measures", measures_of([cycle], int(good["measures.frame"])))
        return cls(bad, kind, point_of(cycle, good), detector.score(cycle), described, reach)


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

    def sharpened(self, limit: float, anomalies: list[Answer]) -> float:
        """Below the anomalies' own scores, as far as good cycles allow."""
        scores, lowest = self._member.good_scores, min(answer.score for answer in anomalies)
        wary = scores.limit(min(WARY * self._alpha, 0.5))
        below = max(lowest - 0.2 * abs(lowest - self._usual), scores.limit(1 - _PLAINLY_GOOD))
        return min(limit, wary, below)

    def eased(self, limit: float, good: list[Answer]) -> float:
        """For a detector that cannot take cycles in: room for the scores of `good` ones."""
        highest = max((answer.score for answer in good), default=self._usual)
        return max(limit, highest + 0.25 * (highest - self._usual))

    @functools.cached_property
    def vouching(self) -> Detector | None:
        detector = self._member.detector
        if not (self.good and isinstance(detector, Vouching)):
            return None
        return detector.vouched_by([answer.description for answer in self.good])

    @functools.cached_property
    def good_range(self) -> Arrays:
        """The member's, widened to hold the good answers."""
        wide = dict(self._member.good_range)
        for reach in (answer.reach for answer in self.good):
            wide["lower"] = np.minimum(wide["lower"], reach["lower"])
            wide["upper"] = np.maximum(wide["upper"], reach["upper"])
            for name, (own,) in under("measures", part_of(reach, "measures")).items():
                if name in wide:  # an earlier release measured less
                    low, usual, high = wide[name]
                    wide[name] = np.stack([np.minimum(low, own), usual, np.maximum(high, own)])
        return wide

    @functools.cached_property
    def _usual(self) -> float:
        return float(np.median(self._member.scores.calibration))


class AnsweredJudge(Judge):
    """`answers` may be replaced, group by group, while it judges."""

    def __init__(self, model: Parts, learn: bool = False) -> None:
        super().__init__(model, learn)
        self.answers: dict[str | None, Answers] = {}

    def take(self, group: str | None, answers: Sequence[Answer]) -> None:
        """In place of the group's earlier ones."""
        assert self.model.limit
        ready = Answers(self.model.members[group], answers, self.model.limit.alpha)
        self.answers = {**self.answers, group: ready}

    def good_range(self, group: str | None) -> Arrays:
        known = self.answers.get(group)
        return known.good_range if known else super().good_range(group)

    def _early_limit(self, group: str | None) -> float:
        limit, known = super()._early_limit(group), self.answers.get(group)
        return known.eased(limit, known.good) if known else limit

    def _weighed(
        self, group: str | None, cycle: Cycle, finding: Finding | None
    ) -> tuple[Finding, float, str | None]:
        if not (known := self.answers.get(group)) or not (known.good or known.bad):
            return super()._weighed(group, cycle, finding)
        own = self.detectors[group]
        good, anomalies = known.look_alikes(cycle.conformed(own.channels, own.rate_hz))
        if known.vouching and not anomalies:
            return finding_of(known.vouching, cycle), self.chart(group).limit(), None
        finding, limit, _ = super()._weighed(group, cycle, finding)
        if anomalies:
            return finding, known.sharpened(limit, anomalies), _named(anomalies)
        return finding, known.eased(limit, good), None


def _named(anomalies: list[Answer]) -> str:
    ((kind, count),) = Counter(answer.kind for answer in anomalies).most_common(1)
    what = f"case{'s' * (count > 1)} of {kind}" if kind else f"anomal{'ies' if count > 1 else 'y'}"
    return f"like {count} earlier {what}"
