"""The range that good cycles keep to: for the eye, and for an alarm on sheer amplitude."""

import numpy as np

from ssmon.arrays import Arrays
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import Region
from ssmon.signal.bins import bin_extremes

_BINS = 300
_MOST_CYCLES = 64
# How far past the good cycles' extremes a sample must lie, as a share of their whole range.
_MARGIN = 0.5


def good_range(cycles: CycleSet) -> Arrays:
    """The lowest and highest value per time bin and channel, of cycles stretched alike."""
    lows, highs = zip(
        *(bin_extremes(c.values, _BINS) for c in cycles.spread(_MOST_CYCLES)), strict=True
    )
    duration_s = np.median([info.duration_s for info in cycles.infos])
    return {"lower": np.min(lows, 0), "upper": np.max(highs, 0), "duration_s": np.array(duration_s)}


def amplitude_alarm(beginning: Cycle, good: Arrays) -> Region | None:
    """The first sample far outside anything that a good cycle reaches (Reich 2019, 5.5.1)."""
    low, high = good["lower"].min(axis=0), good["upper"].max(axis=0)
    margin = np.where(high > low, _MARGIN * (high - low), np.inf)
    for row, column in np.argwhere(
        np.abs(beginning.values - (low + high) / 2) > (high - low) / 2 + margin
    )[:1].tolist():
        return Region(
            row / beginning.rate_hz, (row + 1) / beginning.rate_hz, beginning.channels[column]
        )
    return None
