"""Dynamic time warping by its recursion."""

import functools

import numpy as np


def dtw(first, second, reach, gamma=0.0):
    @functools.cache
    def total(i, j):
        if i < 0 or j < 0 or abs(i - j) > reach:
            return 0.0 if i == j == -1 else np.inf
        before = np.array([total(i - 1, j - 1), total(i - 1, j), total(i, j - 1)])
        least = -gamma * np.logaddexp.reduce(-before / gamma) if gamma else before.min()
        return ((first[i] - second[j]) ** 2).sum() + least

    return total(len(first) - 1, len(second) - 1)
