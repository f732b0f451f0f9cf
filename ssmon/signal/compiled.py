"""The scalar loops, compiled by numba. Import this only where it is used: that takes a while."""

import numba
import numpy as np

from ssmon.arrays import FloatArray, IntArray


@numba.njit(cache=True)
def cheapest_paths(
    sequence: FloatArray, references: FloatArray, reach: int, stride: int
) -> tuple[IntArray, FloatArray]:
    """See `alignment.align`."""
    count, positions, variables = references.shape
    matches = np.zeros((count, positions), np.int64)
    distances = np.zeros((count, positions))
    cost = np.zeros((positions, positions))
    origin = np.zeros((positions, positions), np.int64)
    for number in range(count):
        total = np.full((positions, positions), np.inf)
        for at in range(positions):
            for to in range(max(at - reach, 0), min(at + reach + 1, stride * at + 1, positions)):
                squares = 0.0
                for variable in range(variables):
                    squares += (sequence[at, variable] - references[number, to, variable]) ** 2
                best = 0.0 if at == 0 else np.inf
                for before in range(max(to - stride, 0), to + 1 if at else 0):
                    if total[at - 1, before] < best:
                        best, origin[at, to] = total[at - 1, before], before
                cost[at, to], total[at, to] = squares, squares + best
        to = int(np.argmin(total[-1]))
        for at in range(positions - 1, -1, -1):
            matches[number, at], distances[number, at] = to, cost[at, to]
            to = origin[at, to]
    return matches, distances


@numba.njit(cache=True)
def warping_path(
    first: FloatArray, second: FloatArray, reach: int, open_end: bool
) -> tuple[IntArray, IntArray]:
    """See `alignment.warp`. Only the band is held: column `j - i + reach` of row `i`."""
    positions = len(first)
    total = np.full((positions + 1, 2 * reach + 3), np.inf)
    total[0, reach + 1] = 0.0
    for i in range(positions):
        for j in range(max(i - reach, 0), min(i + reach + 1, positions)):
            squares = 0.0
            for variable in range(first.shape[1]):
                squares += (first[i, variable] - second[j, variable]) ** 2
            at = j - i + reach + 1
            total[i + 1, at] = squares + min(total[i, at], total[i, at + 1], total[i + 1, at - 1])
    i = j = positions - 1
    if open_end:
        j = i + int(np.argmin(total[positions, : reach + 2])) - reach - 1
    rows, columns = np.empty(2 * positions, np.int64), np.empty(2 * positions, np.int64)
    steps = 0
    while i >= 0 and j >= 0:
        rows[steps], columns[steps] = i, j
        steps += 1
        at = j - i + reach + 1
        both, up, left = total[i, at], total[i, at + 1], total[i + 1, at - 1]
        if both <= up and both <= left:
            i, j = i - 1, j - 1
        elif up <= left:
            i -= 1
        else:
            j -= 1
    return rows[:steps][::-1].copy(), columns[:steps][::-1].copy()


@numba.njit(cache=True)
def warped_squares(
    sequence: FloatArray, references: FloatArray, reach: int
) -> tuple[FloatArray, FloatArray]:
    """See `alignment.warped_residuals`."""
    squares = np.zeros(references.shape)
    counts = np.zeros(references.shape[:2])
    for number, reference in enumerate(references):
        rows, columns = warping_path(sequence, reference, reach, True)
        for step in range(len(rows)):
            i, j = rows[step], columns[step]
            counts[number, i] += 1
            for variable in range(sequence.shape[1]):
                squares[number, i, variable] += (
                    sequence[i, variable] - reference[j, variable]
                ) ** 2
    return squares, counts


@numba.njit(cache=True)
def soft_alignment(
    first: FloatArray, second: FloatArray, reach: int, gamma: float
) -> tuple[float, FloatArray]:
    """See `alignment.soft_warp`. Algorithms 1 and 2 of Cuturi and Blondel 2017, in a band."""
    size = len(first)
    cost = np.zeros((size + 2, size + 2))
    total = np.full((size + 2, size + 2), np.inf)
    total[0, 0] = 0.0
    for i in range(1, size + 1):
        for j in range(max(i - reach, 1), min(i + reach, size) + 1):
            for variable in range(first.shape[1]):
                cost[i, j] += (first[i - 1, variable] - second[j - 1, variable]) ** 2
            a, b, c = total[i - 1, j - 1], total[i - 1, j], total[i, j - 1]
            low = min(a, b, c)
            spread = np.exp((low - a) / gamma) + np.exp((low - b) / gamma)
            total[i, j] = cost[i, j] + low - gamma * np.log(spread + np.exp((low - c) / gamma))
    weights = np.zeros((size + 2, size + 2))
    weights[size, size] = 1.0
    for i in range(size, 0, -1):
        for j in range(min(i + reach, size), max(i - reach, 1) - 1, -1):
            for m, n in ((i + 1, j), (i, j + 1), (i + 1, j + 1)):
                if weights[m, n]:
                    gap = min(total[m, n] - cost[m, n] - total[i, j], 0.0)
                    weights[i, j] += weights[m, n] * np.exp(gap / gamma)
    return total[size, size], weights[1:-1, 1:-1]
