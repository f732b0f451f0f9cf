"""A view of a few numbers per channel, against a blend of the nearest good cycles."""

from dataclasses import dataclass

import numpy as np

from ssmon.arrays import FloatArray, IntArray
from ssmon.signal.robust import tamed

# No number is taken to repeat more closely than 0.3 % of its channel's swing.
LEAST_VARIANCE = 1e-5


@dataclass(frozen=True)
class Neighbours:
    """`table` is good cycles x channels x numbers, less their `centre`.

    Few cycles show a number's variance poorly, so the share `pooling` of it is the channel's mean
    variance.
    """

    table: FloatArray
    centre: FloatArray
    squares: FloatArray
    pooling: float

    @classmethod
    def of(cls, good: FloatArray, pooling: float) -> "Neighbours":
        calm = tamed(good)
        centre = calm.mean(axis=0)
        return cls(calm - centre, centre, (calm - centre) ** 2, pooling)

    def distances(self, described: FloatArray, own: IntArray | None) -> FloatArray:
        """Cycles x channels, in standard deviations. Cycle `n` is judged as if the good cycle
        `own[n]` were not there."""
        offsets, weights = described - self.centre, self.weights(own)
        blend = _blend(self._apart(offsets, weights), own)
        left = offsets - (blend @ self.table.reshape(len(self.table), -1)).reshape(offsets.shape)
        return np.sqrt((left * left * weights).mean(axis=2))

    def weights(self, own: IntArray | None) -> FloatArray:
        """One over each number's variance."""
        count = len(self.table)
        sums = self.squares.sum(axis=0, dtype=float)[None]
        if own is not None:
            sums, count = np.maximum(sums - self.squares[own] * (count / (count - 1)), 0), count - 1
        variance = (sums / max(count - 1, 1)).astype(np.float32)
        pooled = variance.mean(axis=2, keepdims=True)
        return 1 / (variance + self.pooling * (pooled - variance) + LEAST_VARIANCE)

    def _apart(self, offsets: FloatArray, weights: FloatArray) -> FloatArray:
        """Cycles x good cycles. In a sum of the channels' distances, a faulty channel has little
        say in which good cycles are nearest."""
        weighted = offsets * weights
        squares = (-2 * weighted).swapaxes(0, 1) @ self.table.transpose(1, 2, 0)
        squares += weights.swapaxes(0, 1) @ self.squares.transpose(1, 2, 0)
        squares += np.vecdot(weighted, offsets).T[:, :, None]
        return np.sqrt(np.abs(squares, out=squares), out=squares).sum(axis=0)


def _blend(apart: FloatArray, own: IntArray | None) -> FloatArray:
    """Weights on the nearer half of the good cycles, 1/k on the k-th.

    So a bad cycle or two among them cannot vouch for their like. More than an eighth can: that is
    an operating point, and those more than twice as far away belong to another.
    """
    order = ranked(apart, own)
    count = order.shape[1]
    nearer = np.take_along_axis(apart, order[:, : (count + 1) // 2], axis=1)
    mates = mates_needed(apart.shape[1]) + (own is None)
    reach = 2 * nearer[:, :mates][:, -1:]
    shares = (nearer <= reach) / np.arange(1, nearer.shape[1] + 1, dtype=np.float32)
    blend = np.zeros_like(apart)
    np.put_along_axis(blend, order[:, : nearer.shape[1]], shares, axis=1)
    return blend / shares.sum(axis=1, keepdims=True)


def mates_needed(cycles: int) -> int:
    """How many others like it a good cycle needs among `cycles` to be at an operating point."""
    return max(cycles // 8, 2)


def ranked(apart: FloatArray, own: IntArray | None) -> IntArray:
    """The good cycles from nearest to farthest, for each row of `apart`, without its `own`."""
    if own is None:
        return apart.argsort(axis=1)
    apart[np.arange(len(own)), own] = np.inf
    return apart.argsort(axis=1)[:, :-1]
