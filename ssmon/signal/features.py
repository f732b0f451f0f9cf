"""Summaries of a signal, whole or over time."""

import numpy as np

from ssmon.arrays import FloatArray


def band_powers(values: FloatArray, positions: int, frame: int, bands: int) -> FloatArray:
    """Mean power per time position, channel and band, from Hann-windowed frames.

    The bands are spaced evenly in log frequency, but none is narrower than the `frame` resolves,
    so there may be fewer than `bands`. A straight line is taken out of each frame first.
    """
    from scipy.fft import rfft

    rows = np.ascontiguousarray(values.T)
    if rows.shape[1] < frame:
        rows = np.pad(rows, ((0, 0), (0, frame - rows.shape[1])), "edge")
    samples = rows.shape[1]
    each = max(-(-2 * samples // (frame * positions)), 1)
    centres = (np.arange(positions * each) + 0.5) * samples / (positions * each)
    starts = np.clip(centres - frame / 2, 0, samples - frame).astype(int)
    frames = np.lib.stride_tricks.sliding_window_view(rows, frame, axis=1)[:, starts]
    line = np.linalg.qr(np.vander(np.arange(frame, dtype=float), 2))[0]
    frames = (frames - frames @ line @ line.T) * np.hanning(frame + 2)[1:-1]
    spectrum = rfft(frames)
    power = (spectrum.real**2 + spectrum.imag**2) / frame
    power = power.reshape(len(rows), positions, each, -1).mean(axis=2)
    edges = np.unique(np.geomspace(2, power.shape[-1] + 1, bands + 1).round().astype(int) - 1)
    means = np.add.reduceat(power, edges[:-1], axis=-1) / np.diff(edges)
    return means.transpose(1, 0, 2)


def moments(values: FloatArray) -> FloatArray:
    """Mean, standard deviation, skewness and excess kurtosis x channels. A flat channel gets 0."""
    mean, spread = values.mean(axis=0), values.std(axis=0)
    moves = spread > 1e-12 * np.abs(mean)
    unit = (values - mean) / np.where(moves, spread, np.inf)
    squares = unit * unit
    kurtosis = np.where(moves, (squares * squares).mean(axis=0) - 3, 0)
    return np.stack([mean, spread, (squares * unit).mean(axis=0), kurtosis])


def eight_statistics(values: FloatArray) -> FloatArray:
    """The moments, RMS, peak-to-peak, interquartile range and median absolute deviation."""
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    rms, deviation = np.sqrt((values**2).mean(axis=0)), np.median(np.abs(values - median), axis=0)
    return np.vstack([moments(values), rms, np.ptp(values, axis=0), high - low, deviation])
