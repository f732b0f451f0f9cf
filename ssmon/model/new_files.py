"""Read new recordings the way that a model's own were read."""

from collections.abc import Mapping
from typing import Any

from ssmon.model.model import Model
from ssmon.readers.files import find_files
from ssmon.readers.reader import Result, read_all, scratch_writer
from ssmon.readers.recording import Expected
from ssmon.readers.settings import DataSettings
from ssmon.settings import build


def read_for(model: Model, path: str, changes: Mapping[str, Any]) -> Result:
    """A file that cannot be read gives a note of the kind "skipped", and the others are read."""
    detectors = [member.detector for member in model.members.values()]
    channels, rates = {d.channels for d in detectors}, {d.rate_hz for d in detectors}
    expected = Expected(
        channels.pop() if len(channels) == 1 else None, rates.pop() if len(rates) == 1 else None
    )
    kept = {**model.reading, "table": None, "only": (), "on_error": "skip"}
    if not (model.group_by or kept.get("join") or isinstance(kept.get("crop"), dict)):
        kept["group"] = None
    settings = build(DataSettings, {**kept, **changes, "path": path}, "data.")
    result = read_all(find_files(settings), settings, scratch_writer(), expected)
    result.cycles = result.cycles.in_time_order()
    return result
