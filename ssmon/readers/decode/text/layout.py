"""Find the table in the first rows of a text file or a sheet: names, units, where data begin."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa

from ssmon.errors import InputError
from ssmon.readers import bounds
from ssmon.readers.columns import names
from ssmon.readers.decode.text.dates import is_moment
from ssmon.readers.decode.text.numbers import Cell, decimal_sign, is_missing, is_number, to_number
from ssmon.readers.recording import NotARecording, Recording, unnamed
from ssmon.readers.settings import DataSettings

Row: TypeAlias = Sequence[Cell]
# An "empty" column has shown nothing yet. It is read as numbers, and text in it is passed over.
Kind: TypeAlias = Literal["number", "moment", "text", "empty"]

HEAD_ROWS = 1000
_SAMPLE_CELLS = 1000
_UNIT = re.compile(
    r"[\[(].*[\])]|[-%°1]|°\w|"
    r"([nuµμmckMG]?(s|m|g|N|Nm|V|A|W|Hz|Pa|bar|J|K|l)|sec|seconds?|min|h|deg\w*|rad|rpm|U|1|in|"
    r"lbf?|psi|dB|C|F|volts?|amps?|counts?|units?|rev)([/*·. ]\w+)*(\^?[23²³])?",
    re.IGNORECASE,
)
_STATED_RATE = re.compile(r"#?\s*([^\d:=]+?)\s*[:= ]\s*(\d[\d.,]*)\s*(k?Hz)?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`first_row` counts from 0. `header` is the header row as written, to know it if it recurs."""

    names: list[str]
    kinds: list[Kind]
    first_row: int
    decimal: str
    header: list[str] | None
    units: dict[str, str]
    rate_hz: float | None

    def recording(self, chunks: Iterable[pa.Table], name: str = "") -> Recording:
        named = self.header is not None
        return Recording(
            chunks=chunks, name=name, named=named, units=self.units, rate_hz=self.rate_hz
        )


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.replace("\u00a0", " ").replace("\0", "").strip()
    return "" if cell != cell else str(int(cell)) if float(cell).is_integer() else repr(cell)


def trimmed(row: Row) -> Row:
    end = len(row)
    while end and isinstance(last := row[end - 1], str) and not last.strip():
        end -= 1
    return row[:end]


def is_comment(row: Row) -> bool:
    first = row[0] if row else ""
    return (
        isinstance(first, str) and first.lstrip().startswith(("#", "//")) and not is_missing(first)
    )


def find_layout(rows: Sequence[Row], settings: DataSettings, delimiter: str = "") -> Layout:
    filled = {number: row for number, whole in enumerate(rows) if (row := trimmed(whole))}
    body = [row for row in filled.values() if not is_comment(row)]
    if not body:
        raise NotARecording("it is empty. Record it again, or remove it.")
    sample = _later_rows(body)
    width = max(map(len, sample))
    bounds.check(width, bounds.COLUMNS, "columns", "Is it a table?")
    kinds = [_kind([row[c] for row in sample if c < len(row)]) for c in range(width)]
    header, first = _header_and_start(filled, kinds, settings.header_row)
    written = _header_cells(filled[header], kinds) if header is not None else None
    data = [row for number, row in filled.items() if number >= first and not is_comment(row)]
    if not data:
        raise NotARecording("it has a header and no data. Record it again, or remove it.")
    width = len(written) if written and len(written) > width else width
    sample = data[:: -(-len(data) * width // _SAMPLE_CELLS)]
    for column in range(width):
        if column >= len(kinds) or kinds[column] == "empty":
            kinds[column : column + 1] = [_kind([r[column] for r in data if column < len(r)])]
    columns = _unique([*written, *[""] * width][:width]) if written else unnamed(width)
    numeric = [
        row[c] for row in sample for c, kind in enumerate(kinds[: len(row)]) if kind == "number"
    ]
    decimal = {"point": ".", "comma": ","}.get(settings.decimal or "")
    decimal = decimal or decimal_sign(numeric, delimiter)
    between = [row for n, row in filled.items() if header is not None and header < n < first]
    unit_row = next((row for row in between if _is_unit_row(row)), ())
    units = dict(zip(columns, map(text_of, unit_row), strict=False))
    above = [row for number, row in filled.items() if number < first and number != header]
    return Layout(columns, kinds, first, decimal, written, units, _stated_rate(above))


def _later_rows(body: list[Row]) -> list[Row]:
    """Rows that are surely data: from the second half, and not the wide remark or the footer."""
    later = body[len(body) // 2 :]
    later = later[:: -(-len(later) * len(later[0]) // _SAMPLE_CELLS)]
    valued = [row for row in later if any(map(_is_value, row))] or later
    widths = Counter(map(len, valued))
    return [
        row for row in valued if widths[len(row)] > 1 or len(widths) * 2 > len(valued)
    ] or valued


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or is_moment(str(cell))


def _kind(cells: list[Cell]) -> Kind:
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return "empty"
    if 2 * sum(map(is_number, present)) >= len(present):
        return "number"
    return "moment" if 2 * sum(is_moment(str(c)) for c in present) >= len(present) else "text"


def _header_and_start(
    filled: dict[int, Row], kinds: list[Kind], header_row: int | None
) -> tuple[int | None, int]:
    valued = [column for column, kind in enumerate(kinds) if kind in ("number", "moment")]
    width = sum(kind != "empty" for kind in kinds)

    def is_data(row: Row) -> bool:
        cells = [row[c] for c in valued if c < len(row) and not is_missing(row[c])]
        return not is_comment(row) and 2 * sum(map(_is_value, cells)) > len(cells)

    def could_head(row: Row) -> bool:
        count = sum(bool(text_of(cell)) for cell in row)
        return count >= width - 1 and len(row) >= min(width, 2)

    numbers = list(filled)
    if header_row == 0:
        return None, numbers[0]
    if header_row:
        if header_row - 1 not in filled:
            raise InputError(f"line {header_row} is empty. Correct data.header_row.")
        rest = (n for n in numbers if n >= header_row and not _is_unit_row(filled[n]))
        return header_row - 1, next(rest, numbers[-1] + 1)
    if not valued:
        header = next((n for n in numbers if len(filled[n]) >= width), numbers[0])
        return header, header + 1
    heads: list[int] = []
    bare: list[int] = []  # rows of a table of names, such as labels, whose numbers are all missing
    for place, number in enumerate(numbers):
        row = filled[number]
        if not heads and _numbers_its_columns(
            row, [filled[n] for n in numbers[place + 1 : place + 4]]
        ):
            heads.append(number)
        elif (
            heads and kinds[0] == "text" and all(is_missing(row[c]) for c in valued if c < len(row))
        ):
            bare.append(number)
        elif not is_data(row) and not (heads and valued[0] == 0 and _is_value(row[0])):
            heads += [number] if could_head(row) else []
        else:
            # A line such as "Rate;2000" has a value too, but no run of data follows it.
            run = all(is_data(filled[n]) for n in numbers[place + 1 : place + 3])
            after_names = bool(heads) and 2 * len(row) > width and _no_names_follow(filled, number)
            if run or after_names:
                start = next((n for n in bare if n > heads[-1]), number)
                return _names_row(heads, filled), start
    return _names_row(heads, filled), numbers[-1] + 1


def _no_names_follow(filled: dict[int, Row], number: int) -> bool:
    """False for "Rate;2000" inside a two-column preamble, whose first cell is a caption."""
    return (
        _is_value(next(cell for cell in filled[number] if text_of(cell))) or len(filled[number]) > 2
    )


def _numbers_its_columns(row: Row, following: list[Row]) -> bool:
    """A header such as 0,1,2 or id,label,1,2,3, which data frames write for unnamed columns."""
    texts = [text_of(cell) for cell in row]
    start = next((at for at, text in enumerate(texts) if text in ("0", "0.0", "1")), None)
    if start is None or any(map(_is_value, texts[:start])) or not following:
        return False
    try:
        steps = np.diff([float(text) for text in texts[start:]])
    except ValueError:
        return False
    if not len(steps) or steps[0] <= 0 or not np.allclose(steps, steps[0]):
        return False
    whole = all(text_of(cell).lstrip("-").isdigit() for r in following for cell in r[start:])
    return len(steps) >= 8 or (texts[start : start + 2] == ["0", "1"] and not whole)


def _names_row(heads: list[int], filled: dict[int, Row]) -> int | None:
    """The last candidate, unless that is the row of units under the names."""
    heads = [number for number in heads if not is_comment(filled[number])] or heads
    if len(heads) > 1 and _is_unit_row(filled[heads[-1]]):
        above = filled[heads[-2]]
        if heads[-1] - heads[-2] == 1 and len(above) >= len(filled[heads[-1]]):
            return heads[-2]
    return heads[-1] if heads else None


def _is_unit_row(row: Row) -> bool:
    cells = [text for cell in row if (text := text_of(cell))]
    units = sum(bool(_UNIT.fullmatch(text)) and not is_number(text) for text in cells)
    return 2 * units > len(cells)


def _header_cells(row: Row, kinds: list[Kind]) -> list[str]:
    cells = [" ".join(text_of(cell).replace("\ufeff", "").split()) for cell in row]
    if is_comment(row):  # as NumPy's savetxt writes it
        first = cells[0].lstrip("#/ ")
        cells = [first, *cells[1:]] if first or len(cells) <= len(kinds) else cells[1:]
    return cells


def _unique(written: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    result = []
    for position, name in enumerate(written):
        name = name or f"Unnamed: {position}"
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name}.{seen[name] - 1}")
    return result


def _stated_rate(rows: list[Row]) -> float | None:
    """From a line above the table, such as "Sample rate: 2 kHz"."""
    for row in rows:
        match = _STATED_RATE.fullmatch(" ".join(map(text_of, row)))
        caption, unit = names.split_unit(match[1]) if match else ("", "")
        if match and names.RATE.fullmatch(caption) and re.fullmatch(r"\d+([.,]\d\d?)?", match[2]):
            factor = 1000 if (match[3] or unit).casefold() == "khz" else 1
            return factor * to_number(match[2].replace(",", "."), ".") or None
    return None
