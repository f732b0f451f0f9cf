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
    from ssmon.signal.compiled import warped_to_nearest

    own, others = (np.ascontiguousarray(stack, np.float32) for stack in (sequences, references))
    return warped_to_nearest(own, others, np.ascontiguousarray(chosen), reach, matches)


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
