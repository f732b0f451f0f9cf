"""Match the positions of one sequence to those of others whose timing differs."""

import numpy as np

from ssmon.arrays import FloatArray, IntArray

_LONGEST_STRIDE = 3


def align(sequence: FloatArray, references: FloatArray, reach: int) -> tuple[IntArray, FloatArray]:
    """For each reference and each position of `sequence`: its match, and their squared distance.

    `sequence` is positions x variables, and `references` a stack of such. Matches start together,
    never go back, advance by at most three, and stay within `reach` of the diagonal. Among those
    they have the least total squared distance. The end is free, as cycles may have been cropped.
    """
    count, positions, _ = references.shape
    centre = sequence.mean(axis=0)  # so that the expanded square below loses no digits
    query, others = sequence - centre, references - centre
    cost = (-2 * others.reshape(count * positions, -1) @ query.T).reshape(count, positions, -1)
    cost += (others**2).sum(axis=2)[:, :, None] + (query**2).sum(axis=1)
    cost = np.ascontiguousarray(cost.transpose(2, 1, 0))
    total = np.full((positions, positions + _LONGEST_STRIDE, count), np.inf, cost.dtype)
    total[0, _LONGEST_STRIDE] = cost[0, 0]
    for at in range(1, positions):
        low, high = max(at - reach, 0), min(at + reach + 1, positions)
        best = total[at - 1, low:high]
        for shift in range(1, _LONGEST_STRIDE + 1):
            best = np.minimum(best, total[at - 1, low + shift : high + shift])
        total[at, low + _LONGEST_STRIDE : high + _LONGEST_STRIDE] = best + cost[at, low:high]
    matches = np.empty((count, positions), int)
    each, strides = np.arange(count), np.arange(_LONGEST_STRIDE + 1)[:, None]
    matches[:, -1] = total[-1, _LONGEST_STRIDE:].argmin(axis=0)
    for at in range(positions - 1, 0, -1):
        before = total[at - 1, matches[:, at] + strides, each]
        matches[:, at - 1] = matches[:, at] + before.argmin(axis=0) - _LONGEST_STRIDE
    return matches, ((references[each[:, None], matches] - sequence) ** 2).sum(axis=2)
