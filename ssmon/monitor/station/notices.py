"""One notice for a lasting change, in place of an alarm to answer for each of its cycles."""

from typing import Any

from ssmon.following import change
from ssmon.model.parts import Member
from ssmon.monitor.journal.journal import Journal

# What moved is told from this many of the latest cycles.
_TOLD_FROM = 15


class Notices:
    """Each part type has a count, and at most one notice. A notice goes when it is answered, or
    when the change is over and none of its alarms is open."""

    def __init__(self, name: str, journal: Journal) -> None:
        self._name, self._journal = name, journal
        self.restore()

    def restore(self) -> None:
        self._walks = {one["group"]: one for one in self._journal.get(f"{self._name}/walks") or []}

    @property
    def is_climbing(self) -> bool:
        return any(walk["height"] or walk["notice"] for walk in self._walks.values())

    def shown(self) -> list[dict[str, Any]]:
        notices = (walk["notice"] for walk in self._walks.values() if walk["notice"])
        return [one for one in notices if not one["over"] or self._has_open_alarms(one)]

    def follow(self, verdict: dict[str, Any], member: Member) -> None:
        group = verdict["group"]
        walk = dict(self._walks.get(group) or {"group": group, "height": 0, "notice": None})
        height, notice = change.next_height(walk["height"], verdict["p_value"]), walk["notice"]
        if not (height or walk["height"]):
            if notice and not self._has_open_alarms(notice):
                self._keep({**walk, "notice": None})
            return
        if not walk["height"]:
            walk |= {"from_seq": verdict["seq"], "since": verdict["cycle_time"], "cycles": 0}
            walk |= {"latest": [], "high_alarms": 0, "high_others": 0}
        walk |= {"height": height, "cycles": walk["cycles"] + 1}
        if verdict["p_value"] <= change.HIGH_P:
            kind = "high_alarms" if verdict["alarm"] else "high_others"
            walk[kind] = walk.get(kind, 0) + 1
        walk["latest"] = [*walk["latest"], verdict["seq"]][-_TOLD_FROM:]
        if change.is_lasting(height, walk.get("high_alarms", 0), walk.get("high_others", 0)):
            if not notice or notice["over"] or walk["cycles"] % _TOLD_FROM == 0:
                cycles = list(filter(None, map(self._journal.cycle, walk["latest"])))
                moved = change.described(cycles, member) or verdict["reason"]
                notice = {"moved": moved or "the scores have risen"}
            own = {key: walk[key] for key in ("group", "from_seq", "since", "cycles")}
            walk["notice"] = {**notice, **own, "to_seq": verdict["seq"], "over": False}
        elif notice and not height:
            walk["notice"] = {**notice, "over": True}
        self._keep(walk)

    def close(self, group: str | None) -> None:
        self._keep({"group": group, "height": 0, "notice": None})

    def _has_open_alarms(self, notice: dict[str, Any]) -> bool:
        span = notice["from_seq"] - 1, notice["to_seq"]
        return bool(self._journal.unanswered(self._name, 1, *span))

    def _keep(self, walk: dict[str, Any]) -> None:
        walks = {**self._walks, walk["group"]: walk}
        self._journal.put(f"{self._name}/walks", list(walks.values()))
        self._walks = walks
