"""Judge the cycles of one file."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from ssmon.errors import InputError
from ssmon.model.new_files import read_job
from ssmon.monitor.station import bodies
from ssmon.monitor.station.arrival import Arrival
from ssmon.monitor.station.station import Station
from ssmon.readers.check import quality
from ssmon.readers.reader import Result

# The reader's notes that bear on a verdict.
_TOLD = ("missing", "uneven time", "no time", "short rows", "converted", "other unit")


def read_file(station: Station, path: Path, name: str) -> Result:
    """`name` stands for the path in an error."""
    try:
        result = read_job(station.reading.job(path))
        causes = [note.subject for note in result.notes if note.kind == "skipped"]
    except InputError as error:
        causes = [str(error)]
    if causes:
        raise InputError(causes[0].replace(os.fspath(path), name))
    return result


def judge_file(station: Station, path: Path, name: str, arrival: Arrival) -> list[dict[str, Any]]:
    """`name` is the id of the file's cycle."""
    try:
        result = read_file(station, path, name)
    except InputError as error:
        return [refuse_once(station, name, arrival, str(error))]
    return judge_read(station, result, name, arrival)


def refuse_once(station: Station, name: str, arrival: Arrival, cause: str) -> dict[str, Any]:
    known = station.journal.find(station.name, arrival.key)
    return known if known and known["error"] == cause else station.refuse(name, arrival, cause)


def judge_read(
    station: Station, result: Result, name: str, arrival: Arrival
) -> list[dict[str, Any]]:
    """A verdict that is there stands, unless the cycle's samples have changed."""
    verdicts, several = [], len(result.cycles) > 1
    for number, cycle in enumerate(result.cycles):
        inner = f"/{cycle.id.rpartition('/')[2]}" * several
        if not number:
            station.reading.note(result.cycles.reading, cycle)
            if several:  # the file may have been judged while it held less
                station.journal.rename(station.name, arrival.key, arrival.key + inner)
        known = station.journal.find(station.name, arrival.key + inner)
        # A verdict of format version 1 has no checksum. A post's key holds its content, though.
        posted = known and known["score"] is not None and not arrival.from_file
        if not known or not (posted or known.get("checksum") == bodies.checksum(cycle)):
            notes = [note for note in result.notes if note.where == cycle.id or not several]
            told = (*arrival.notes, *quality.warnings([n for n in notes if n.kind in _TOLD]))
            own = dataclasses.replace(arrival, key=arrival.key + inner, notes=told)
            known = station.take(cycle.replace(id=name + inner), own)
        verdicts.append(known)
    return verdicts
