"""The scalogram of 136,084 x 3 real samples at 128 scales, beside PyWavelets."""

import functools

import numpy as np
import pywt

from scripts.protocol import bosch, print_row
from scripts.timing import best_seconds
from ssmon.arrays import FloatArray
from ssmon.signal.scalogram import scalogram
from tests.naive.scalogram import scalogram as direct

SCALES = np.arange(2.0, 130)


def paper_sized_cycle(number: int = 0) -> FloatArray:
    parts = [bosch(operation)[-1 - number].values for operation in ("OP01", "OP07", "OP11")]
    return np.concatenate(parts)[:136_084]


def main() -> None:
    values = paper_sized_cycle()
    reference = direct(values, SCALES, 512)
    error = np.linalg.norm(scalogram(values, SCALES, 512) - reference) / np.linalg.norm(reference)
    own = best_seconds(lambda: scalogram(values, SCALES, 512), 10)
    print_row(["Transform", "Seconds", "Ratio to ssmon"], header=True)
    print_row([f"ssmon, {100 * error:.2f} % from the float64 reference", f"{own:.3f}", 1])
    # The peer gets float32, and is spared the magnitude and the binning.
    rows = np.ascontiguousarray(values.T, np.float32)
    for method in ("fft", "conv"):
        peer = best_seconds(functools.partial(pywt.cwt, rows, SCALES, "morl", method=method), 1)
        print_row([f"PyWavelets, {method}", f"{peer:.2f}", f"{peer / own:.0f}"])


if __name__ == "__main__":
    main()
