"""Which column is the time, and which others only repeat it."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssmon.readers.columns import names
from ssmon.readers.columns.table import Columns, called, first_texts, is_numeric
from ssmon.readers.recording import Job, Recording

_OF_A_DATE = re.compile(r"year|jahr|month|monat|day|tag|doy|hour|stunde|minute|date|datum")


class Times(NamedTuple):
    """A time of day may have its `date`, and whole seconds their `milliseconds`, beside it."""

    column: str
    date: str | None = None
    milliseconds: str | None = None


def rises(columns: Columns, column: str) -> bool:
    steps = columns.steps_of(column)
    return bool(steps is not None and np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) > 0.3)


def _even_step(columns: Columns, column: str, slack: float = 0.1, share: float = 0.95) -> float:
    """The step by which a column rises, or 0 unless nearly all its steps are that."""
    steps = columns.steps_of(column)
    if steps is None or len(steps) <= 3 or not steps[:3].max() > 0:
        return 0.0
    usual = float(np.median(steps))
    return (
        usual if 0 < usual < np.inf and np.mean(np.abs(steps / usual - 1) < slack) > share else 0.0
    )


def take_times(columns: Columns, recording: Recording, job: Job) -> Times | None:
    time = _take_time(columns, recording, job)
    date = milliseconds = None
    if time and columns.holds_clock(time):
        date = columns.take("time", None, columns.holds_moments, why=["it holds the date"])
    if time and job.revised and _in_whole_seconds(columns, time):
        why = ["it holds the milliseconds"]
        milliseconds = columns.take("time", None, lambda c: _is_fraction(columns, c), why=why)
    if job.revised:
        _drop_other_clocks(columns, recording, time)
    return Times(time, date, milliseconds) if time else None


def _take_time(columns: Columns, recording: Recording, job: Job) -> str | None:
    rate_hz = (job.settings.sample_rate or recording.rate_hz) if job.revised else None

    def keeps_the_rate(column: str) -> bool:
        """In seconds, milliseconds or microseconds. Anything does where no rate is known."""
        steps = columns.steps_of(column)
        if not rate_hz or steps is None:
            return True
        step = np.median(steps) or np.mean(steps)
        return any(abs(step * unit * rate_hz - 1) < 0.05 for unit in (1, 1e-3, 1e-6, 1e-9))

    def ticks(column: str) -> bool:
        """The first column of a table without names, if it rises as evenly as a clock."""
        anonymous = not recording.named or called(names.ROW_NUMBER)(column)
        is_first = column == columns.free[0] and len(columns.free) > 1
        return bool(
            anonymous and is_first and _even_step(columns, column) and keeps_the_rate(column)
        )

    def is_t(column: str) -> bool:
        named = called(names.MAYBE_TIME)(column) and rises(columns, column)
        stated = names.split_unit(column)[1] or recording.units.get(column, "")
        if job.revised and stated:
            return bool(named and names.unit_seconds(stated))
        return bool(named and (keeps_the_rate(column) or _is_epoch(columns, column)))

    def has_unit(column: str) -> bool:
        unit = names.split_unit(column)[1] or recording.units.get(column, "")
        return bool(job.revised and names.unit_seconds(unit) and _runs(columns, column))

    def is_clock(column: str) -> bool:
        named = job.revised and names.CLOCK.fullmatch(names.split_unit(column)[0])
        return bool(named and _runs(columns, column) and keeps_the_rate(column))

    def is_fine(column: str) -> bool:
        """Timestamps in whole seconds give way to a clock that tells their rows apart."""
        coarse = job.revised and _in_whole_seconds(columns, column) and _repeats(columns, column)
        coarse = coarse and not any(_is_fraction(columns, other) for other in columns.free)
        return not (coarse and any(has_unit(c) or is_clock(c) for c in columns.free))

    tests = {
        "its name": lambda column: called(names.TIME)(column) and is_fine(column),
        "its name, and it rises": is_t,
        "it holds times of day": lambda column: columns.holds_clock(column) and is_fine(column),
        "it holds dates and times": lambda c: columns.holds_moments(c) and is_fine(c),
        "its unit, and it rises evenly": has_unit,
        "its name, and it rises evenly": is_clock,
        "it comes first, and rises evenly": ticks,
    }
    return columns.take("time", job.settings.time, *tests.values(), why=list(tests))


def _runs(columns: Columns, column: str) -> bool:
    """As a clock does, with jitter, pauses or a restart for each cycle."""
    return bool(_even_step(columns, column, 0.5, 0.8))


def _is_epoch(columns: Columns, column: str) -> bool:
    return any(float(text) > 9e8 for text in first_texts(columns.table[column], 1))


def _in_whole_seconds(columns: Columns, column: str) -> bool:
    if not columns.holds_moments(column):
        return False
    texts = first_texts(columns.table[column], 5)
    return not any(re.search(r":\d\d[.,:]\d*[1-9]\d*$", text.partition(":")[2]) for text in texts)


def _repeats(columns: Columns, column: str) -> bool:
    some = columns.table[column].slice(0, 200)
    return 3 * len(some.unique()) < 2 * len(some)


def _is_fraction(columns: Columns, column: str) -> bool:
    values = columns.table[column]
    if not (names.FRACTION.fullmatch(names.word(column)) and is_numeric(values)):
        return False
    ends = pc.min_max(values.cast(pa.float64(), safe=False)).as_py()
    return ends["min"] is not None and 0 <= ends["min"] <= ends["max"] < 1000


def _drop_other_clocks(columns: Columns, recording: Recording, time: str | None) -> None:
    for column in [c for c in columns.free if is_numeric(columns.table[c])]:
        unit, word = recording.units.get(column, ""), names.split_unit(column)[0]
        if time and (names.is_clock(column, unit) or unit == "d") and _runs(columns, column):
            in_time = names.unit_seconds(names.split_unit(column)[1] or unit)
            if (
                in_time
                or not names.MAYBE_TIME.fullmatch(word)
                or _same_steps(columns, column, time)
            ):
                columns.give(column, "not used", f"it is a clock, and '{time}' is the time")
        elif time and not recording.named and _same_steps(columns, column, time):
            columns.give(column, "not used", f"it repeats the time in '{time}'")
        elif _OF_A_DATE.fullmatch(word) and _never_falls(columns, column):
            columns.give(column, "not used", "it is part of a date")


def _same_steps(columns: Columns, column: str, time: str) -> bool:
    own, other = columns.steps_of(column), columns.steps_of(time)
    return own is not None and other is not None and len(own) > 3 and np.array_equal(own, other)


def _never_falls(columns: Columns, column: str) -> bool:
    steps = columns.steps_of(column)
    return steps is not None and bool(np.mean(steps >= 0) > 0.9)
