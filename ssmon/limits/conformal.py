"""The default limit, and the p-value that every verdict carries."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.limits.base import Limit, Scores, Threshold

_SEPARATION = {
    "holdout": "held-out",
    "crossfit": "cross-fitted",
    "partial": "partly cross-fitted",
}


class GoodScores:
    """The distribution of a new good cycle's score, from out-of-sample scores of good cycles.

    Up to the largest score it is the conformal one, which assumes only that good cycles are
    exchangeable. Past it, the top k scores are taken to exceed the next one, u, by exponential
    amounts of mean m. Allowing for the error in u and m, a new score then exceeds u + tm with
    probability (k + 1) / (n + 1) x (1 + t/k)^-k.
    """

    def __init__(self, scores: FloatArray) -> None:
        self._sorted = np.sort(scores)
        self._count = len(scores)
        self._top = min(math.ceil(1.5 * math.sqrt(self._count)), self._count - 1)
        self._base = float(self._sorted[-self._top - 1])
        self._excess = float((self._sorted[-self._top - 1 :] - self._base).sum())

    def p_value(self, score: float) -> float:
        """The probability that a good cycle scores `score` or more."""
        at_least = self._count - int(np.searchsorted(self._sorted, score))
        if at_least or not self._excess:
            return (at_least + 1) / (self._count + 1)
        tail = (self._top + 1) * (1 + (score - self._base) / self._excess) ** -self._top
        return max(min(tail, 1.0) / (self._count + 1), 1e-300)

    def limit(self, alpha: float) -> float:
        """The score above which the p-value is at most `alpha`."""
        allowed = math.floor(_exact(alpha) * (self._count + 1))
        if allowed:
            return float(self._sorted[-allowed])
        growth = ((self._top + 1) / (alpha * (self._count + 1))) ** (1 / max(self._top, 1))
        return max(float(self._base + self._excess * (growth - 1)), float(self._sorted[-1]))


def scores_needed(alpha: float) -> int:
    """The fewest calibration scores with which a conformal limit exists."""
    return math.ceil(1 / _exact(alpha)) - 1


def _exact(alpha: float) -> Fraction:
    # In floating point, 0.29 x 100 is below 29.
    return Fraction(alpha).limit_denominator(10**15)


@dataclass(frozen=True, kw_only=True)
class Conformal(Limit):
    """The smallest threshold that a new good cycle exceeds with probability at most α."""

    name = "conformal"

    def fit(self, scores: Scores) -> Threshold:
        value = GoodScores(scores.calibration).limit(self.alpha)
        have, need = len(scores.calibration), scores_needed(self.alpha)
        basis = f"{have} {_SEPARATION[scores.separation]} scores of good cycles"
        if scores.separation == "partial":
            basis += ", which the network has seen"
        rate = f"{100 * self.alpha:g} % false alarms"
        if have < need:
            return Threshold(
                value,
                f"This limit is an estimate, extrapolated from {basis}. To guarantee at most "
                f"{rate} takes {need} good cycles in calibration.",
            )
        if scores.separation != "holdout":
            return Threshold(
                value,
                f"From {basis}: close to {rate}. A strict guarantee takes {need} good "
                "cycles held out with calibration.method=holdout.",
            )
        note = f"From {basis}: at most {rate} on average, while the process stays as it was."
        return Threshold(value, note, guaranteed=True)
