"""Parse SHDR, the line protocol between an adapter and an agent."""

import itertools
import re
from collections.abc import Iterable, Iterator

from ssmon.errors import InputError, suggestion
from ssmon.readers.decode.mtconnect.devices import Devices
from ssmon.readers.decode.mtconnect.observations import (
    UNAVAILABLE,
    Item,
    Observation,
    observed,
    seconds_of,
    series,
)
from ssmon.readers.decode.text.numbers import is_number

_FIELD = re.compile(r'(?:^|\|)(?:"((?:[^"\\]|\\.)*)"(?=\||$)|([^|]*))')
_LINE = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+[^|]*\|[^|]*[A-Za-z@][^|]*\|")
_LEVELS = {"NORMAL", "WARNING", "FAULT", UNAVAILABLE}
_STATES = {"READY", "ACTIVE", "PROGRAM_COMPLETED", "FEED_HOLD", "INTERRUPTED", "STOPPED"}
_COUNTS = re.compile(r"time|count|part|line|block|num|sequence|program|tool|seconds", re.IGNORECASE)
_MULTILINE = "--multiline--"


def looks_like_shdr(text: str) -> bool:
    """A table with pipes has a header first, or numbers after its timestamps."""
    lines = [line for line in text.split("\n")[:50] if line.strip() and line[0] not in "*#"]
    return bool(lines) and bool(_LINE.match(lines[0])) and not is_number(lines[0].split("|")[1])


def fields_of(line: str) -> list[str]:
    if '"' not in line:
        return line.split("|")
    return [re.sub(r"\\(.)", r"\1", quoted) or bare for quoted, bare in _FIELD.findall(line)]


def best_device(
    devices: Devices, lines: Iterable[str], named: str | None, file_name: str
) -> str | None:
    """The device that knows most of the log's keys. Of equals, the one in the file's name."""
    if named and devices:
        if named not in devices:
            raise InputError(
                f"data.device={named} is not in its model. {suggestion(named, devices)}"
            )
        return named
    head = itertools.islice(lines, 2000)
    keys = {field.rpartition(":")[2] for line in head for field in line.split("|")[1:]}
    merits = {name: (len(keys & set(items)), name in file_name) for name, items in devices.items()}
    best = max(merits, key=merits.__getitem__, default=None)
    return best if best is not None and merits[best][0] else None


class ShdrParser:
    """A key that the device model lacks gets an item guessed from its name and its values."""

    def __init__(self, devices: Devices, device: str | None) -> None:
        self._devices, self._device = devices, device or ""
        self._guessed: dict[str, Item] = {}
        self.unreadable = 0

    def observations(self, lines: Iterable[str]) -> Iterator[Observation]:
        asset_end, time_s = None, None
        for line in lines:
            if asset_end is not None:
                asset_end = None if line.strip() == asset_end else asset_end
                continue
            if not line.strip() or line[0] in "*#":
                continue
            stamp, *fields = fields_of(line.rstrip())
            if fields and fields[0].startswith("@"):
                asset_end = fields[-1] if fields[-1].startswith(_MULTILINE) else None
                continue
            try:
                time_s = seconds_of(stamp) if stamp.strip() or time_s is None else time_s
                yield from self._of_line(time_s, fields)
            except (ValueError, IndexError, OverflowError):
                self.unreadable += 1
        if asset_end is not None:
            raise InputError(f"it ends inside an asset, before {asset_end}. Copy it again.")

    def _of_line(self, time_s: float, fields: list[str]) -> Iterator[Observation]:
        if len(fields) < 2:
            raise ValueError
        at = 0
        while at < len(fields) and fields[at]:
            item = self._item(fields[at].strip(), fields[at + 1 :])
            if item.category == "CONDITION":
                yield observed(time_s, item, fields[at + 1].upper())
                at += 6
            elif item.kind == "MESSAGE":
                yield observed(time_s, item, fields[min(at + 2, len(fields) - 1)])
                at += 3
            elif item.is_series and fields[at + 1].upper() != UNAVAILABLE:
                yield from series(time_s, item, fields[at + 2], fields[at + 3])
                at += 4
            else:
                yield observed(time_s, item, fields[at + 1])
                at += 2

    def _item(self, key: str, rest: list[str]) -> Item:
        device, _, name = key.rpartition(":")
        for owner, own_key in ((self._device, key), (device, name)):
            if item := self._devices.get(owner, {}).get(own_key):
                return item
        if key in self._guessed:
            return self._guessed[key]
        item = _guess(Item(device or self._device, name, "EVENT"), rest)
        if rest[0].upper() != UNAVAILABLE:  # which says nothing of what the item is
            self._guessed[key] = item
        return item


def _guess(item: Item, rest: list[str]) -> Item:
    value = rest[0].strip().upper()
    if value in _LEVELS and len(rest) == 5 and (value != UNAVAILABLE or not any(rest[1:])):
        return item._replace(category="CONDITION")
    if (
        len(rest) == 3
        and value.isdecimal()
        and len(rest[2].split()) == int(value) > 1
        and (not rest[1] or is_number(rest[1]))
    ):
        return item._replace(category="SAMPLE", is_series=True)
    if len(rest) == 2:
        return item._replace(kind="MESSAGE")
    if value in _STATES and re.search("exec|program_?stat|^state$|^status$", item.name.lower()):
        return item._replace(kind="EXECUTION")
    if value and all(map(is_number, value.split())) and not _COUNTS.search(item.name):
        return item._replace(category="SAMPLE")
    return item._replace(kind="PROGRAM") if item.name.lower().endswith("program") else item
