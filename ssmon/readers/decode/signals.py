"""Channels that each have times of their own, brought together in one table."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ssmon.arrays import FloatArray
from ssmon.readers.recording import Job

TIME = "time [s]"


def on_one_clock(signals: Mapping[str, tuple[FloatArray, FloatArray]], job: Job) -> pa.Table:
    """`signals` holds seconds and values. The others are interpolated at the fastest one's times.

    Before a channel's first sample and after its last, by more than its own step, it is missing.
    """
    clock = max((time for time, _ in signals.values()), key=len)
    columns = {TIME: clock}
    for name, (time, values) in signals.items():
        if not np.array_equal(time, clock):
            order = np.argsort(time, kind="stable")
            time, step = time[order], np.ptp(time) / max(len(time) - 1, 1)
            values = np.interp(clock, time, values[order])
            values[(clock < time[0] - step) | (clock > time[-1] + step)] = np.nan
            job.note("own times", name)
        columns[name] = values
    return pa.table(columns)
