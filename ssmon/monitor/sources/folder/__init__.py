"""A watched folder. It is polled, which also works on network shares."""

from collections.abc import Iterator
from pathlib import Path

from ssmon.errors import ConfigError
from ssmon.monitor.service import Service
from ssmon.monitor.sources.folder.source import FolderSource
from ssmon.monitor.task import Task


def tasks(service: Service) -> Iterator[Task]:
    for name, station in service.stations.items():
        for folder in map(Path, station.machine.watch):
            if not folder.is_dir():
                raise ConfigError(f"--watch {folder} is not a folder. Make it, or check the path.")
            own = f"folder {folder}" + f" for {name}" * (len(service.stations) > 1)
            yield Task(own, FolderSource(station, folder), (name,))
