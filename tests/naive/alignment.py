"""Alignment by trying every path."""

import itertools

import numpy as np


def least_cost(sequence, reference, reach):
    best = np.inf
    for strides in itertools.product(range(4), repeat=len(sequence) - 1):
        path = np.cumsum([0, *strides])
        if path[-1] < len(reference) and np.abs(path - np.arange(len(path))).max() <= reach:
            best = min(best, ((sequence - reference[path]) ** 2).sum())
    return best
