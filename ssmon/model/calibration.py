"""Fit a detector so that there are scores of good cycles that it was not fitted on."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from ssmon.arrays import FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import Detector, FitContext, under
from ssmon.detectors.features import FeatureDetector
from ssmon.errors import ConfigError, InputError, TooFewCycles
from ssmon.limits.base import Separation
from ssmon.model.measures import good_measures
from ssmon.model.model import KnownScore, Member, Role
from ssmon.progress import track
from ssmon.settings import Probability
from ssmon.signal.ranges import good_range

# From this many cycles on, holding some out costs a detector little.
_PLENTY = {"cheap": 2000, "partial": 60, "costly": 0}
_FEWEST_SCORES = 3


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """Neither choice depends on α, so that changing the limit never retrains."""

    method: Literal["auto", "holdout", "crossfit"] = "auto"
    share: Probability = 0.3
    folds: Annotated[int, Ge(2)] = 20

    def fit(
        self,
        detector: Detector,
        good: CycleSet,
        context: FitContext,
        done: tuple[Detector, FloatArray] | None = None,
    ) -> Member:
        """`good` is in time order, and so are the scores. `done` is a cross-fit made already."""
        plenty = len(good) >= _PLENTY[detector.refit()] and not detector.online
        held_out = self.method == "holdout" or (self.method == "auto" and plenty)
        aside = max(round(self.share * len(good)), _FEWEST_SCORES) if held_out else 1
        need = max(detector.fewest_cycles + (_FEWEST_SCORES if held_out else 1), _FEWEST_SCORES)
        if len(good) < need:
            raise TooFewCycles(
                f"The detector {detector.name} needs at least {need} good cycles to learn and to "
                f"set a limit, and has {len(good)}. Record more, or use all with split=deploy."
            )
        aside = min(aside, len(good) - detector.fewest_cycles)
        order = np.random.default_rng(context.seed).permutation(len(good))
        separation: Separation
        if held_out:
            training, kept = good.take(np.sort(order[aside:])), good.take(np.sort(order[:aside]))
            context = dataclasses.replace(context, held_out=kept)
            fitted, separation = detector.fit(training, context), "holdout"
            calibration = scored(fitted, kept, "calibration")
        else:
            training, fitted = good, done[0] if done else detector.fit(good, context)
            keeps_network = detector.refit() != "cheap" and isinstance(detector, FeatureDetector)
            separation = "partial" if keeps_network else "crossfit"
            scores = done[1] if done else fitted.cross_scores(good, order % self.folds, context)
            pairs = zip(good.infos, scores.tolist(), strict=True)
            calibration = [KnownScore(info.id, "calibration", score) for info, score in pairs]
        if fitted.memorises():
            own = [row._replace(role="training") for row in calibration]
        else:
            own = scored(fitted, training, "training")
        good = good.conformed(fitted.channels, fitted.rate_hz)
        _refuse_one_score(fitted, good[0], [row.score for row in calibration])
        reach = good_range(good) | under("measures", good_measures(good))
        return Member(fitted, (*own, *calibration), separation, reach)


def _refuse_one_score(fitted: Detector, good: Cycle, scores: list[float]) -> None:
    """Good cycles may all score alike. But if wrecked ones do too, nothing could ever alarm."""
    if min(scores) < max(scores):
        return
    size = np.abs(good.values).max(axis=0) + 1
    noise = np.random.default_rng(0).standard_normal(good.values.shape)
    steps = np.sign(np.sin(np.linspace(0, 23, good.samples)))[:, None]
    for change in (noise, steps, -steps):
        try:
            if fitted.score(good.replace(values=good.values + 100 * size * change)) != scores[0]:
                return
        except InputError:  # it would not pass as good
            return
    raise ConfigError(
        f"The detector {fitted.name} gives every cycle the score {scores[0]:g}, even one drowned "
        "in noise, so it could never alarm. Record more cycles, or change its settings."
    )


def scored(detector: Detector, cycles: CycleSet, role: Role) -> list[KnownScore]:
    return [
        KnownScore(cycle.id, role, detector.score(cycle), cycle.is_bad)
        for cycle in track(cycles, f"Scoring {role} cycles")
    ]
