"""How well found steps match the true ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ssmon.cycles.cycle import CycleInfo, Step
from ssmon.segmentation.recurrence import Recurrence

TOLERANCE = 0.03  # of the cycle's length


def border_metrics(
    infos: Sequence[CycleInfo], found: Sequence[Sequence[Step]], judged: Sequence[int]
) -> dict[str, Any]:
    """The borders that recur in good cycles, and a comparison for the `judged` with true steps."""
    good = [n for n, info in enumerate(infos) if not info.is_bad][:500]
    recurrence = Recurrence.fit([[s.start / infos[n].samples for s in found[n][1:]] for n in good])
    usual_s = float(np.median([infos[n].duration_s for n in good] or [0]))
    metrics: dict[str, Any] = {"recurrent_borders_s": (recurrence.centres * usual_s).tolist()}
    if known := [n for n in judged if infos[n].steps]:
        f1 = [border_f1(found[n], infos[n].steps, infos[n].samples) for n in known]
        metrics["border_f1"] = float(np.mean(f1))
        metrics["covering"] = float(np.mean([covering(found[n], infos[n].steps) for n in known]))
    return metrics


def border_f1(found: Sequence[Step], true: Sequence[Step], samples: int) -> float:
    """Each true border can be met by one found border, within 3 % of the cycle's length."""
    ours, theirs = ([step.start for step in steps[1:]] for steps in (found, true))
    free, hits = list(ours), 0
    for border in theirs:
        near = [own for own in free if abs(own - border) <= TOLERANCE * samples]
        if near:
            free.remove(near[0])
            hits += 1
    return 2 * hits / (len(ours) + len(theirs)) if ours or theirs else 1.0


def covering(found: Sequence[Step], true: Sequence[Step]) -> float:
    """Each true step's best overlap with a found one, over their union, weighted by its length."""

    def overlap(one: Step, other: Step) -> float:
        shared = max(min(one.stop, other.stop) - max(one.start, other.start), 0)
        return shared / (one.stop - one.start + other.stop - other.start - shared)

    best = [max((overlap(step, own) for own in found), default=0.0) for step in true]
    return float(np.average(best, weights=[step.stop - step.start for step in true]))
