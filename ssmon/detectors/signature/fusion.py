"""Make one score of a cycle's distances in all views."""

from dataclasses import dataclass

import numpy as np

from ssmon.arrays import Arrays, FloatArray

# How sharply a distance stops counting below the usual one.
_SHARPNESS = 8


@dataclass(frozen=True)
class Fusion:
    """The score is the weighted geometric mean of the distances, each as a multiple of the `usual`
    one of good cycles. So no view needs a scale of its own, and 1 is a usual good cycle.

    A distance below the usual one counts as usual: a ring that is too quiet lies near every curve,
    and that must not excuse its level.
    """

    usual: Arrays
    weights: dict[str, float]
    usual_score: float = 1.0

    @classmethod
    def of(cls, good: Arrays, weights: dict[str, float]) -> "Fusion":
        """From the cross-fitted log distances of `good` cycles."""
        usual = {name: np.median(values, axis=0) for name, values in good.items()}
        return cls(usual, weights, float(np.median(cls(usual, weights).scores(good))))

    def scores(self, log_distances: Arrays) -> FloatArray:
        total = sum(self.contributions(log_distances).values())
        return np.exp(total / sum(self.weights.values())) / self.usual_score

    def contributions(self, log_distances: Arrays) -> Arrays:
        """What each view adds to the logarithm of each cycle's score, but for a common factor."""
        found = {}
        for name, weight in self.weights.items():
            excess = np.logaddexp(0, _SHARPNESS * (log_distances[name] - self.usual[name]))
            found[name] = excess.sum(axis=1) * (weight / _SHARPNESS / excess.shape[1])
        return found
