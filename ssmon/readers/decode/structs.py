"""How MATLAB users name their channels: in structs of a name and data, or after the file."""

import re
from collections import defaultdict

import numpy as np

from ssmon.readers.columns import names
from ssmon.readers.decode.arrays import Stored

_DATA = ("data", "values", "value", "y")
_NUMBERED = re.compile(r"[A-Za-z]?\d+_?(?=[A-Za-z])")


def by_channel(stored: dict[str, Stored]) -> dict[str, Stored]:
    return _without_file_number(_from_named_structs(stored))


def _text(one: Stored | None) -> str:
    return "".join(np.ravel(one.array)) if one and one.array.dtype.kind == "U" else ""


def _from_named_structs(stored: dict[str, Stored]) -> dict[str, Stored]:
    """Y(1).Name and Y(1).Data make a channel. One of them with no name, that rises, is the time."""
    structs: dict[str, dict[str, Stored]] = defaultdict(dict)
    for path, one in stored.items():
        folder, _, leaf = path.rpartition("/")
        structs[folder][names.word(leaf)] = one
    found, clocks = {}, []
    for folder, fields in structs.items():
        data = next((fields[key] for key in _DATA if key in fields), None)
        if "name" not in fields or data is None or len(data.shape) != 1 or not data.is_signal:
            continue
        if name := _text(fields["name"]).replace("/", "_"):
            unit = _text(fields.get("unit") or fields.get("units"))
            found[folder] = name, Stored(data.array, {"unit": unit})
        elif np.all(np.diff(data.part(slice(1000))) > 0):
            clocks.append(data)
    own = dict(found.values())
    if not own or len(own) < len(found):  # names that repeat are those of cycles' channels
        return stored
    rows = max(one.shape for one in own.values())
    for clock in (clock for clock in clocks if clock.shape == rows):
        own.setdefault("time", clock)
    others = {p: one for p, one in stored.items() if p.rpartition("/")[0] not in found}
    return {path: one for path, one in others.items() if not one.is_signal} | own


def _without_file_number(stored: dict[str, Stored]) -> dict[str, Stored]:
    """X097_DE_time in one file is X098_DE_time in the next."""
    signals = [name for name, one in stored.items() if one.is_signal]
    prefixes = {match[0] if (match := _NUMBERED.match(name)) else "" for name in signals}
    prefix = prefixes.pop() if len(prefixes) == 1 else ""
    if not re.search(r"\d\d", prefix):
        return stored
    return {name.removeprefix(prefix): one for name, one in stored.items()}
