"""The version that is in use, with what the engineer has set on top of it."""

import dataclasses
import functools
from pathlib import Path
from typing import Any

from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import is_online
from ssmon.following.answers import AnsweredJudge
from ssmon.model.judge import Judge
from ssmon.model.model import Model, load_model
from ssmon.model.tolerances import Tolerance, tolerances_of
from ssmon.monitor.journal.journal import Journal
from ssmon.monitor.machine import Machine
from ssmon.monitor.station import memory
from ssmon.monitor.station.lessons import Lessons
from ssmon.monitor.station.versions import Versions
from ssmon.storage import MANIFEST, file_digest

# Each is kept in the journal under its name, and None is as given.
SETTINGS = ("active", "alpha", "tolerances", "part")


@dataclasses.dataclass(frozen=True)
class InUse:
    """`saved` is the version as it is stored, and `model` has the settings applied."""

    version: int
    saved: Model
    model: Model
    judge: AnsweredJudge


class RunningModel:
    """`in_use` is None until the first teach-in has ended."""

    def __init__(
        self, name: str, machine: Machine, state: Path, journal: Journal, device: str
    ) -> None:
        self._name, self._machine, self._journal = name, machine, journal
        self.versions, self.lessons = Versions(name, state, journal, device), Lessons(name, journal)
        self.settings: dict[str, Any] = {key: journal.get(f"{name}/{key}") for key in SETTINGS}
        if machine.model:
            self._take_given(Path(machine.model), device)
        self.in_use = self.prepared(self.settings)

    def _take_given(self, folder: Path, device: str) -> None:
        """A changed folder becomes a new version, with its own limit."""
        model, mark = load_model(folder, device), file_digest(folder / MANIFEST)
        Judge(model).chart(next(iter(model.members)))  # a model without a limit fails here
        model.with_tolerances(self._machine.tolerances)
        if mark != self._journal.get(f"{self._name}/given"):
            version = self.versions.add(model, "as given")
            with self._journal.transaction():
                self.store({**self.settings, "active": version, "alpha": None})
                self._journal.put(f"{self._name}/given", mark)
                words = f"Version {version}, as given, is in use."
                self._journal.actions.add(self._name, "ssmon", "active", words)

    def tolerances(self, settings: dict[str, Any] | None = None) -> tuple[Tolerance, ...]:
        """Those of the machine's config, and those set on the page."""
        own = tolerances_of((settings or self.settings)["tolerances"] or ())
        return (*self._machine.tolerances, *own)

    def prepared(self, settings: dict[str, Any]) -> InUse | None:
        """What would be in use with `settings`. Nothing changes yet."""
        if (version := settings["active"]) is None:
            return None
        saved = model = self.versions.load(version)
        assert saved.limit
        if (alpha := settings["alpha"] or self._machine.alpha) not in (None, saved.limit.alpha):
            model = saved.with_limit(dataclasses.replace(saved.limit, alpha=alpha))
        tolerances = tuple(dict.fromkeys((*saved.tolerances, *self.tolerances(settings))))
        model = dataclasses.replace(model, tolerances=tolerances)
        online = any(is_online(member.detector) for member in model.members.values())
        in_use = InUse(version, saved, model, AnsweredJudge(model, online or not self.is_frozen))
        self.teach(in_use)
        self.resume(in_use)
        return in_use

    def store(self, settings: dict[str, Any]) -> None:
        with self._journal.transaction():
            for key, value in settings.items():
                self._journal.put(f"{self._name}/{key}", value)
        self.settings = settings

    def teach(self, in_use: InUse) -> None:
        if not self.is_frozen:
            self.lessons.teach(in_use.judge, functools.partial(self.versions.born, in_use.version))

    def resume(self, in_use: InUse) -> None:
        memory.resume(self._journal, f"{self._name}/{in_use.version}", in_use.judge)

    @property
    def is_frozen(self) -> bool:
        return self._machine.frozen

    def assigned(self, cycle: Cycle, group_by: str | None) -> tuple[Cycle, str | None]:
        """The cycle and its part type. One that is picked by hand overrules the cycle's field."""
        if (part := self.settings["part"]) is not None:
            meta = {**cycle.meta, group_by: part} if group_by else cycle.meta
            return cycle.replace(group=part, meta=meta), part
        if group_by:
            return cycle, cycle.value_of(group_by)
        model = self.in_use.model if self.in_use else None
        return cycle, model.part_of(cycle) if model else None
