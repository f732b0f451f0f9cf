"""Give verdicts on cycles in their order."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator

from ssmon.arrays import Arrays
from ssmon.cycles.cycle import UNMEASURED, Cycle
from ssmon.detectors.base import Finding, Region, Streaming, is_online
from ssmon.errors import StorageError
from ssmon.limits.base import Chart
from ssmon.model.amplitude import amplitude_alarm
from ssmon.model.parts import Parts
from ssmon.model.reason import reason
from ssmon.model.tolerances import violations
from ssmon.model.verdict import Verdict
from ssmon.readers.cut.combine import cropped

_ONLINE_BLOCK = 256


class Judge:
    """`charts` holds each group's limit as it stands.

    With `learn`, a detector that has a running memory takes in each cycle that does not alarm,
    and an online one every cycle.
    """

    def __init__(self, model: Parts, learn: bool = False) -> None:
        self.model, self._learn = model, learn
        self.detectors = {group: member.detector for group, member in model.members.items()}
        self.charts: dict[str | None, Chart] = {}

    def __call__(self, cycle: Cycle) -> Verdict:
        return next(self.all([cycle]))

    def all(self, cycles: Iterable[Cycle]) -> Iterator[Verdict]:
        """An online detector gets them in blocks, which is far quicker and gives the same."""
        for group, own in itertools.groupby(cycles, self.model.group_of):
            online = self._learn and is_online(self.detectors[group])
            prepared = map(self.model.prepared, own)
            self.chart(group)
            while block := list(itertools.islice(prepared, _ONLINE_BLOCK if online else 1)):
                findings: list[Finding] | list[None] = [None]
                if online and isinstance(detector := self.detectors[group], Streaming):
                    findings, self.detectors[group] = detector.follow(block)
                for cycle, finding in zip(block, findings, strict=True):
                    yield self._verdict(group, cycle, finding)

    def early(self, beginning: Cycle) -> tuple[str, Region] | None:
        """An alarm in a cycle that is still running: what raised it, and where."""
        group = self.model.group_of(beginning)
        detector = self.detectors[group]
        beginning = cropped(beginning, self.model.reading.get("crop"))
        beginning = beginning.conformed(detector.channels, detector.rate_hz)
        limit = self._early_limit(group)
        if isinstance(detector, Streaming) and (region := detector.early(beginning, limit)):
            return detector.name, region
        region = amplitude_alarm(beginning, self.good_range(group))
        return None if region is None else ("amplitude", region)

    def chart(self, group: str | None) -> Chart:
        member = self.model.members[group]
        if self.model.limit is None or member.threshold is None:
            raise StorageError("This model has no limit yet. Use the one that fit-limits makes.")
        if group not in self.charts:
            self.charts[group] = self.model.limit.chart(member.threshold.value, member.scores)
        return self.charts[group]

    def good_range(self, group: str | None) -> Arrays:
        return self.model.members[group].good_range

    def _early_limit(self, group: str | None) -> float:
        return self.chart(group).limit()

    def _weighed(
        self, group: str | None, cycle: Cycle, finding: Finding | None
    ) -> tuple[Finding, float, str | None]:
        """The finding, its limit, and any words to add to an alarm's reason."""
        return finding or self.detectors[group].explain(cycle), self.chart(group).limit(), None

    def _verdict(self, group: str | None, cycle: Cycle, finding: Finding | None) -> Verdict:
        finding, limit, remark = self._weighed(group, cycle, finding)
        member, score = self.model.members[group], finding.score
        broken = violations(self.model.tolerances, group, cycle)
        if "warm_up" not in finding.details:
            self.chart(group).update(score)
        verdict = Verdict(
            cycle.id,
            score,
            limit,
            alarm=score > limit or bool(broken),
            p_value=member.good_scores.p_value(score),
            group=group,
            details=finding.details,
            violations=tuple(words for words, _ in broken),
            unmeasured=str(cycle.meta.get(UNMEASURED, "")) or None,
        )
        if not verdict.alarm:
            if self._learn and isinstance(detector := self.detectors[group], Streaming):
                self.detectors[group] = detector.updated(cycle)
            return verdict
        said, regions = [*verdict.violations], tuple(region for _, region in broken)
        view: str | None = "tolerance"
        if score > limit:
            own = cycle.select(member.detector.channels)
            said.append(reason(own, finding, self.good_range(group)))
            view, regions = finding.view, regions + finding.regions
        why = "; ".join(filter(None, [*said, remark]))
        return dataclasses.replace(verdict, regions=regions, view=view, reason=why)
