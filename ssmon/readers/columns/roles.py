"""Decide what each column of a table is for."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ssmon.cycles.cycle import find_name
from ssmon.errors import InputError, listed, suggestion
from ssmon.readers import bounds
from ssmon.readers.columns import names
from ssmon.readers.decode.text.dates import SERIAL_DAYS, is_clock, is_moment
from ssmon.readers.decode.text.layout import text_of
from ssmon.readers.decode.text.numbers import is_missing
from ssmon.readers.recording import Job, NotARecording, Recording

# As the value of data.time, data.cycle, data.label or data.step: there is no such column.
NO_COLUMN = "none"


@dataclass(frozen=True)
class Roles:
    """`channels` maps each channel's name to its column."""

    channels: dict[str, str]
    time: str | None = None
    date: str | None = None
    cycle: str | None = None
    label: str | None = None
    step: str | None = None
    cut: str | None = None
    meta: tuple[str, ...] = ()

    @property
    def extras(self) -> set[str]:
        return {c for c in (self.cycle, self.label, self.step, self.cut, *self.meta) if c}


def is_numeric(column: pa.ChunkedArray) -> bool:
    kind, types = column.type, pa.types
    return bool(
        types.is_floating(kind)
        or types.is_integer(kind)
        or types.is_decimal(kind)
        or types.is_null(kind)
    )


def first_texts(column: pa.ChunkedArray, count: int = 20) -> list[str]:
    """The first values that are not missing, as text."""
    cells = (cell_text(value) for value in column.slice(0, 50 * count).to_pylist())
    return [text for text in cells if not is_missing(text)][:count]


def cell_text(value: object) -> str:
    return "" if value is None else text_of(value if isinstance(value, float) else str(value))


class Columns:
    """The columns of `table` that have no role yet."""

    def __init__(self, table: pa.Table, job: Job) -> None:
        self.table, self._job = table, job
        self.free = [c for c in table.column_names if not _is_wanted_channel(c, job)]
        if len(set(table.column_names)) < table.num_columns:
            raise InputError(f"it names a column twice: {listed(table.column_names)}. Rename one.")

    def take(
        self, key: str, name: str | None, *tests: Callable[[str], object], needed: bool = True
    ) -> str | None:
        """The column that `data.<key>` names, or else the first that passes one of the `tests`."""
        if name == NO_COLUMN:
            return None
        if name is None:
            found = next((c for test in tests for c in self.free if test(c)), None)
        else:
            every = self.table.column_names
            at = find_name(name, every)
            if at is None and needed:
                raise InputError(
                    f"it has no column '{name}', which data.{key} names. {suggestion(name, every)}"
                )
            found = None if at is None else every[at]
        if found in self.free:
            self.free.remove(found)
        return found

    def take_label(self, needed: bool) -> str | None:
        def says_good_or_bad(column: str) -> bool:
            if not names.MAYBE_LABEL.fullmatch(names.word(column)):
                return False
            texts = [cell_text(value) for value in self.table[column].unique()[:50].to_pylist()]
            known = [*self._job.settings.good_labels, *self._job.settings.bad_labels]
            return any(names.label_word(text) or text in known for text in texts)

        tests = (called(names.BAD_FLAG), called(names.GOOD_FLAG), says_good_or_bad)
        return self.take("label", self._job.settings.label, *tests, needed=needed)

    def holds_moments(self, column: str) -> bool:
        if pa.types.is_temporal(self.table[column].type):
            return True
        texts = [] if is_numeric(self.table[column]) else first_texts(self.table[column], 3)
        return bool(texts) and all(map(is_moment, texts))

    def holds_serial_days(self, column: str) -> bool:
        """Dates that a spreadsheet has saved as numbers."""
        dated = called(names.DATE)(column) or called(names.TIME)(column)
        texts = (
            first_texts(self.table[column], 3) if dated and is_numeric(self.table[column]) else []
        )
        return bool(texts) and all(SERIAL_DAYS[0] < float(t) < SERIAL_DAYS[1] for t in texts)

    def holds_clock(self, column: str) -> bool:
        return self.holds_moments(column) and all(map(is_clock, first_texts(self.table[column], 1)))

    def steps_of(self, column: str) -> np.ndarray | None:
        """The differences between the first values of a numeric column."""
        values = self.table[column]
        if not is_numeric(values) or len(values) < 2:
            return None
        return np.diff(values.slice(0, 2000).cast(pa.float64(), safe=False).to_numpy())


def called(pattern: re.Pattern[str]) -> Callable[[str], object]:
    return lambda column: pattern.fullmatch(names.split_unit(column)[0])


def find_roles(table: pa.Table, recording: Recording, job: Job) -> Roles:
    settings, learning = job.settings, job.expected is None
    columns = Columns(table, job)
    if recording.complete:
        step = columns.take("step", settings.step, called(names.STEP), needed=False)
        return Roles(_channels(columns, recording, job), step=step)
    cut = columns.take("cut.column", settings.cut.column)
    if cut and settings.cut.by == "idle":  # the channel that shows activity stays a channel
        columns.free = [c for c in table.column_names if c in columns.free or c == cut]
    meta = [columns.take("meta", name, needed=False) for name in settings.meta]
    group = columns.take("group", settings.group, needed=False)
    label = columns.take_label(needed=False)
    step = columns.take("step", settings.step, called(names.STEP), needed=False)
    if learning and not settings.step_log:
        columns.take("step", settings.step)
    cycle = None
    if not settings.cut.by:
        cycle = columns.take("cycle", settings.cycle, called(names.CYCLE), needed=learning)
    _drop_row_numbers(columns, recording)
    time = _take_time(columns, recording, job)
    date = None
    if time and columns.holds_clock(time):
        date = columns.take("time", None, columns.holds_moments)
    meta += [
        column for column in columns.free if names.is_id(column) or called(names.CYCLE)(column)
    ]
    columns.free = [column for column in columns.free if column not in meta]
    # Words that stay the same through a cycle describe it.
    meta += [c for c in columns.free if not is_numeric(table[c]) and not columns.holds_moments(c)]
    kept = tuple(dict.fromkeys(column for column in (*meta, group) if column))
    channels = _channels(columns, recording, job)
    return Roles(channels, time, date, cycle, label if learning else None, step, cut, kept)


def _is_wanted_channel(column: str, job: Job) -> bool:
    return find_name(column, job.settings.channels or ()) is not None


def _drop_row_numbers(columns: Columns, recording: Recording) -> None:
    for position, column in enumerate(columns.table.column_names):
        nameless = not names.word(column).strip("0123456789").removeprefix("unnamed")
        if recording.named and not called(names.ROW_NUMBER)(column):
            continue
        if column not in columns.free or (not recording.named and position):
            continue
        steps = columns.steps_of(column)
        if steps is None:
            counts = nameless and not columns.holds_moments(column)
        elif recording.named:
            counts = bool(np.all(steps == np.round(steps))) and np.median(np.abs(steps)) >= 1
            counts |= nameless and columns.table[column].null_count == columns.table.num_rows
        else:
            counts = len(steps) > 3 and bool(np.all(steps == 1)) and columns.table.num_columns > 1
        if counts:
            columns.free.remove(column)


def _take_time(columns: Columns, recording: Recording, job: Job) -> str | None:
    def rises(column: str) -> object:
        steps = columns.steps_of(column)
        return steps is not None and np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) > 0.3

    def ticks(column: str) -> object:
        """The first column of a table without names, if it rises as evenly as a clock."""
        anonymous = not recording.named or called(names.ROW_NUMBER)(column)
        steps = columns.steps_of(column)
        if not anonymous or steps is None or column != columns.free[0] or len(columns.free) < 2:
            return False
        usual = np.median(steps)
        return len(steps) > 3 and usual > 0 and np.mean(np.abs(steps / usual - 1) < 0.1) > 0.95

    return columns.take(
        "time",
        job.settings.time,
        called(names.TIME),
        lambda column: called(names.MAYBE_TIME)(column) and rises(column),
        columns.holds_clock,
        columns.holds_moments,
        ticks,
    )


def _channels(columns: Columns, recording: Recording, job: Job) -> dict[str, str]:
    table = columns.table
    usable = [c for c in table.column_names if c in columns.free or _is_wanted_channel(c, job)]
    numeric = [column for column in usable if is_numeric(table[column])]
    wanted = (job.expected and job.expected.channels) or job.settings.channels
    if not numeric and not wanted:
        raise NotARecording(
            f"it has no column of numbers to use as a channel, only {listed(table.column_names)}. "
            "If the columns are split wrongly, set data.delimiter or data.header_row."
        )
    own = dict(zip(numeric, numeric, strict=True))
    if not recording.named:  # numbered again, so that a time column does not shift the names
        own = {f"ch{number}": column for number, column in enumerate(numeric)}
    if not wanted:
        bounds.check(
            len(own), bounds.CHANNELS, "channels", "For a cycle per row: data.layout=rows."
        )
        return own
    found = {name: find_name(name, list(own)) for name in wanted}
    if all(at is None for at in found.values()) and len(own) == len(wanted):
        numbered = all(re.fullmatch(r"ch\d+", name) for name in wanted)
        if not recording.named or numbered:
            job.note("by position", listed(wanted))
            return dict(zip(wanted, own.values(), strict=True))
    for name, at in found.items():
        if at is None and find_name(name, usable) is not None:
            column = usable[find_name(name, usable) or 0]
            example = next(iter(first_texts(table[column], 1)), "")
            raise InputError(f"the channel '{name}' holds text such as '{example}', not numbers.")
        if at is None:
            raise InputError(
                f"it lacks the channel '{name}'; it has {listed(own) or 'none'}. Add the channel, "
                "or fit on those that all files have with data.channels."
            )
    return {name: list(own.values())[at] for name, at in found.items() if at is not None}
