"""The scalogram of 136,084 x 3 real samples at 128 scales, beside three libraries."""

import os
from collections.abc import Callable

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
    # The peers get float32 and every core, and are spared the magnitude and the binning.
    os.environ["SSQ_PARALLEL"] = "1"
    import fcwt
    import ssqueezepy

    rows, cores = np.ascontiguousarray(values.T, np.float32), os.cpu_count()
    wavelet = ssqueezepy.Wavelet(("morlet", {"mu": 5}))
    peers: dict[str, Callable[[], object]] = {
        "fCWT": lambda: [fcwt.cwt(row, 2000, 12, 800, len(SCALES), cores) for row in rows],
        "ssqueezepy": lambda: [
            ssqueezepy.cwt(row, wavelet, SCALES, cache_wavelet=True) for row in rows
        ],
        "PyWavelets": lambda: pywt.cwt(rows, SCALES, "morl", method="fft"),
    }
    ratios = (f"{best_seconds(peer, 2) / own:.0f} times {name}" for name, peer in peers.items())
    measured = f"{own:.3f} s, {100 * error:.2f} % from a float64 reference"
    print_row(["Scalogram, 136,084 × 3 to 128 × 512 × 3", measured, ", ".join(ratios)])


if __name__ == "__main__":
    main()
