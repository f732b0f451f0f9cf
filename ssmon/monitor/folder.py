"""A watched folder. It is polled, which also works on network shares."""

import os
import signal
import sys
import time
import zlib
from collections.abc import Sequence
from pathlib import Path

from ssmon.errors import InputError
from ssmon.monitor.service import Service, storable
from ssmon.monitor.station import Station
from ssmon.readers.decode.formats import FORMAT_OF, split_suffix
from ssmon.readers.find.files import recordings_under

# A text file that stops in the middle of a line gets this many times as long to go on.
_PATIENCE = 5


class FolderSource:
    """A file is judged once it has stopped changing and no process has it open for writing.

    If it grows after all, its verdict is replaced. If it is written anew, that is a new cycle.
    """

    def __init__(self, service: Service, folder: Path, stations: Sequence[Station]) -> None:
        self._service, self._folder, self._stations = service, folder.absolute(), stations
        self._waiting: dict[Path, tuple[str, float]] = {}

    def __call__(self) -> float:
        if not self._folder.is_dir():
            raise InputError(f"{self._folder} is gone. Is its share mounted?")
        began, waiting, ready = time.monotonic(), {}, []
        for path in recordings_under(self._folder, self._stations[0].model.reading.get("step_log")):
            try:
                stat = path.stat()
            except OSError:
                continue
            mark = f"{stat.st_size} {stat.st_mtime_ns}"
            stations = [s for s in self._stations if not self._mark(s, path).startswith(f"{mark} ")]
            if not stations:
                continue
            seen, since = self._waiting.get(path, (mark, began))
            waiting[path] = (mark, since if seen == mark else began)
            if self._is_complete(path, began - waiting[path][1]):
                ready.append((stat.st_mtime_ns, path, mark, stations))
        self._waiting, scan_s = waiting, time.monotonic() - began
        for _, path, mark, stations in sorted(ready, key=lambda one: one[:2]):
            for station in stations:
                if not self._service.stopping.is_set():
                    self._judge(station, path, mark)
        return max(min(self._service.options.settle_s / 4, 0.5), 0.05, 3 * scan_s)

    def _mark(self, station: Station, path: Path) -> str:
        """Size, time and checksum of the file when it was last judged, and its generation."""
        return self._service.journal.file_mark(os.fsencode(f"{station.name}\0{path}")) or ""

    def _judge(self, station: Station, path: Path, mark: str) -> None:
        try:
            stat = path.stat()
            if f"{stat.st_size} {stat.st_mtime_ns}" != mark:
                return  # it has changed while earlier files were judged
            checksum = _checksum(path, stat.st_size)
            size, _, before, generation = (self._mark(station, path) or "0 0 - 0").split()
            continued = before == "-" or _checksum(path, int(size)) == before
        except OSError:
            checksum, before, generation, continued = "unreadable", "-", "0", True
        name = storable(
            (path.relative_to(self._folder).parent / split_suffix(path.name)[0]).as_posix()
        )
        key = f"file {storable(os.fspath(path))} {generation}"
        last = self._service.journal.find(station.name, key)
        if not continued and not (last and last["status"] == "unscored"):
            generation = str(int(generation) + 1)
            key = f"{key.rpartition(' ')[0]} {generation}"
        if checksum != before:
            self._service.judge_file(station, path, name, key, again=continued and before != "-")
        done = f"{mark} {checksum} {generation}"
        self._service.journal.mark_file(os.fsencode(f"{station.name}\0{path}"), done)

    def _is_complete(self, path: Path, still_s: float) -> bool:
        settle_s = self._service.options.settle_s
        if still_s < settle_s or _is_open_for_writing(path):
            return False
        is_text = FORMAT_OF.get(path.suffix.lower()) == "delimited"
        return still_s >= _PATIENCE * settle_s or not is_text or _ends_a_line(path)


def _checksum(path: Path, size: int) -> str:
    total = 0
    with path.open("rb") as file:
        while size > 0 and (block := file.read(min(size, 2**20))):
            total, size = zlib.crc32(block, total), size - len(block)
    return str(total)


def _ends_a_line(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            file.seek(-2, os.SEEK_END)
            return file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    except OSError:
        return False


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. Elsewhere, and on shares, this cannot be told."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            # A writer that comes during the lease sends a signal, by default a fatal one.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except OSError:
        return False
    return False
