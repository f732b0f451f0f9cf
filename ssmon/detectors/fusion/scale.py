"""Put the views' distances on one scale, and fuse them."""

from dataclasses import dataclass

import numpy as np

from ssmon.arrays import BoolArray, FloatArray

# A few cycles cannot show how far good ones range in level, spectrum or their worst moment: the
# next may come from another machine or batch. So those distances start from a wide spread, worth
# two cycles, and from a low weight, which has risen halfway to full weight at 30 cycles.
_PRIOR_CYCLES, _PRIOR_SPREAD = 2, 0.5
_FIRST_WEIGHT, _HALFWAY_CYCLES = 0.2, 30


@dataclass(frozen=True)
class Scale:
    """One number per distance in each field."""

    offset: FloatArray
    middle: FloatArray
    spread: FloatArray
    weight: FloatArray

    @classmethod
    def fit(cls, distances: FloatArray, trusted: BoolArray) -> "Scale":
        """From good cycles x out-of-fold distances. The `trusted` ones start at full weight."""
        count = len(distances)
        offset = 0.05 * np.median(distances, axis=0) + 1e-6
        logs = np.log(distances + offset)
        middle = np.median(logs, axis=0)
        above = np.maximum(logs - middle, 0)
        # A bad cycle among the good ones must not widen the scale without bound.
        above = np.minimum(above, 4 * np.quantile(above, 0.75, axis=0) + 0.3)
        prior = _PRIOR_CYCLES * np.where(trusted, 0.03, _PRIOR_SPREAD) ** 2
        spread = np.sqrt((2 * (above**2).sum(axis=0) + prior) / (count + _PRIOR_CYCLES))
        earned = _FIRST_WEIGHT + (1 - _FIRST_WEIGHT) * count / (count + _HALFWAY_CYCLES)
        return cls(offset, middle, spread, np.where(trusted, 1, earned))

    def excess(self, distances: FloatArray) -> FloatArray:
        """In spreads of the log distance. Unlike a rank, it goes on past the training range."""
        return (np.log(distances + self.offset) - self.middle) / self.spread

    def parts(self, distances: FloatArray) -> FloatArray:
        """What each distance brings to the score. One that is below the usual brings little."""
        return self.weight * np.logaddexp(0, self.excess(distances) + 1)

    def score(self, distances: FloatArray) -> float:
        """In a sum of cubes one view far out sets the score, and several a little out add up."""
        return float((self.parts(distances) ** 3).sum())
