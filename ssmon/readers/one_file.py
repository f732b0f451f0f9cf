"""The cycles of one file."""

import itertools
from collections.abc import Iterator

import pyarrow as pa

from ssmon.cycles.cycle import Cycle
from ssmon.errors import InputError
from ssmon.readers import cutting, names
from ssmon.readers.assemble import Assembler, meta_value
from ssmon.readers.columns import find_roles, is_numeric
from ssmon.readers.files import Source
from ssmon.readers.formats import explained, open_recordings
from ssmon.readers.frames import Frame, Framer
from ssmon.readers.recording import Job, NotARecording, Recording
from ssmon.readers.timebase import Clock


def cycles_of(source: Source, job: Job, gather: bool = False) -> Iterator[Cycle]:
    """Raises `cutting.Scattered` if the file has to be read again with `gather`."""
    try:
        for recording in open_recordings(job):
            for cycle in _of_recording(recording, source, job, gather):
                yield _placed(cycle, source, job)
    except (cutting.Scattered, MemoryError):
        raise
    except Exception as error:
        raise explained(error) from error


def tables_of(recording: Recording, job: Job) -> tuple[pa.Table, Iterator[pa.Table]]:
    """The first chunk, and all of them, under the names in data.columns if there are any."""
    chunks = (chunk for chunk in recording.chunks if chunk.num_rows)
    first = next(chunks, None)
    if first is None:
        raise NotARecording("it holds no samples. Record it again, or remove it.")
    given = None if recording.named else job.settings.columns
    if given is None:
        return first, itertools.chain([first], chunks)
    if len(given) != first.num_columns:
        raise InputError(
            f"it has {first.num_columns} columns, and data.columns names {len(given)}. Name all."
        )
    renamed = (chunk.rename_columns(given) for chunk in itertools.chain([first], chunks))
    return first.rename_columns(given), renamed


def _of_recording(recording: Recording, source: Source, job: Job, gather: bool) -> Iterator[Cycle]:
    first, tables = tables_of(recording, job)
    if job.settings.columns and not recording.named:
        recording = Recording(**{**vars(recording), "named": True})
    name = "/".join(filter(None, [source.name, recording.name]))
    roles = find_roles(first, recording, job)
    clock = None
    if roles.time:
        clock = Clock(roles.time, roles.date, recording.units.get(roles.time, ""), job)
    assembler = Assembler(recording, roles, clock, job)
    is_level = bool(roles.cut) and is_numeric(first[roles.cut])
    frames: Iterator[Frame] = map(Framer(roles, clock, is_level), tables)
    marker: cutting.Marker = cutting.whole
    if roles.cycle:
        marker = cutting.ById(roles.cycle)
        frames = iter([cutting.gathered(frames, roles.cycle)]) if gather else frames
    pieces = cutting.pieces(frames, marker)
    opening = list(itertools.islice(pieces, 2))
    for piece in itertools.chain(opening, pieces):
        key = piece.frame.extras[roles.cycle].texts[piece.mark] if roles.cycle else ""
        cycle_id = name
        if len(opening) > 1:
            cycle_id = key if source.sole and not recording.name else f"{name}/{key}"
        try:
            cycle = assembler(piece.frame, cycle_id, piece.first_row)
        except InputError as error:
            raise (
                error if cycle_id == source.name else InputError(f"cycle {cycle_id}: {error}")
            ) from None
        yield cycle.replace(meta={**cycle.meta, "cycle": meta_value(key)}) if key else cycle


def _placed(cycle: Cycle, source: Source, job: Job) -> Cycle:
    """`cycle` with what its folders and its file's name say."""
    fields = dict(source.fields)
    label = cycle.label or source.label
    said = fields.pop("label", "")
    if said and job.expected is None:
        label = cycle.label or names.label_of(said, "label", job.settings)
    return cycle.replace(label=label, meta={**fields, **cycle.meta})
