"""Results that the jobs of one work folder share, such as scalograms and pretrained encoders."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import safetensors
import safetensors.numpy

from ssmon import storage
from ssmon.arrays import Arrays, FloatArray

_FOLDER: ContextVar[Path | None] = ContextVar("shared folder", default=None)


@contextlib.contextmanager
def sharing_in(folder: Path) -> Iterator[None]:
    """Outside this block nothing is shared, so scoring with a model writes nothing."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def shared(key: Callable[[], Any], build: Callable[[], Arrays]) -> Arrays:
    """What `build` gives, built by one job only. `key` gives all that it depends on."""
    folder = _FOLDER.get()
    if folder is None:
        return build()
    file = folder / f"{storage.digest(key())}.safetensors"
    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(file.with_suffix(".lock")):
        with contextlib.suppress(OSError, safetensors.SafetensorError):
            os.utime(file)  # for ssmon clean
            return safetensors.numpy.load_file(file)
        arrays = {name: np.asarray(array, order="C") for name, array in build().items()}
        with storage.replacing(file) as draft:
            draft.write_bytes(safetensors.numpy.save(arrays))
    return arrays


def values_digest(values: FloatArray) -> str:
    return f"{values.shape} {hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()}"
