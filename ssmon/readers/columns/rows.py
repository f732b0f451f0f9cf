"""Tables with one cycle per row."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from ssmon.errors import InputError
from ssmon.readers.columns import names
from ssmon.readers.columns.clock import moments_of, to_datetime
from ssmon.readers.columns.frames import to_floats
from ssmon.readers.columns.roles import Columns, called, cell_text, is_numeric
from ssmon.readers.recording import Job, Recording

_NUMBERED = re.compile(r"(.*?)[_ .\[-]?(\d+(?:\.\d+)?)\]?")
# Few rigs have this many numbered channels, and few cycles fewer samples.
_MANY = 50


def is_wide(first: pa.Table, job: Job) -> bool:
    if job.settings.layout or job.settings.cut.by:
        return job.settings.layout == "rows"
    columns = Columns(first, job)
    numbered = [c for c in columns.free if _NUMBERED.fullmatch(c) and is_numeric(first[c])]
    others = [column for column in columns.free if column not in set(numbered)]
    if len(numbered) < _MANY or any(called(names.TIME)(c) and is_numeric(first[c]) for c in others):
        return False
    if key := next(filter(_is_key, others), None):
        return bool(len(first[key].unique()) == first.num_rows)
    if len(numbered) > first.num_rows:
        return True
    raise InputError(
        f"its {len(numbered)} numbered columns could be channels, or the samples of one cycle per "
        "row. Set data.layout=columns or data.layout=rows."
    )


def _is_key(column: str) -> bool:
    return names.is_id(column) or bool(called(names.CYCLE)(column))


def rows_as_recordings(
    tables: Iterable[pa.Table], whole: Recording, job: Job
) -> Iterator[Recording]:
    """Columns such as force_0, force_1, ... make the channel force. Empty cells end a row."""
    number = 0
    for table in tables:
        columns, settings = Columns(table, job), job.settings
        key = columns.take("cycle", settings.cycle, _is_key)
        label = columns.take_label(needed=False)
        meta = [columns.take("meta", name, needed=False) for name in settings.meta]
        date = columns.take("time", None, columns.holds_moments)
        starts = moments_of(table[date], settings.day_first) if date else None
        channels, rate_hz = _channels(columns, whole.named)
        samples = {name for own in channels.values() for name in own}
        others = [c for c in columns.free if c not in samples and not called(names.ROW_NUMBER)(c)]
        facts = {name: table[name].to_pylist() for name in (key, label, *meta, *others) if name}
        stack = np.stack([[to_floats(table[c]) for c in own] for own in channels.values()], axis=0)
        for row in range(table.num_rows):
            number += 1
            values = stack[:, :, row]
            length = int(np.flatnonzero(~np.isnan(values).all(axis=0)).max(initial=0)) + 1
            own = dict(zip(channels, values[:, :length], strict=True))
            texts = {name: cell_text(cells[row]) for name, cells in facts.items()}
            name = texts.pop(key, "") if key else ""
            yield Recording(
                chunks=[
                    pa.table({**own, **{k: pa.repeat(text, length) for k, text in texts.items()}})
                ],
                name="/".join(filter(None, [whole.name, name or str(number)])),
                rate_hz=rate_hz or whole.rate_hz,
                start_time=None
                if starts is None or np.isnat(starts[row])
                else to_datetime(starts[row]),
                meta={"cycle": name or number},
            )


def _channels(columns: Columns, named: bool) -> tuple[dict[str, list[str]], float | None]:
    """Each channel's columns, and the rate if their names are times such as 0.001."""
    numeric = [column for column in columns.free if is_numeric(columns.table[column])]
    found = defaultdict(list)
    for column in numeric:
        if match := _NUMBERED.fullmatch(column):
            found[match[1] if named and match[1] else "ch0"].append((float(match[2]), column))
    longest = max(map(len, found.values()), default=0)
    if longest < 2:
        if len(numeric) < 2:
            raise InputError("it has no run of numeric columns for data.layout=rows. Remove that.")
        return {"ch0": numeric}, None
    runs = {name: sorted(own) for name, own in found.items() if 2 * len(own) > longest}
    if any(len(own) != longest for own in runs.values()):
        raise InputError("its channels have different numbers of columns. Store them apart.")
    places = np.array([place for place, _ in next(iter(runs.values()))])
    rate_hz = float(f"{(longest - 1) / np.ptp(places):.7g}") if np.any(places % 1) else None
    return {name: [column for _, column in own] for name, own in runs.items()}, rate_hz
