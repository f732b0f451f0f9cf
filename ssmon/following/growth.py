"""Fit a model on the parts that have passed, so that a short teach-in becomes a long one.

The taught model stays the anchor: a cycle must pass both. So a grown model can only sharpen the
monitor, and a slow fault still alarms where the taught model would. Only an engineer can let such a
model replace the anchor.
"""

import dataclasses
from collections.abc import Iterable

from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import FitContext, Screens, Vouching
from ssmon.detectors.common.kept import most_kept
from ssmon.following.answers import AnsweredJudge
from ssmon.limits.conformal import Conformal
from ssmon.model.calibration import Calibration
from ssmon.model.fitting import Plan
from ssmon.model.model import Model
from ssmon.model.parts import Member, Parts

# A model grows once there are so many times its cycles, and at least so many.
_STEP, FEWEST = 1.5, 60
# After so many false alarms, if that is twice what α leads one to expect, a new anchor is proposed.
_ENOUGH_FALSE_ALARMS = 3


def can_grow(member: Member) -> bool:
    """It takes a detector that is quick to fit, resists bad cycles, and takes in answers."""
    return isinstance(member.detector, Screens) and isinstance(member.detector, Vouching)


def most_parts(member: Member) -> int:
    """How many of the latest parts a fit takes."""
    return most_kept(len(member.detector.channels))


def learned_from(member: Member) -> int:
    """The number of cycles that it was given."""
    return sum(row.role in ("calibration", "dropped") for row in member.known)


def next_size(anchor: Member, grown: Member | None) -> int | None:
    """From how many parts on a model is due to grow, or None if it has stopped growing."""
    have, most = max(learned_from(one) for one in (anchor, grown) if one), most_parts(anchor)
    if not can_grow(anchor) or have * 1.2 > most:
        return None
    return min(max(round(_STEP * have), FEWEST), most)


def wants_a_new_anchor(
    false_alarms: int, among: int, parts: int, anchor: Member, alpha: float
) -> bool:
    """From the `false_alarms` `among` the latest good parts that `anchor` has judged, and the
    number of `parts` that a new one would be fitted on."""
    often = false_alarms >= max(_ENOUGH_FALSE_ALARMS, 2 * alpha * among)
    enough = max(FEWEST, min(learned_from(anchor), most_parts(anchor)))
    return often and can_grow(anchor) and parts >= enough


def fitted_on(parts: CycleSet, anchor: Member) -> Member:
    """A member like `anchor`, without a limit. Screening leaves out parts that are plainly bad."""
    detector = anchor.detector
    parts = parts.conformed(detector.channels, detector.rate_hz)
    plan = Plan(detector=detector, calibration=Calibration(blocks="never", together="none"))
    member = plan.fit(parts, CycleSet([]), FitContext()).members[None]
    return dataclasses.replace(member, probes=())


def judge_of(grown: Member, group: str | None, model: Parts) -> AnsweredJudge:
    """The judge of a `grown` member. Its false alarms add to those of the `model` that is its
    anchor, so it gets half of that one's α."""
    assert model.limit
    alone = Model({group: grown}, model.segmenter, model.group_by, reading=model.reading)
    return AnsweredJudge(alone.with_limit(Conformal(alpha=model.limit.alpha / 2)))


def forgets(old: AnsweredJudge, new: AnsweredJudge, anomalies: Iterable[Cycle]) -> bool:
    """Whether `new` would pass a confirmed anomaly on which `old` alarms."""
    return any(not new.would_alarm(cycle) and old.would_alarm(cycle) for cycle in anomalies)
