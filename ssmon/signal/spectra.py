"""Spectra of a whole signal."""

import numpy as np

from ssmon.arrays import FloatArray


def power_spectrum(values: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """Frequencies, and the power in each bin by channel, which sums to the variance."""
    window = np.hanning(len(values) + 2)[1:-1, None]
    spectrum = np.fft.rfft((values - values.mean(axis=0)) * window, axis=0)
    power = 2 * np.abs(spectrum) ** 2 / (len(values) * (window**2).sum())
    return np.fft.rfftfreq(len(values), 1 / rate_hz), power


def order_rms(
    values: FloatArray, rate_hz: float, lines_hz: FloatArray, tolerance: float
) -> FloatArray:
    return rms_near(*power_spectrum(values, rate_hz), lines_hz, tolerance)


def rms_near(
    hz: FloatArray, power: FloatArray, lines_hz: FloatArray, tolerance: float
) -> FloatArray:
    """Lines x channels: the RMS within the share `tolerance` of each line, or within two bins."""
    reach = np.maximum(tolerance * lines_hz, 2 * hz[min(1, len(hz) - 1)])
    return np.sqrt((np.abs(hz - lines_hz[:, None]) <= reach[:, None]) @ power)


def mean_magnitudes(values: FloatArray, frame: int) -> FloatArray:
    """Bins x channels, averaged over frames. The level is kept: a current shows wear in it."""
    padded = np.pad(values, ((0, max(frame - len(values), 0)), (0, 0)), "edge")
    frames = np.lib.stride_tricks.sliding_window_view(padded, frame, axis=0)[:: frame // 2]
    return np.abs(np.fft.rfft(frames * np.hanning(frame + 1)[:-1])).mean(axis=0).T * 2 / frame
