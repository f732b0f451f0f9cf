"""The changepoint recurrence distribution (Reich 2019, Section 3.2.2) as a mixture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import FloatArray

_NARROWEST, _WIDEST = 0.008, 0.06
_LEAST_SHARE = 0.5


@dataclass(frozen=True)
class Recurrence:
    """A Gaussian for each border that at least half of the cycles have, over a flat background of
    spurious ones. Places are shares of the cycle's length, where the thesis counts blocks.
    `counts` are per cycle, and the last is the background's."""

    centres: FloatArray
    widths: FloatArray
    counts: FloatArray

    @classmethod
    def fit(cls, borders: Sequence[Sequence[float]]) -> "Recurrence":
        places, cycles = np.array([place for own in borders for place in own]), max(len(borders), 1)
        grid = np.linspace(0, 1, 201)
        heights = np.histogram(places, 201, (-0.0025, 1.0025))[0]
        smooth = np.convolve(heights, np.exp(-0.5 * (np.arange(-9, 10) / 2.5) ** 2), "same")
        padded = np.pad(smooth, 1)
        centres = grid[(smooth > padded[:-2]) & (smooth >= padded[2:]) & (smooth > 0.1 * cycles)]
        mixture = cls(centres, np.full(len(centres), 0.015), np.ones(len(centres) + 1))
        while True:
            mixture = mixture._refined(places, cycles)
            if not len(mixture.centres) or mixture.counts[:-1].min() >= _LEAST_SHARE:
                order = np.argsort(mixture.centres)
                return cls(
                    mixture.centres[order], mixture.widths[order], mixture.counts[[*order, -1]]
                )
            weakest = int(mixture.counts[:-1].argmin())
            mixture = cls(*(np.delete(part, weakest) for part in vars(mixture).values()))

    def densities(self, places: FloatArray) -> FloatArray:
        """Places x components: the borders to expect per unit of place. The last is spurious."""
        offsets = (places[:, None] - self.centres) / self.widths
        peaks = np.exp(-0.5 * offsets**2) / (self.widths * np.sqrt(2 * np.pi))
        return np.column_stack([peaks, np.ones(len(places))]) * self.counts

    def memberships(self, places: FloatArray) -> FloatArray:
        densities = self.densities(places)
        return densities / densities.sum(axis=1, keepdims=True)

    def _refined(self, places: FloatArray, cycles: int) -> "Recurrence":
        mixture = self
        for _ in range(15):
            shares = mixture.memberships(places)
            totals = shares.sum(axis=0) + 1e-9
            centres = places @ shares[:, :-1] / totals[:-1]
            scatter = ((places[:, None] - centres) ** 2 * shares[:, :-1]).sum(axis=0) / totals[:-1]
            counts = np.maximum(totals / cycles, 0.05)
            mixture = Recurrence(centres, np.clip(scatter**0.5, _NARROWEST, _WIDEST), counts)
        return mixture
