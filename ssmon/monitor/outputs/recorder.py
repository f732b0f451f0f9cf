"""Record live cycles to a folder that `ingest` reads."""

import functools
import itertools
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from ssmon import storage
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.export import as_file
from ssmon.errors import ConfigError, StorageError
from ssmon.monitor.service import Service
from ssmon.monitor.task import Task

# Names that Windows or `ingest` would take for something else.
_TAKEN = re.compile(
    r"(con|prn|aux|nul|com\d|lpt\d|labels?|meta(data)?|events|read_?me|notes?)([-_ .].*)?", re.I
)


def tasks(service: Service) -> Iterator[Task]:
    """It needs no thread: a cycle is recorded before it is judged."""
    watched = [Path(one).resolve() for s in service.stations.values() for one in s.machine.watch]
    for name, station in service.stations.items():
        if station.machine.record:
            folder = Path(station.machine.record).resolve()
            if any(map(folder.is_relative_to, watched)):
                raise ConfigError(f"{folder} is watched, so each cycle would be judged twice.")
            station.recorders.append(functools.partial(_record, service, name, folder))
    yield from ()


def _record(service: Service, machine: str, folder: Path, cycle: Cycle) -> None:
    name = re.sub(r"^[.~]|[^\w. -]|[. ]$", "_", cycle.id).encode()[-150:].decode(errors="ignore")
    name = f"_{name}" if _TAKEN.fullmatch(name) else name
    paths = (folder / f"{name}{f'_{n}' * (n > 1)}.parquet" for n in itertools.count(1))
    started = cycle.start_time or datetime.now(UTC).replace(tzinfo=None)
    if (path := next(paths)).exists():  # a machine that gives every cycle one name
        name += f"_{started:%Y%m%dT%H%M%S%f}"
        path = next(one for one in paths if not one.exists())
    try:
        with storage.replacing(path) as draft:
            draft.write_bytes(as_file(cycle.replace(start_time=started), with_fields=True))
        service.problems.pop(f"recording of {machine}", None)
    except StorageError as error:
        service.report(f"recording of {machine}", error, (machine,))
