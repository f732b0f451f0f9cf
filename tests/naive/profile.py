"""The bounded left matrix profile, stroke by stroke."""

import numpy as np


def left_profile(strokes, bound, exclusion, start=0):
    normal = (strokes - strokes.mean(axis=2, keepdims=True)) / strokes.std(axis=2, keepdims=True)
    for number in range(start, len(strokes)):
        earlier = normal[max(number - bound, 0) : max(number - exclusion, 0)]
        if not len(earlier):
            yield np.full(strokes.shape[1], np.nan), np.zeros(strokes.shape[1], int)
            continue
        distances = np.linalg.norm(earlier - normal[number], axis=2)
        yield distances.min(axis=0), len(earlier) - distances.argmin(axis=0) + exclusion
