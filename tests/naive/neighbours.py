"""A cycle's distance from a blend of its nearest good cycles, one number at a time."""

import numpy as np


def distances(cycle, good, pooling, mates):
    """`cycle` is channels x numbers, and `good` a stack of such."""
    variance = good.var(axis=0, ddof=1)
    variance = (1 - pooling) * variance + pooling * variance.mean(axis=1, keepdims=True) + 1e-5
    apart = [sum(np.sqrt(((cycle - other) ** 2 / variance).sum(axis=1))) for other in good]
    nearer = sorted(range(len(good)), key=apart.__getitem__)[: (len(good) + 1) // 2]
    nearer = [n for n in nearer if apart[n] <= 2 * apart[nearer[:mates][-1]]]
    blend = np.average(good[nearer], axis=0, weights=[1 / k for k in range(1, len(nearer) + 1)])
    return np.sqrt(((cycle - blend) ** 2 / variance).mean(axis=1))
