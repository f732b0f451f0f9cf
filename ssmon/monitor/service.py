"""What the sources and the web app share: the stations, the journal, and current problems."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock

from ssmon import storage
from ssmon.cycles.cycle import Cycle
from ssmon.errors import ConfigError, InputError, SsmonError, StorageError, suggestion
from ssmon.model.new_files import read_for
from ssmon.monitor.journal import Journal, now
from ssmon.monitor.station import Station

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Those of `ssmon monitor`, whose help explains them."""

    models: Sequence[Path]
    state: Path = Path("ssmon-state")
    watch: Sequence[Path] = ()
    mtconnect: str | None = None
    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = None
    webhook: str | None = None
    kinds: Sequence[str] = ("Tool breakage", "Tool wear", "Chatter", "Material", "Sensor", "Other")
    settle_s: float = 2.0
    silent_s: float = 600.0
    upload_mb: float = 100.0
    keep: int = 2000
    device: str = "auto"


class Service:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.stopping = threading.Event()
        self.problems: dict[str, str] = {}
        # By model: the alarm raised in a cycle that is still running.
        self.early: dict[str, dict[str, Any]] = {}
        self._threads: list[threading.Thread] = []
        state = options.state.expanduser().absolute()
        try:
            if not state.is_dir() or not any(state.iterdir()):
                state.mkdir(parents=True, exist_ok=True)
                (state / storage.OWN_FOLDER_MARK).touch()
            self._lock = filelock.FileLock(state / "lock", thread_local=False)
            self._lock.acquire(timeout=0)
        except filelock.Timeout:
            raise ConfigError(f"Another monitor uses {state}. Stop it, or set --state.") from None
        except OSError as error:
            raise StorageError(f"Cannot use {state}: {error.strerror}. Set --state.") from None
        self.journal = Journal(state)
        self.stations: dict[str, Station] = {}
        for path in options.models:
            whole = path.absolute()
            name = whole.parent.name if whole.name == "model" else whole.name
            if name in self.stations:
                raise ConfigError(f"Two models are called '{name}'. Rename one's folder.")
            self.stations[name] = Station(name, path, state, self.journal, options.device)

    def chosen(self, name: str | None) -> list[Station]:
        if name and name not in self.stations:
            raise InputError(f"There is no model '{name}'. {suggestion(name, self.stations)}")
        return [self.stations[name]] if name else list(self.stations.values())

    def judge(self, station: Station, cycle: Cycle, key: str) -> dict[str, Any]:
        verdict = station.judge(cycle, key, notify=bool(self.options.webhook))
        self.end_early(station, cycle.id)
        waiting = [s.relearning["after"] for s in self.stations.values() if s.relearning]
        with contextlib.suppress(StorageError):  # the next call catches up
            up_to = verdict["seq"] - self.options.keep
            self.journal.forget_samples(up_to, min(waiting, default=up_to))
        return verdict

    def refuse(self, station: Station, cycle_id: str, key: str, cause: str) -> dict[str, Any]:
        log.warning("%s was not scored. %s", cycle_id, cause)
        self.end_early(station, cycle_id)
        return station.refuse(cycle_id, key, cause, notify=bool(self.options.webhook))

    def judge_file(
        self, station: Station, path: Path, name: str, key: str, again: bool
    ) -> list[dict[str, Any]]:
        """`name` is the id of the file's cycle. Unless `again`, a verdict that is there stands."""
        try:
            result = read_for(station.model, os.fspath(path), {})
            causes = [note.subject for note in result.notes if note.kind == "skipped"]
        except InputError as error:
            causes = [str(error)]
        if causes:
            cause = causes[0].replace(os.fspath(path), name)
            return [self.refuse(station, name, key, storable(cause))]
        if len(result.cycles) > 1:
            self.journal.withdraw_unscored(station.name, key)
        verdicts = []
        for cycle in result.cycles:
            inner = f"/{cycle.id.rpartition('/')[2]}" if len(result.cycles) > 1 else ""
            known = None if again else self.journal.find(station.name, key + inner)
            if not known or known["status"] == "unscored":
                known = self.judge(station, cycle.replace(id=name + inner), key + inner)
            verdicts.append(known)
        return verdicts

    def watch_early(self, station: Station, beginning: Cycle) -> dict[str, Any] | None:
        """Raises at most one alarm for a running cycle."""
        station.last_seen = time.monotonic()
        if self.early.get(station.name, {}).get("cycle_id") == beginning.id:
            return self.early[station.name]
        with contextlib.suppress(InputError):  # the verdict on the whole cycle will say why
            if alarm := station.early_alarm(beginning):
                alarm = self.early[station.name] = {**alarm, "model": station.name, "time": now()}
                if self.options.webhook:
                    self.journal.enqueue({"event": "early_alarm", **alarm})
                return alarm
        return None

    def end_early(self, station: Station, cycle_id: str) -> None:
        if self.early.get(station.name, {}).get("cycle_id") == cycle_id:
            self.early.pop(station.name, None)

    def status(self) -> dict[str, Any]:
        def of(station: Station) -> dict[str, Any]:
            quiet_s = time.monotonic() - station.last_seen
            return {
                "name": station.name,
                "quiet_s": round(quiet_s, 1),
                "silent": quiet_s > self.options.silent_s,
                "early_alarm": self.early.get(station.name),
                "unanswered": self.journal.unanswered(station.name),
                "version": station.version,
                "versions": station.versions,
                "relearning": station.relearning,
            }

        models = [of(station) for station in self.stations.values()]
        return {
            "models": models,
            "problems": dict(self.problems),
            "kinds": list(self.options.kinds),
        }

    def repeat(self, name: str, step: Callable[[], float]) -> None:
        """Call `step` in a thread until the service stops. It returns the seconds to wait.

        No failure ends that: it shows as a problem until a step succeeds, at longer intervals.
        """

        def loop() -> None:
            wait_s, failures = 0.0, 0
            while not self.stopping.wait(wait_s):
                try:
                    wait_s, failures = step(), 0
                    self.problems.pop(name, None)
                except Exception as error:
                    cause = storable(str(error) if isinstance(error, SsmonError) else repr(error))
                    if self.problems.get(name) != cause:
                        log.warning("%s: %s", name, cause)
                    self.problems[name], failures = cause, failures + 1
                    wait_s = min(0.25 * 2 ** min(failures, 8), 15)

        self._threads.append(threading.Thread(target=loop, name=name, daemon=True))
        self._threads[-1].start()

    def relearn(self) -> float:
        for station in self.stations.values():
            station.relearn_if_due()
        return 0.5

    def stop(self) -> None:
        self.stopping.set()
        for thread in self._threads:
            thread.join(timeout=5)
        self.journal.close()
        self._lock.release()


def storable(text: str) -> str:
    """A file's name need not be valid UTF-8."""
    return text.encode(errors="backslashreplace").decode()
