"""Let a machine's model grow in the background. `following/growth.py` has the rules."""

import dataclasses
import logging
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ssmon.errors import ConfigError, InputError, cause_of
from ssmon.following import growth, review
from ssmon.model.parts import Member
from ssmon.monitor.journal.journal import Journal
from ssmon.monitor.station.running_model import InUse, RunningModel
from ssmon.monitor.station.training import fit

log = logging.getLogger(__name__)

# Where too few samples are kept for a model to grow, they are not counted again for so many parts.
_PATIENCE = 10
_MOST_DOUBTED = 2000


class Growing:
    def __init__(self, name: str, running: RunningModel, journal: Journal) -> None:
        self._name, self._running, self._journal = name, running, journal
        # By part type: the parts that have passed, and at which count to look at the journal again.
        self._passed: Counter[str | None] = Counter()
        self._look_at: dict[str | None, float] = {}
        self._seen: tuple[int, int] | None = None

    @property
    def is_due(self) -> bool:
        in_use = self._running.in_use
        if not in_use or self._running.is_frozen:
            return False
        waits = (self._passed[group] >= at for group, at in list(self._look_at.items()))
        return self._seen != (in_use.version, self._running.answers_asked) or any(waits)

    def note_passed(self, group: str | None) -> None:
        self._passed[group] += 1

    def doubt(self, numbers: Iterable[int]) -> None:
        """These parts passed only through a step that was undone. No model may learn from them."""
        doubted = [*self._doubted(), *numbers]
        self._journal.put(f"{self._name}/doubted", doubted[-_MOST_DOUBTED:])
        self._running.ask_to_teach()

    def step(self) -> None:
        """Grow each part type's model if that is due, and propose a new version if that is."""
        in_use, asked = self._running.in_use, self._running.answers_asked
        if not in_use or not self.is_due:
            return
        look_at: dict[str | None, float] = {}
        for group, anchor in in_use.model.members.items():
            passed, missing = self._passed[group], np.inf
            if growth.can_grow(anchor):
                parts = self._parts(in_use, group)
                try:
                    missing = self._grow(in_use, group, parts)
                    self._propose(in_use, group, parts)
                except (InputError, ConfigError) as error:
                    log.warning("%s: the model did not grow. %s", self._name, cause_of(error))
                    missing = growth.most_parts(anchor)
            look_at[group] = passed + missing
        self._look_at, self._seen = look_at, (in_use.version, asked)

    def _parts(self, in_use: InUse, group: str | None) -> list[dict[str, Any]]:
        """The verdicts of the latest parts that passed, or that were learned as good."""
        versions, doubted = self._running.versions, set(self._doubted())
        taught_in, most = (
            versions.taught_in(in_use.version, group),
            growth.most_parts(in_use.model.members[group]),
        )
        good = [
            one.seq
            for one in self._running.lessons_in_force(in_use)
            if not one.bad and one.part == group
        ]
        parts = list(filter(None, map(self._journal.verdict, good)))
        for verdict in self._journal.passed(self._name, group, most + len(doubted)):
            is_own = (
                verdict["version"] is not None
                and versions.taught_in(verdict["version"], group) == taught_in
            )
            if is_own and verdict["seq"] not in doubted and verdict["seq"] not in good:
                parts.append(verdict)
        return sorted(parts, key=lambda verdict: verdict["seq"])[-most:]

    def _grow(self, in_use: InUse, group: str | None, parts: list[dict[str, Any]]) -> float:
        """Returns how many more parts it takes to grow again."""
        running, anchor = self._running, in_use.model.members[group]
        grown = running.grown_beside(in_use, group)
        member = running.grown.member(grown) if grown else None
        due = growth.next_size(anchor, member)
        is_spoiled = bool(grown and self._ruled_out(in_use) & set(grown.cycles))
        if not is_spoiled and (due is None or len(parts) < due):
            return max(due - len(parts), _PATIENCE) if due else np.inf
        if len(parts) < growth.FEWEST:  # it learned from bad parts, and too few others are left
            with running.lock:
                running.grown.remove(group)
            running.teach()
            member = None
        else:
            member = self._fitted(parts, anchor)
            trial = in_use.judge.copy()
            trial.grown[group] = growth.judge_of(member, group, in_use.model)
            running.lessons.teach(trial, running.lessons_in_force(in_use))
            if is_spoiled or not growth.forgets(
                in_use.judge.copy(), trial, running.lessons.anomalies(group)
            ):
                fitted_in, numbers = (
                    running.versions.fitted_in(in_use.version, group),
                    [v["seq"] for v in parts],
                )
                with running.lock:
                    running.grown.put(group, fitted_in, member, numbers, in_use.model)
                running.teach()
                of = f" of '{group}'" * bool(group)
                words = f"The model{of} has grown from {len(parts)} parts that passed."
                self._journal.actions.add(self._name, "ssmon", "grown", words)
        due = growth.next_size(anchor, member)
        return max(due - len(parts), _PATIENCE) if due else np.inf

    def _doubted(self) -> list[int]:
        return list(self._journal.get(f"{self._name}/doubted") or [])

    def _ruled_out(self, in_use: InUse) -> set[int]:
        bad = (lesson.seq for lesson in self._running.lessons_in_force(in_use) if lesson.bad)
        return {*bad, *self._doubted()}

    def _propose(self, in_use: InUse, group: str | None, parts: list[dict[str, Any]]) -> None:
        running, anchor = self._running, in_use.model.members[group]
        fitted_in, latest = (
            running.versions.fitted_in(in_use.version, group),
            self._journal.proposals.latest_version(self._name, group),
        )
        if latest and latest["state"] == "waiting" and latest["anchor"] == fitted_in:
            return
        since = [
            verdict
            for verdict in parts
            if verdict["seq"] > (latest["after"] if latest else 0)
            and running.versions.fitted_in(verdict["version"] or 0, group) == fitted_in
        ]
        false_alarms = [verdict["seq"] for verdict in since if verdict["alarm"]]
        assert in_use.model.limit and in_use.saved.limit
        if not growth.wants_a_new_anchor(
            len(false_alarms), len(since), len(parts), anchor, in_use.model.limit.alpha
        ):
            return
        members = {**in_use.saved.members, group: self._fitted(parts, anchor)}
        model = dataclasses.replace(
            in_use.saved, members=members, suspects=(), apart=()
        ).with_limit(in_use.saved.limit)
        why = review.passes_anomalies(model, [group], running.lessons.anomalies(group))
        of = f" of '{group}'" * bool(group)
        words = (
            f"{len(false_alarms)} of the last {len(since)} good parts{of} alarmed. Replace the "
            f"taught model with one that is fitted on the last {len(parts)}."
        )
        numbers = [verdict["seq"] for verdict in parts]
        with running.lock:
            origin = f"proposed from {len(parts)} parts{of}"
            version = running.versions.add_on_top(
                in_use.version, model, [group], origin, proposed=True, cycles=numbers[-40:]
            )
            self._journal.proposals.add(
                self._name,
                "ssmon",
                group,
                words,
                why,
                false_alarms,
                fitted_in,
                version,
                numbers[-1],
            )

    def _fitted(self, parts: list[dict[str, Any]], anchor: Member) -> Member:
        member = growth.fitted_on(
            fit.stored_cycles(self._journal, [v["seq"] for v in parts], {}), anchor
        )
        return fit.with_cycle_ids(member, parts)
