"""A machine's models: the one that was given, and each that was learned since."""

import dataclasses
from pathlib import Path
from typing import Any

from ssmon.errors import InputError
from ssmon.model.model import Model, load_model
from ssmon.monitor.journal.database import now
from ssmon.monitor.journal.journal import Journal
from ssmon.storage import digest

# What a version may lack, having been journalled before there were such.
_USUAL: dict[str, Any] = {"held": [], "rejected": False, "left_out": [], "notes": [], "kept": []}


class Versions:
    """Of each: `held`, the reasons why it waits for review; `left_out`, the cycles that it did not
    learn from; and `kept`, the part types that it took over, with the version they came from."""

    def __init__(self, name: str, state: Path, journal: Journal, device: str) -> None:
        self._name, self._journal, self._device = name, journal, device
        self._folder = state / "models" / digest(name)
        self.all = [{**_USUAL, **one} for one in journal.get(f"{name}/versions") or []]

    def load(self, version: int) -> Model:
        if not 0 <= version < len(self.all):
            raise InputError(f"Model '{self._name}' has no version {version}.")
        return load_model(self._folder / str(version), self._device)

    def add(self, model: Model, origin: str, **about: Any) -> int:
        # Planting faults in it would take longer than learning did.
        members = {g: dataclasses.replace(m, probes=()) for g, m in model.members.items()}
        dataclasses.replace(model, members=members).save(self._folder / str(len(self.all)))
        self._keep([*self.all, {**_USUAL, "origin": origin, "time": now(), **about}])
        return len(self.all) - 1

    def change(self, version: int, **about: Any) -> None:
        self._keep([{**one, **about} if n == version else one for n, one in enumerate(self.all)])

    def waiting(self) -> list[int]:
        return [n for n, one in enumerate(self.all) if one["held"] and not one["rejected"]]

    def born(self, version: int, group: str | None) -> int:
        """The version in which the member of `group` was learned."""
        return next((n for own, n in self.all[version]["kept"] if own == group), version)

    def _keep(self, versions: list[dict[str, Any]]) -> None:
        self._journal.put(f"{self._name}/versions", versions)
        self.all = versions
