"""WAV. Whole numbers are scaled to the range -1 to 1, so that the bit depth does not matter."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ssmon.errors import InputError
from ssmon.readers import bounds
from ssmon.readers.recording import Job, Recording, unnamed

SUFFIXES = (".wav",)
SIGNATURES = ()
_CHUNK_ROWS = 2**18


def read(job: Job) -> Iterator[Recording]:
    bounds.check_unpacked(job.path.stat().st_size, job.path.stat().st_size)
    rate_hz, samples = _samples(job.path)
    samples = samples[:, None] if samples.ndim == 1 else samples
    full = 1 if samples.dtype.kind == "f" else 2 ** (8 * samples.dtype.itemsize - 1)
    zero = full if samples.dtype.kind == "u" else 0
    blocks = (samples[at : at + _CHUNK_ROWS].T for at in range(0, len(samples), _CHUNK_ROWS))
    names = unnamed(samples.shape[1])
    chunks = (pa.table(list((np.array(b, float) - zero) / full), names) for b in blocks)
    yield Recording(
        chunks=chunks, rate_hz=float(rate_hz) or None, named=False, clockless=job.revised
    )


def _samples(path: Path) -> tuple[int, Any]:
    """SciPy tells a file that is cut short. libsndfile decodes µ-law, A-law and ADPCM."""
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            rate_hz, samples = wavfile.read(path)
        except ValueError as error:
            if "Unknown wave file format" not in str(error):
                raise
            import soundfile

            with path.open("rb") as file, soundfile.SoundFile(file) as sound:
                bounds.check_unpacked(2 * sound.frames * sound.channels, path.stat().st_size)
                return sound.samplerate, sound.read(sound.frames, "int16")
    if any("EOF" in str(remark.message) for remark in remarks):
        raise InputError("it ends before its header says. Copy it again.")
    return rate_hz, samples
