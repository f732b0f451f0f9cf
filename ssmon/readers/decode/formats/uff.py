"""UFF data set 58, text or binary, through pyuff. A file is one recording."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ssmon.errors import InputError
from ssmon.readers import bounds
from ssmon.readers.columns import names
from ssmon.readers.decode.signals import on_one_clock
from ssmon.readers.recording import Job, Recording, needs, numbered_if_seen

SUFFIXES = (".uff", ".unv", ".uf", ".uff58")
SIGNATURES = ()
OPENING = re.compile(r"\s*-1 *\n +\d+b?\s")
_OVER_TIME = (0, 1)  # the function types "general" and "time response"


def read(job: Job) -> Iterator[Recording]:
    bounds.check_unpacked(job.path.stat().st_size, job.path.stat().st_size)
    file = needs("pyuff", "UFF").UFF(str(job.path))
    signals: dict[str, Any] = {}
    units, seen = {}, Counter[str]()
    for number in np.flatnonzero(file.get_set_types() == 58).tolist():
        bounds.check_cycle(file.read_sets(number, header_only=True)["num_pts"])
        found = file.read_sets(number)
        labels = (found["id1"], found["ordinate_axis_lab"])
        name = next((text for text in labels if text not in ("", "NONE")), f"ch{len(signals)}")
        if found["func_type"] not in _OVER_TIME or np.iscomplexobj(found["data"]):
            job.note("spectrum", name)
            continue
        if len(found["data"]) != found["num_pts"]:
            raise InputError(f"'{name}' has fewer values than it states. Copy it again.")
        name = numbered_if_seen(name, seen)
        seconds = names.unit_seconds(found["abscissa_axis_units_lab"]) or 1
        signals[name] = seconds * np.asarray(found["x"], float), np.asarray(found["data"], float)
        units[name] = found["ordinate_axis_units_lab"].replace("NONE", "")
    if not signals:
        raise InputError("it holds no time response as a data set 58. Export the time data.")
    yield Recording(chunks=[on_one_clock(signals, job)], units=units)
