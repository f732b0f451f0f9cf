"""Windows around the plain values of good cycles. A value outside one alarms by itself.

The score is a mean over many numbers, in which one that is far off can be lost. These are the
values that anyone sees at a glance, so they must never be.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import Arrays, BoolArray, FloatArray
from ssmon.detectors.base import PlainFault
from ssmon.detectors.signature.description import HIGHEST, LOWEST, MEAN
from ssmon.detectors.signature.views import Views

# Each channel has these plain values, and the cycle has its length.
_MEASURES = ("mean", "lowest", "highest", "end", "longest_rest", "length")
# A window's margin holds this share of the channel's height, so that a deviation is plain beside
# the swing, and so many steps of its sensor, so that a count which flickers is no fault. Both were
# chosen on the suite and on screw driving.
_LEAST_SHARE, _LEAST_STEPS = 0.04, 3
# The default of `detector.window_margin`.
MARGIN = 6.0


@dataclass(frozen=True)
class Windows:
    """A window runs from `low` to `high`, and so many of its sensor's `steps` farther. A value
    that a person has `vouched` for since gets the `least` margin around it.

    A deviation is measured against the value's `size`, and a faulty cycle's whole curve against the
    usual `curve` and `swing`. A channel that `moves` in every good cycle must not be flat.
    """

    low: FloatArray
    high: FloatArray
    least: FloatArray
    size: FloatArray
    steps: FloatArray
    moves: BoolArray
    curve: FloatArray
    swing: FloatArray
    vouched: FloatArray | None = None

    @classmethod
    def of(cls, good: Arrays, deviations: float) -> "Windows":
        """Each side reaches so many robust standard `deviations` from the good cycles' median, and
        in any case past their extreme."""
        lowest, tenth, middle, ninth, highest = np.quantile(
            _plain_values(good), [0, 0.1, 0.5, 0.9, 1], axis=0
        )
        heights = _heights(good)
        height, level = np.median(heights, axis=0), np.abs(good["levels"][:, :, MEAN]).max(axis=0)
        # A channel that is flat in most good cycles has no height to go by.
        height = np.where(height > 0, height, np.where(level > 0, level, np.inf))
        # A rest and the length count against twice the cycle, and are counted in samples.
        size = np.concatenate([np.tile(height, 4), np.full_like(height, 2), [2 * middle[-1]]])
        samples = np.concatenate(
            [np.zeros(4 * len(height)), np.full_like(height, 1 / middle[-1]), [1]]
        )
        # A small peak beside a deep dip may repeat closely too, and then counts against itself.
        repeats = highest - lowest < 0.05 * np.abs(middle)
        repeats[: len(height)] = repeats[3 * len(height) :] = False
        size = np.where(repeats, np.clip(2.5 * np.abs(middle), size / 10, size), size)
        least = _LEAST_SHARE * size + _LEAST_STEPS * samples
        # A value whose range is wide beside its size does not repeat: its window grows far wider.
        margin = least + (highest - lowest) ** 2 / size
        # Few cycles show a spread poorly.
        doubt = 1 + 8 / len(heights)
        reach = doubt * deviations / 1.28  # a normal distribution's outer tenths start there
        low = middle - np.maximum(reach * (middle - tenth), doubt * (middle - lowest)) - margin
        high = middle + np.maximum(reach * (ninth - middle), doubt * (highest - middle)) + margin
        return cls(
            low,
            high,
            least,
            size + highest - lowest,
            good["resolution"].min(axis=0),
            heights.min(axis=0) > 0,
            np.median(good["curve"], axis=0),
            Views.of(good).swing,
        )

    def with_vouched(self, described: Arrays) -> "Windows":
        """A copy with a narrow window around each of these cycles' values. What lies between them
        and the good cycles' window stays outside."""
        return dataclasses.replace(self, vouched=_plain_values(described))

    def faults(self, described: Arrays, channels: Sequence[str]) -> list[PlainFault | None]:
        """For each cycle, the value that lies farthest outside its window, if any does."""
        excess = self._excess(described)
        found: list[PlainFault | None] = [None] * len(excess)
        for row in np.flatnonzero(excess.any(axis=1)):
            measure, column = divmod(int(excess[row].argmax()), len(channels))
            # A value that is far outside doubles the score at most: a curve that is far off
            # throughout is worse than one wild sample.
            offsets = (described["curve"][row] - self.curve) / self.swing[:, None]
            throughout = np.sqrt((offsets.clip(-1e6, 1e6) ** 2).mean(axis=1)).max()
            times_limit = float(1.1 + min(4 * excess[row].max(), 1) + throughout / 10)
            channel = None if _MEASURES[measure] == "length" else channels[column]
            found[row] = PlainFault(_MEASURES[measure], channel, times_limit)
        return found

    def has_wrong_length(self, described: Arrays) -> BoolArray:
        return self._excess(described)[:, -1] > 0

    def _excess(self, described: Arrays) -> FloatArray:
        """Cycles x plain values: how far each lies outside, in its `size`, or 0 if it is inside."""
        values = _plain_values(described)
        beyond = np.maximum(self.low - values, values - self.high)
        if self.vouched is not None:
            nearest = np.abs(values[:, None] - self.vouched).min(axis=1)
            beyond = np.minimum(beyond, nearest - self.least)
        flicker, levels = np.tile(self._flicker(described["resolution"]), 4), 4 * len(self.steps)
        beyond[:, :levels] -= flicker * (flicker > self.least[:levels] / 2)
        excess = np.divide(beyond, self.size, out=np.zeros_like(beyond), where=beyond > 0)
        rests = excess[:, -1 - len(self.moves) : -1]
        np.maximum(rests, self.moves & (_heights(described) == 0), out=rests)
        return excess

    def _flicker(self, resolution: FloatArray) -> FloatArray:
        """Cycles x channels: a few steps of the sensor, unless the cycle's own steps are of another
        size. Then it is no coarse count but, say, a set point at a wrong level."""
        steps = np.where(np.isfinite(self.steps), self.steps, 0)
        with np.errstate(invalid="ignore", over="ignore"):
            multiples = resolution / self.steps
            off_the_grid = np.abs(multiples - np.round(multiples)) > 0.01
        return np.where(off_the_grid, 0, _LEAST_STEPS * steps)


def _plain_values(described: Arrays) -> FloatArray:
    levels = [described["levels"][:, :, column] for column in (MEAN, LOWEST, HIGHEST)]
    others = [described["end"], described["longest_rest"], described["samples"][:, None]]
    return np.concatenate([*levels, *others], axis=1)


def _heights(described: Arrays) -> FloatArray:
    return described["levels"][:, :, HIGHEST] - described["levels"][:, :, LOWEST]
