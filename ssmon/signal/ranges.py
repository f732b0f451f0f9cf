"""The range that good cycles keep to, in seconds from their start."""

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet

_BINS = 300
MOST_CYCLES = 64


def good_range(cycles: CycleSet) -> Arrays:
    """The `lower` and `upper` value per time bin and channel, over `duration_s`, the longest's."""
    cycles = cycles.spread(MOST_CYCLES)
    longest = max(cycles.infos, key=lambda info: info.samples)
    bins = min(_BINS, longest.samples)
    lower, upper = (np.full((bins, len(longest.channels)), end) for end in (np.inf, -np.inf))
    for cycle in cycles:
        lows, highs = _extremes(cycle, longest.samples, bins)
        np.minimum(lower[: len(lows)], lows, out=lower[: len(lows)])
        np.maximum(upper[: len(lows)], highs, out=upper[: len(lows)])
    return {"lower": lower, "upper": upper, "duration_s": np.array(longest.duration_s)}


def outside(cycle: Cycle, good: Arrays) -> tuple[FloatArray, float]:
    """How far `cycle` lies above (+) or below (-) the range, by time bin and channel, and how many
    seconds those bins span.

    The unit is the range's width there plus a tenth of its whole height. Each bin's range takes in
    its neighbours', so that a steep edge a moment early is not outside.
    """
    span_s, bins = float(good["duration_s"]), len(good["lower"])
    lows, highs = _extremes(cycle, max(round(span_s * cycle.rate_hz), bins), bins)
    near = np.clip(np.arange(len(lows))[:, None] + np.arange(-1, 2), 0, bins - 1)
    lower, upper = good["lower"][near].min(axis=1), good["upper"][near].max(axis=1)
    height = good["upper"].max(axis=0) - good["lower"].min(axis=0)
    unit = upper - lower + 0.1 * height + 1e-3 * np.abs(upper) * (height == 0) + 1e-12
    above, below = np.maximum(highs - upper, 0), np.maximum(lower - lows, 0)
    return np.where(above >= below, above, -below) / unit, span_s * len(lows) / bins


def _extremes(cycle: Cycle, span: int, bins: int) -> tuple[FloatArray, FloatArray]:
    """In those of the `bins` over `span` samples that the cycle reaches."""
    values, starts = cycle.values[:span], np.arange(bins) * span // bins
    starts = starts[starts < len(values)]
    return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
