"""National Instruments TDMS. Each group is a recording, and is streamed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ssmon.errors import InputError, listed
from ssmon.readers.columns.clock import to_datetime
from ssmon.readers.decode.arrays import Stored, recordings_in
from ssmon.readers.recording import Job, Recording


class _Channel:
    """A TDMS channel, sliced like an array."""

    def __init__(self, channel: Any) -> None:
        self._channel, self.shape, self.dtype = channel, (len(channel),), channel.dtype

    def __getitem__(self, index: tuple[slice | int]) -> Any:
        return self._channel[index[0]]


def read(job: Job) -> Iterator[Recording]:
    try:
        from nptdms import TdmsFile
    except ImportError:
        raise InputError("reading TDMS needs one more package: pip install nptdms") from None
    with TdmsFile.open(job.path) as file:
        if file.file_status.incomplete_final_segment:
            raise InputError("it ends in the middle of its data. Copy it again.")
        stored, start = {}, None
        for group in file.groups():
            steps = {c.properties.get("wf_increment") for c in group.channels() if len(c)} - {None}
            if len(steps) > 1:
                rates = listed(f"{1 / step:g} Hz" for step in steps)
                raise InputError(f"group '{group.name}' mixes the rates {rates}. Store them apart.")
            about = {**group.properties, **({"rate": 1 / steps.pop()} if steps else {})}
            for channel in filter(len, group.channels()):
                name = f"{group.name}/{channel.name.replace('/', '_')}"
                stored[name] = Stored(_Channel(channel), about)
                start = channel.properties.get("wf_start_time", start)
        # Without a clock, LabVIEW writes the start of its epoch, 1904.
        known = isinstance(start, np.datetime64) and start > np.datetime64("1971")
        began = to_datetime(np.datetime64(start)) if known else None
        for recording in recordings_in(stored, file.properties, job, named=True):
            yield recording if recording.name else recording.replace(start_time=began)
