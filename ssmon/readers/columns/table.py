"""The columns of a table, and the taking of one for a role."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from ssmon.cycles.cycle import find_name
from ssmon.errors import InputError, listed, suggestion
from ssmon.readers.columns import names
from ssmon.readers.decode.text.dates import SERIAL_DAYS, is_clock, is_moment
from ssmon.readers.decode.text.numbers import is_missing
from ssmon.readers.decode.text.rows import text_of
from ssmon.readers.recording import Job

# As the value of data.time, data.cycle, data.label or data.step: there is no such column.
NO_COLUMN = "none"
_MOST_CLASSES = 20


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
    """The columns of `table` that have no role yet. `taken` holds the others' roles and reasons.

    Those that are `wanted` as channels are never free for another role.
    """

    def __init__(self, table: pa.Table, job: Job, by_model: bool = False) -> None:
        self.table, self._job = table, job
        expected = job.expected.channels if by_model and job.expected else None
        channels = expected or job.settings.channels or ()
        self.wanted = [c for c in table.column_names if find_name(c, channels) is not None]
        self.free = [c for c in table.column_names if c not in self.wanted]
        self.taken: dict[str, tuple[str, str]] = {}
        self._steps: dict[str, np.ndarray | None] = {}
        if len(set(table.column_names)) < table.num_columns:
            raise InputError(f"it names a column twice: {listed(table.column_names)}. Rename one.")

    def take(
        self,
        key: str,
        name: str | None,
        *tests: Callable[[str], object],
        needed: bool = True,
        why: Sequence[str] = (),
    ) -> str | None:
        """The column that `data.<key>` names, or else the first that passes one of the `tests`.

        `why` has the reason that goes with each test.
        """
        if name == NO_COLUMN:
            return None
        if name is None:
            passed = ((c, n) for n, test in enumerate(tests) for c in self.free if test(c))
            found, number = next(passed, (None, 0))
            reason = why[number] if why else "its name"
        else:
            every = self.table.column_names
            at = find_name(name, every)
            if at is None and needed:
                raise InputError(
                    f"it has no column '{name}', which data.{key} names. {suggestion(name, every)}"
                )
            found = None if at is None else every[at]
            reason = f"data.{key}"
        if found is not None:
            self.give(found, key.removesuffix(".column"), reason)
        return found

    def give(self, column: str, role: str, why: str) -> None:
        self.taken.setdefault(column, (role, why))
        if column in self.free:
            self.free.remove(column)

    def take_label(self, needed: bool) -> str | None:
        settings, revised = self._job.settings, self._job.revised
        known = [*settings.good_labels, *settings.bad_labels]

        def says_good_or_bad(column: str) -> bool:
            word = names.word(column)
            is_verdict = revised and bool(names.VERDICT.fullmatch(word))
            if not (is_verdict or names.MAYBE_LABEL.fullmatch(word)):
                return False
            said = any(names.label_word(text) or text in known for text in self.distinct(column))
            return said or (is_verdict and bool(known) and self.holds_classes(column))

        def says_nothing_else(column: str) -> bool:
            if not revised or is_numeric(self.table[column]) or not self._job.is_list:
                return False
            said = [names.label_word(text) or text in known for text in self.distinct(column)]
            return 2 * sum(map(bool, said)) >= len(said) > 0

        tests = (called(names.BAD_FLAG), called(names.GOOD_FLAG), says_good_or_bad)
        why = ["its name"] * 2 + ["its name and its values", "its values"]
        return self.take("label", settings.label, *tests, says_nothing_else, needed=needed, why=why)

    def distinct(self, column: str) -> list[str]:
        """Up to 50 of its values, without missing ones."""
        if pa.types.is_nested(self.table[column].type):
            return []
        texts = map(cell_text, self.table[column].unique()[:50].to_pylist())
        return [text for text in texts if not is_missing(text)]

    def holds_classes(self, column: str) -> bool:
        """A few different words or whole numbers."""
        texts = self.distinct(column)
        whole = not is_numeric(self.table[column]) or all(t.lstrip("-").isdigit() for t in texts)
        return whole and 0 < len(texts) <= _MOST_CLASSES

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
        if column not in self._steps:
            values = self.table[column].slice(0, 2000)
            known = is_numeric(values) and len(values) > 1
            with np.errstate(invalid="ignore", over="ignore"):
                steps = np.diff(values.cast(pa.float64(), safe=False).to_numpy()) if known else None
            self._steps[column] = steps
        return self._steps[column]


def called(pattern: re.Pattern[str]) -> Callable[[str], object]:
    return lambda column: pattern.fullmatch(names.split_unit(column)[0])
