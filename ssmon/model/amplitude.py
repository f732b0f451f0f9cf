"""An alarm on sheer amplitude, which needs no more than a cycle's beginning."""

import numpy as np

from ssmon.arrays import Arrays
from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import Region

# How far past the good cycles' extremes a sample must lie, as a share of their whole range.
_MARGIN = 0.5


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
