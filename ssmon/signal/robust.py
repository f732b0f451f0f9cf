"""Estimates that a few wild values do not upset."""

import numpy as np

from ssmon.arrays import FloatArray


def tamed(values: FloatArray) -> FloatArray:
    """`values` with those far outside the bulk along axis 0 pulled in, for estimating a scale.

    One corrupt training cycle would otherwise flatten a channel for all the others.
    """
    ranks = np.round(np.array([0.15, 0.85]) * (len(values) - 1)).astype(int)
    low, high = np.sort(values, axis=0)[ranks]
    reach = np.where(high > low, 10 * (high - low), 10 * np.abs(high) + 1)
    return np.clip(values, low - reach, high + reach)
