"""Match the positions of one sequence to those of others whose timing differs."""

import numpy as np

from ssmon.arrays import FloatArray, IntArray

_LONGEST_STRIDE = 3
_AT_ONCE = 32  # sequences


def align(sequence: FloatArray, references: FloatArray, reach: int) -> tuple[IntArray, FloatArray]:
    """For each reference and each position of `sequence`: its match, and their squared distance.

    `sequence` is positions x variables, and `references` a stack of such. Matches start together,
    never go back, advance by at most three, and stay within `reach` of the diagonal. Among those
    they have the least total squared distance. The end is free, as cycles may have been cropped.
    """
    from ssmon.signal.compiled import cheapest_paths

    return cheapest_paths(*_contiguous(sequence, references), reach, _LONGEST_STRIDE)


def warp(first: FloatArray, second: FloatArray, reach: int) -> tuple[IntArray, IntArray]:
    """The dynamic time warping path of two equally long sequences, in a band of `reach`."""
    from ssmon.signal.compiled import warping_path

    return warping_path(*_contiguous(first, second), reach, False)


def warped_residuals(
    sequence: FloatArray, references: FloatArray, reach: int
) -> tuple[FloatArray, FloatArray]:
    """Squared differences along the warping path to each reference, summed per position.

    Also how many of the reference's positions each sum covers. Unlike `align`, warping cannot
    skip any, so a stretch that `sequence` lacks counts against it. The reference's end is free.
    """
    from ssmon.signal.compiled import warped_squares

    return warped_squares(*_contiguous(sequence, references), reach)


def nearest_residuals(
    sequences: FloatArray, references: FloatArray, chosen: IntArray, reach: int, matches: int
) -> tuple[FloatArray, FloatArray]:
    """`warped_residuals` of many sequences, each against its row of `chosen` references.

    First their sum over the `matches` references that fit best, and then the least that any of
    the chosen leaves, number by number. Both are float32, in the shape of `sequences`.
    """
    from ssmon.signal.compiled import warped_to_chosen

    own, others = (np.ascontiguousarray(stack, np.float32) for stack in (sequences, references))
    whole, piecewise = np.empty_like(own), np.empty_like(own)
    total = np.full((own.shape[1] + 1,) * 2, 1e300)
    total[0, 0] = 0.0
    for start in range(0, len(own), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        slots = np.ascontiguousarray(chosen[part])
        squares, costs = np.zeros(slots.shape + own.shape[1:], np.float32), np.empty(slots.shape)
        warped_to_chosen(own[part], others, slots, reach, total, squares, costs)
        best = np.argsort(costs, axis=1, kind="stable")[:, :matches]
        whole[part] = squares[np.arange(len(slots))[:, None], best].sum(axis=1)
        piecewise[part] = squares.min(axis=1)
    return whole, piecewise


def soft_warp(
    first: FloatArray, second: FloatArray, reach: int, gamma: float
) -> tuple[float, FloatArray]:
    """Soft-DTW's value, and how much each pair of positions weighs in it."""
    from ssmon.signal.compiled import soft_alignment

    return soft_alignment(*_contiguous(first, second), reach, gamma)


def shifted_to(sequence: FloatArray, reference: FloatArray, reach: int) -> IntArray:
    """The rows of `sequence` that line up with those of `reference`, by cross-correlation."""
    from scipy.signal import fftconvolve

    size = len(sequence)
    centred = [signal - signal.mean(axis=0) for signal in (sequence, reference[::-1])]
    correlation = fftconvolve(*centred, axes=0).sum(axis=1)
    reach = min(reach, size - 1)
    lag = int(correlation[size - 1 - reach : size + reach].argmax()) - reach
    return np.clip(np.arange(size) + lag, 0, size - 1)


def _contiguous(first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    return np.ascontiguousarray(first, float), np.ascontiguousarray(second, float)
