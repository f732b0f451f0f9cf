"""A fitted monitor, and its verdicts."""

import dataclasses
import functools
import itertools
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle, CycleInfo
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import Detector, Finding, Region
from ssmon.detectors.fingerprint import Fingerprint
from ssmon.errors import InputError, SsmonError, StorageError, listed
from ssmon.limits.base import Chart, Limit, Scores, Separation, Threshold
from ssmon.limits.conformal import GoodScores, good_scores
from ssmon.model.amplitude import amplitude_alarm
from ssmon.model.reason import reason
from ssmon.model.sensitivity import TRIALS, blind_spots, sensitivity
from ssmon.readers.cut.combine import cropped
from ssmon.segmentation.base import Segmenter

Role: TypeAlias = Literal["training", "calibration", "validation", "dropped"]
_ONLINE_BLOCK = 256

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verdict:
    """`alarm` is `score > limit`. Only an alarm has `regions`, strongest first, and a `reason`."""

    cycle_id: str
    score: float
    limit: float
    alarm: bool
    p_value: float
    regions: tuple[Region, ...] = ()
    view: str | None = None
    group: str | None = None
    details: Mapping[str, float] = field(default_factory=dict)
    reason: str | None = None

    def as_dict(self) -> dict[str, Any]:
        regions = [vars(region).copy() for region in self.regions]
        return {**vars(self), "regions": regions, "details": dict(self.details)}


class KnownScore(NamedTuple):
    """The score of a cycle that was at hand when the model was made."""

    cycle_id: str
    role: Role
    score: float
    bad: bool = False


@dataclass(frozen=True)
class Member:
    """The detector of one group, with the scores from which any limit can be fitted.

    `probes` are good cycles to plant faults in. They are not saved, and what came of them is then
    in `saved_sensitivity`.
    """

    detector: Detector
    known: tuple[KnownScore, ...] = field(repr=False)
    separation: Separation
    good_range: Arrays = field(repr=False)
    threshold: Threshold | None = None
    probes: tuple[Cycle, ...] = field(default=(), repr=False)
    saved_sensitivity: Mapping[str, Any] | None = field(default=None, repr=False)

    @functools.cached_property
    def sensitivity(self) -> Mapping[str, Any] | None:
        """It takes longer than the fit, so it waits until it is asked for."""
        if self.probes and self.threshold and isinstance(self.detector, Fingerprint):
            return sensitivity(self.detector, self.threshold.value, self.probes)
        return self.saved_sensitivity

    @functools.cached_property
    def scores(self) -> Scores:
        def of(role: str) -> FloatArray:
            return np.array([row.score for row in self.known if row.role == role])

        return Scores(
            training=of("training"),
            calibration=of("calibration"),
            separation=self.separation,
            dropped=of("dropped"),
            tail=self.detector.usual_tail(),
            validation=of("validation"),
            validation_bad=np.array([r.bad for r in self.known if r.role == "validation"], bool),
            t2_dimensions=self.detector.t2_dimensions(),
            paper_limit=self.detector.paper_limit(),
        )

    @functools.cached_property
    def good_scores(self) -> GoodScores:
        return good_scores(self.scores)


@dataclass(frozen=True)
class Model:
    """One member per value of the field `group_by`, or a single one under the key None.

    Screening named the training cycles `suspects` and `apart`.
    """

    members: Mapping[str | None, Member]
    segmenter: Segmenter
    group_by: str | None = None
    limit: Limit | None = None
    reading: Mapping[str, Any] = field(default_factory=dict, repr=False)
    config: Mapping[str, Any] = field(default_factory=dict, repr=False)
    suspects: tuple[str, ...] = ()
    apart: tuple[str, ...] = ()

    @property
    def units(self) -> Mapping[str, str]:
        """Of the channels whose files stated one."""
        return self.reading.get("units") or {}

    def score(self, cycle: Cycle) -> Verdict:
        """Judge one cycle by itself. The model does not change."""
        return Judge(self)(cycle)

    def score_all(self, cycles: Iterable[Cycle]) -> Iterator[Verdict]:
        """Judge cycles in their order, so that an adaptive or EWMA limit follows them."""
        return map(Judge(self), cycles)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the model as a self-contained folder, in place of any model that is there.

        Its blind spots are logged as warnings.
        """
        from ssmon.model.store import save_model

        save_model(self, Path(folder))
        for line in self.blind_spots():
            log.warning("%s", line)

    def sensitivity(self, group: str | None = None) -> Mapping[str, Any] | None:
        """The smallest planted faults that alarm nine times in ten, for the default detector."""
        if group not in self.members:
            raise InputError(f"The model has no group '{group}', only {listed(self.members)}.")
        return self.members[group].sensitivity

    def blind_spots(self) -> list[str]:
        """Warnings, where a dead sensor or a gain of 30 % would pass."""
        return [line for g, m in self.members.items() for line in blind_spots(m.sensitivity, g)]

    def with_probes(self, cycles: CycleSet) -> "Model":
        """The same model, with some of the `cycles` that calibrated it to plant faults in."""
        members, groups = dict(self.members), cycles.grouped(self.group_by)
        for group, member in self.members.items():
            if isinstance(member.detector, Fingerprint):
                ids = {known.cycle_id for known in member.known if known.role == "calibration"}
                own = CycleSet(entry for entry in groups[group].entries if entry.info.id in ids)
                members[group] = dataclasses.replace(member, probes=tuple(own.spread(2 * TRIALS)))
        return dataclasses.replace(self, members=members)

    def with_limit(self, limit: Limit) -> "Model":
        """The same detectors under another limit."""
        members = {}
        for group, member in self.members.items():
            try:
                threshold = limit.fit(member.scores)
            except SsmonError as error:
                raise in_group(error, self.group_by, group) from None
            members[group] = dataclasses.replace(
                member, threshold=threshold, saved_sensitivity=None
            )
        return dataclasses.replace(self, members=members, limit=limit)

    def prepared(self, cycle: Cycle) -> Cycle:
        """`cycle` as the detector is to see it: cropped as in training, and with its steps."""
        cycle = cropped(cycle, self.reading.get("crop"))
        return cycle.replace(steps=self.segmenter.steps(cycle))

    def group_of(self, cycle: CycleInfo) -> str | None:
        group = cycle.value_of(self.group_by) if self.group_by else None
        if group not in self.members:
            raise InputError(
                f"Cycle '{cycle.id}' has {self.group_by} '{group}', and the model knows only "
                f"{listed(self.members)}. Fit a model with good cycles of '{group}' too."
            )
        return group


class Judge:
    """Gives verdicts in time order. `charts` holds each group's limit as it stands.

    With `learn`, a detector that has a running memory takes in each cycle that does not alarm,
    and an online one every cycle.
    """

    def __init__(self, model: Model, learn: bool = False) -> None:
        self.model, self._learn = model, learn
        self.detectors = {group: member.detector for group, member in model.members.items()}
        self.charts: dict[str | None, Chart] = {}

    def __call__(self, cycle: Cycle) -> Verdict:
        return next(self.all([cycle]))

    def all(self, cycles: Iterable[Cycle]) -> Iterator[Verdict]:
        """An online detector gets them in blocks, which is far quicker and gives the same."""
        for group, own in itertools.groupby(cycles, self.model.group_of):
            online, prepared = (
                self._learn and self.detectors[group].online,
                map(self.model.prepared, own),
            )
            self.chart(group)
            while block := list(itertools.islice(prepared, _ONLINE_BLOCK if online else 1)):
                if online:
                    findings, self.detectors[group] = self.detectors[group].follow(block)
                else:
                    findings = [self.detectors[group].explain(block[0])]
                yield from map(functools.partial(self._verdict, group), block, findings)

    def _verdict(self, group: str | None, cycle: Cycle, finding: Finding) -> Verdict:
        chart, score = self.chart(group), finding.score
        limit = chart.limit()
        if "warm_up" not in finding.details:
            chart.update(score)
        alarm = score > limit
        if self._learn and not alarm:
            self.detectors[group] = self.detectors[group].updated(cycle)
        member = self.model.members[group]
        p_value = member.good_scores.p_value(score)
        verdict = Verdict(cycle.id, score, limit, alarm, p_value, (), None, group, finding.details)
        if not alarm:
            return verdict
        why = reason(cycle.select(member.detector.channels), finding, member.good_range)
        return dataclasses.replace(verdict, regions=finding.regions, view=finding.view, reason=why)

    def early(self, beginning: Cycle) -> tuple[str, Region] | None:
        """An alarm in a cycle that is still running: what raised it, and where."""
        group = self.model.group_of(beginning)
        detector = self.detectors[group]
        beginning = cropped(beginning, self.model.reading.get("crop"))
        beginning = beginning.conformed(detector.channels, detector.rate_hz)
        if region := detector.early(beginning, self.chart(group).limit()):
            return detector.name, region
        region = amplitude_alarm(beginning, self.model.members[group].good_range)
        return None if region is None else ("amplitude", region)

    def chart(self, group: str | None) -> Chart:
        member = self.model.members[group]
        if self.model.limit is None or member.threshold is None:
            raise StorageError("This model has no limit yet. Use the one that fit-limits makes.")
        if group not in self.charts:
            self.charts[group] = self.model.limit.chart(member.threshold.value, member.scores)
        return self.charts[group]


def in_group(error: SsmonError, group_by: str | None, group: str | None) -> SsmonError:
    return type(error)(f"For {group_by} '{group}': {error}") if group_by else error
