"""ASAM MDF, versions 3 and 4, through asammdf. A file is one recording."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ssmon.cycles.cycle import find_name
from ssmon.errors import InputError
from ssmon.readers import bounds
from ssmon.readers.decode.signals import on_one_clock
from ssmon.readers.recording import Job, Recording, needs, numbered_if_seen

SUFFIXES = (".mf4", ".mdf")
SIGNATURES = (b"MDF     ", b"UnFinMF ")


def read(job: Job) -> Iterator[Recording]:
    asammdf = needs("asammdf", "ASAM MDF")
    settings = job.settings
    wanted = job.channels and [
        *job.channels,
        *filter(None, [settings.cut.column, settings.cycle, settings.step, settings.label]),
        *settings.meta,
    ]
    signals, units, seen = {}, {}, Counter[str]()
    with job.path.open("rb") as file, asammdf.MDF(file) as measured:
        declared = sum(g.channel_group.cycles_nr * len(g.channels) for g in measured.groups)
        bounds.check_unpacked(declared, job.path.stat().st_size)
        for signal in measured.iter_channels(raw=False):
            name = numbered_if_seen(signal.name, seen)
            if not len(signal) or (wanted and find_name(name, wanted) is None):
                continue
            if signal.samples.ndim > 1 or signal.samples.dtype.kind not in "biuf":
                job.note("unused", name)
                continue
            values = signal.samples.astype(float)
            if signal.invalidation_bits is not None:
                values[np.asarray(signal.invalidation_bits, bool)] = np.nan
            signals[name], units[name] = (signal.timestamps.astype(float), values), signal.unit
        began = measured.header.start_time.replace(tzinfo=None)
    if not signals:
        raise InputError(
            "it holds no channel of numbers, or none of data.channels. If it is a bus log, "
            "decode that first."
        )
    bounds.check_cycle(len(signals) * max(len(time) for time, _ in signals.values()))
    start = began if began.year > 1970 else None
    yield Recording(chunks=[on_one_clock(signals, job)], units=units, start_time=start)
