"""WAV. Whole numbers are scaled to the range -1 to 1, so that the bit depth does not matter."""

import warnings
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from scipy.io import wavfile

from ssmon.errors import InputError
from ssmon.readers import bounds
from ssmon.readers.recording import Job, Recording, unnamed

_CHUNK_ROWS = 2**18


def read(job: Job) -> Iterator[Recording]:
    bounds.check_unpacked(job.path.stat().st_size, job.path.stat().st_size)
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        rate_hz, samples = wavfile.read(job.path)
    if any("EOF" in str(remark.message) for remark in remarks):
        raise InputError("it ends before its header says. Copy it again.")
    samples = samples[:, None] if samples.ndim == 1 else samples
    full = 1 if samples.dtype.kind == "f" else 2 ** (8 * samples.dtype.itemsize - 1)
    zero = full if samples.dtype.kind == "u" else 0
    blocks = (samples[at : at + _CHUNK_ROWS].T for at in range(0, len(samples), _CHUNK_ROWS))
    names = unnamed(samples.shape[1])
    chunks = (pa.table(list((np.array(b, float) - zero) / full), names) for b in blocks)
    yield Recording(chunks=chunks, rate_hz=float(rate_hz) or None, named=False)
