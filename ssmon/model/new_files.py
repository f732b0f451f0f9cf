"""Read new recordings the way that a model's own were read."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ssmon.model.model import Model
from ssmon.readers.find.files import find_files
from ssmon.readers.reader import Result, read_all, scratch_writer
from ssmon.readers.recording import Expected, Job
from ssmon.readers.settings import DataSettings
from ssmon.settings import build


def job_for(model: Model, path: Path, changes: Mapping[str, Any] | None = None) -> Job:
    detectors = [member.detector for member in model.members.values()]
    channels, rates = {d.channels for d in detectors}, {d.rate_hz for d in detectors}
    expected = Expected(
        channels.pop() if len(channels) == 1 else None, rates.pop() if len(rates) == 1 else None
    )
    return job_like(model.reading, expected, path, changes or {}, bool(model.group_by))


def job_like(
    reading: Mapping[str, Any],
    expected: Expected,
    path: Path,
    changes: Mapping[str, Any],
    grouped: bool,
) -> Job:
    # What was read before there were editions states none.
    kept = {"edition": 1 if reading else DataSettings.edition, **reading}
    kept |= {"table": None, "events": None, "only": (), "on_error": "skip"}
    crops_by_group = isinstance(kept.get("crop"), dict) and "" not in kept["crop"]
    if not (grouped or kept.get("join") or crops_by_group):
        kept["group"] = None
    return Job(path, build(DataSettings, {**kept, **changes, "path": str(path)}, "data."), expected)


def read_for(model: Model, path: str, changes: Mapping[str, Any]) -> Result:
    return read_job(job_for(model, Path(path), changes))


def read_job(job: Job) -> Result:
    """A file that cannot be read gives a note of the kind "skipped", and the others are read."""
    result = read_all(find_files(job.settings), job.settings, scratch_writer(), job.expected)
    result.cycles = result.cycles.in_time_order()
    return result
