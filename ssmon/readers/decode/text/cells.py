"""Rows of cells into a table, one cell at a time: slow, tolerant, and exact about errors."""

import math
from collections.abc import Iterable

import pyarrow as pa

from ssmon.cycles.cycle import find_name
from ssmon.errors import InputError
from ssmon.readers.columns import names
from ssmon.readers.decode.text.layout import Layout, Row, is_comment, text_of, trimmed
from ssmon.readers.decode.text.numbers import is_missing, is_number, to_number
from ssmon.readers.recording import Job

_TOTALS = {"total", "totals", "sum", "summe", "mean", "average", "end", "grandtotal"}


class CellReader:
    """Reads the rows under one layout. `schema` is what every chunk has."""

    def __init__(self, layout: Layout, job: Job) -> None:
        self._layout, self._job = layout, job
        settings = job.settings
        # Read as numbers, an id would lose its leading zeros and its last digits.
        keys = [key for key in (settings.cycle, settings.table_key) if key]
        self._is_text = [
            kind in ("text", "moment")
            or find_name(name, keys) is not None
            or names.is_id(name)
            or bool(names.CYCLE.fullmatch(names.word(name)))
            or (kind == "empty" and _may_hold_words(name, job))
            for name, kind in zip(layout.names, layout.kinds, strict=True)
        ]
        self.schema = pa.schema(
            (name, pa.string() if text else pa.float64())
            for name, text in zip(layout.names, self._is_text, strict=True)
        )
        wanted = settings.channels and [*settings.channels, settings.time or ""]
        self._is_strict = [
            kind == "number"
            and (
                not wanted
                or find_name(name, wanted) is not None
                or bool(names.TIME.fullmatch(names.split_unit(name)[0]))
            )
            for name, kind in zip(layout.names, layout.kinds, strict=True)
        ]
        self._trailer: InputError | None = None

    def table(self, rows: Iterable[tuple[int, Row]]) -> pa.Table:
        """`rows` come with their line numbers."""
        kept = []
        for line, whole in rows:
            row = trimmed(whole)
            if not row or is_comment(row) or self._repeats_header(row):
                continue
            try:
                cells = self._converted(whole, row, line)
            except InputError as error:
                if not self._may_be_footer(row):
                    raise
                self._trailer = self._trailer or error
                self._job.note("footer", where=f"line {line}")
                continue
            self.data_follow()
            kept.append(cells)
        columns = zip(*kept, strict=True) if kept else [[] for _ in self.schema]
        return pa.Table.from_arrays([list(column) for column in columns], schema=self.schema)

    def data_follow(self) -> None:
        """What looked like a footer is a fault in the data if more data come after it."""
        if self._trailer:
            raise self._trailer

    def _converted(self, whole: Row, row: Row, line: int) -> list[str | float]:
        layout = self._layout
        width = len(layout.names)
        if len(row) > width:
            raise InputError(
                f"line {line} has {len(row)} cells, and the table has {width} columns. Correct "
                "the line, or set data.delimiter."
            )
        if text_of(row[0]) and names.word(text_of(row[0])) in _TOTALS and len(row) > 1:
            is_step = self._is_text[0] and layout.kinds[0] == "text" and all(map(text_of, row))
            if not is_step:
                raise InputError(f"line {line} holds totals in the middle of the data. Remove it.")
        if len(whole) < width and any(self._is_strict[len(whole) :]):
            self._job.note("short rows", where=f"line {line}")
        cells: list[str | float] = []
        for column, cell in enumerate([*row, *[""] * (width - len(row))]):
            if self._is_text[column]:
                if layout.kinds[column] == "moment" and not any(map(str.isdigit, f"{cell or 0}")):
                    self._refuse_unless_missing(cell, line, column, "a time")
                cells.append(text_of(cell))
                continue
            try:
                cells.append(to_number(cell, layout.decimal))
            except ValueError:
                if self._is_strict[column]:
                    self._refuse_unless_missing(cell, line, column, "a number")
                cells.append(math.nan)
        lone = len(row) == 1 < width and not self._job.is_list
        if lone and isinstance(cells[0], str) and layout.kinds[0] != "moment":
            raise InputError(f"line {line} holds only '{cells[0][:40]}'. Complete or remove it.")
        return cells

    def _refuse_unless_missing(self, cell: str | float, line: int, column: int, due: str) -> None:
        if is_missing(cell):
            return
        remedy = "Correct it, or leave the column out with data.channels."
        if is_number(cell):
            remedy = f"The other numbers have the decimal sign '{self._layout.decimal}'. Correct "
            remedy += "it, or set data.decimal."
        name = self._layout.names[column]
        raise InputError(f"line {line}, column '{name}': '{str(cell)[:40]}' is not {due}. {remedy}")

    def _repeats_header(self, row: Row) -> bool:
        header = self._layout.header
        if not header or text_of(row[-1]) != header[-1] or is_number(row[-1]):
            return False
        return [text_of(cell).lstrip("\ufeff") for cell in row] == header

    def _may_be_footer(self, row: Row) -> bool:
        first = next(text for cell in row if (text := text_of(cell)))
        captioned = not is_number(first) and not first[0].isdigit()
        return captioned and (names.word(first) in _TOTALS or not any(map(is_number, row[2:])))


def _may_hold_words(name: str, job: Job) -> bool:
    settings = job.settings
    keys = [settings.label, settings.step, settings.cut.column, *settings.meta]
    roles = (names.BAD_FLAG, names.GOOD_FLAG, names.MAYBE_LABEL, names.STEP)
    named = find_name(name, [key for key in keys if key]) is not None
    return named or any(role.fullmatch(names.word(name)) for role in roles)
