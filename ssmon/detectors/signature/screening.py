"""Find the cycles that were given as good and do not belong with the others."""

import math

import numpy as np

from ssmon.arrays import Arrays, BoolArray, FloatArray
from ssmon.detectors.signature.description import rows_of
from ssmon.detectors.signature.distance import Neighbours
from ssmon.detectors.signature.fusion import Fusion
from ssmon.detectors.signature.reference import Encoder, Recipe, Reference, cross_fitted
from ssmon.detectors.signature.windows import MARGIN, Windows

# From this many cycles on, four that are alike are a kind. Among fewer it takes an eighth of them.
_HUNDREDS = 200
# From this many cycles on, one that has no look-alike at all counts as so much odder. Chosen on
# the suite and on screw driving, to drop a NOK screw and keep a rare recording.
_ENOUGH_TO_BE_LONE, _LONE = 16, 1.6
# The length is one number among many, so a recording that was cut short scores hardly higher.
_WRONG_LENGTH = 5


def outlier_scores(good: Arrays, recipe: Recipe) -> tuple[FloatArray, BoolArray]:
    """Each cycle's score against the four fifths that lie closest together, and whether enough
    others are like it to make a kind of good cycle.

    Bad cycles among the good ones widen every scale and vouch for each other, so that their scores
    against all the others would understate them.
    """
    count = len(good["samples"])
    apart = _distances_between(good, recipe)
    nearest = np.sort(apart, axis=1)
    isolation = nearest[:, : count // 2].mean(axis=1)
    in_core = np.argsort(np.argsort(-isolation, kind="stable")) >= math.ceil(count / 5)
    core = rows_of(good, in_core)
    own = cross_fitted(core, np.arange(in_core.sum()) % 3, recipe)
    fusion, scores = Fusion.of(own, recipe.weights), np.empty(count)
    scores[in_core] = fusion.scores(own)
    others = Reference.of(core, recipe).log_distances(rows_of(good, ~in_core))
    scores[~in_core] = fusion.scores(others)
    scores[Windows.of(core, MARGIN).has_wrong_length(good)] *= _WRONG_LENGTH
    # Two cycles are alike if they lie half as far from each other as from most cycles.
    mates = (apart < nearest[:, [count // 2]] / 2).sum(axis=1)
    if count >= _ENOUGH_TO_BE_LONE:
        scores[mates == 0] *= _LONE
    return scores, mates >= (3 if count >= _HUNDREDS else max(count // 8, 2))


def _distances_between(good: Arrays, recipe: Recipe) -> FloatArray:
    """Cycles x cycles, as a geometric mean over the views."""
    rows = Encoder.of(good, recipe)[1]
    logs = [np.log(Neighbours.of(own, 1).between() + 1e-6) / 2 for own in rows.values()]
    return np.exp(np.mean(logs, axis=0))
