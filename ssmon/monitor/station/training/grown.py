"""The models that have grown from parts that passed: one for each part type, kept on disk."""

import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path

from ssmon.model.model import Model, load_model
from ssmon.model.parts import Member, Parts
from ssmon.monitor.journal.journal import Journal


@dataclass(frozen=True)
class Grown:
    """It grew beside the member that was fitted in the version `anchor`, from the `cycles` with
    these seqs."""

    group: str | None
    anchor: int
    cycles: list[int]
    folder: str


class GrownModels:
    def __init__(self, name: str, folder: Path, journal: Journal) -> None:
        self._key, self._folder, self._journal = f"{name}/grown", folder, journal
        self.all = {one["group"]: Grown(**one) for one in journal.get(self._key) or []}
        self._members: dict[str, Member] = {}

    def member(self, grown: Grown) -> Member:
        if grown.folder not in self._members:
            self._members[grown.folder] = load_model(self._folder / grown.folder).members[
                grown.group
            ]
        return self._members[grown.folder]

    def put(
        self, group: str | None, anchor: int, member: Member, cycles: list[int], like: Parts
    ) -> None:
        """In place of the part type's earlier one."""
        grown = Grown(group, anchor, cycles, f"grown-{uuid.uuid4().hex[:8]}")
        model = Model({group: member}, like.segmenter, like.group_by, reading=like.reading)
        model.save(self._folder / grown.folder)
        self._keep({**self.all, group: grown})
        self._members[grown.folder] = member

    def remove(self, group: str | None) -> None:
        self._keep({own: one for own, one in self.all.items() if own != group})

    def _keep(self, every: dict[str | None, Grown]) -> None:
        self._journal.put(self._key, [vars(one) for one in every.values()])
        self.all, names = every, {one.folder for one in every.values()}
        self._members = {name: one for name, one in self._members.items() if name in names}
        for folder in self._folder.glob("grown-*"):
            if folder.name not in names:
                shutil.rmtree(folder, ignore_errors=True)
