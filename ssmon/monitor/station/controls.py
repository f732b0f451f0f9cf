"""What an engineer changes at the machine. Each change is journalled, and can be undone."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from ssmon.condition.indicator import Tool
from ssmon.errors import InputError
from ssmon.model.tolerances import tolerances_of
from ssmon.monitor.station.running_model import InUse
from ssmon.monitor.station.station import Station
from ssmon.settings import plain

_RECENT = 200


def sensitivity(station: Station, alpha: float, who: str | None) -> dict[str, Any]:
    """Which recent cycles would have alarmed at `alpha`. With `who`, it is set too."""
    in_use = _changeable(station)
    assert in_use.model.limit
    model = in_use.model.with_limit(dataclasses.replace(in_use.model.limit, alpha=alpha))
    moved = {
        group: (member.threshold.value, old.threshold.value)
        for group, member in model.members.items()
        if member.threshold and (old := in_use.model.members[group]).threshold
    }
    recent, would = [], []
    for verdict in _recent(station):
        if verdict["version"] == in_use.version and verdict["group"] in moved:
            new, now = moved[verdict["group"]]
            # A limit that a chart or an answer has moved is moved as far again.
            at_fit = verdict.get("threshold", now)
            recent.append(verdict)
            would.append(
                verdict["score"] > verdict["limit"] + new - at_fit or verdict["violations"]
            )
    if who:
        before = f"{100 * in_use.model.limit.alpha:g} %"
        words = f"Set the false-alarm rate to {100 * alpha:g} %, from {before}."
        station.school.use({"alpha": alpha}, who, words)
    notes = (member.threshold.note for member in model.members.values() if member.threshold)
    return {**_preview(recent, would), "note": next(notes), "applied": bool(who)}


def tolerances(
    station: Station, windows: Sequence[Mapping[str, Any]], who: str | None
) -> dict[str, Any]:
    """Which recent cycles leave the `windows`. With `who`, they replace those set on the page."""
    wanted = tolerances_of(windows)
    if in_use := station.running.in_use:
        in_use.model.with_tolerances(wanted)
    recent, would = [], []
    for verdict in _recent(station):
        if cycle := station.journal.cycle(verdict["seq"]):
            own = (one for one in wanted if one.applies_to(verdict["group"]))
            recent.append(verdict)
            would.append(any(one.broken_by(cycle) for one in own))
    if who:
        told = (f"{one.subject} {one.bounds}" for one in wanted)
        words = f"Set the tolerances: {'; '.join(told) or 'none'}."
        station.school.use({"tolerances": list(map(plain, wanted))}, who, words)
    return {**_preview(recent, would), "applied": bool(who)}


def use_version(station: Station, version: int, confirmed: bool, who: str) -> None:
    versions = station.running.versions
    versions.load(version)
    if station.running.in_use:
        _changeable(station)
    if (held := versions.all[version]["held"]) and not confirmed:
        raise InputError(f"Version {version} is held back. {' '.join(held)} Confirm to use it.")
    words = f"Version {version} is in use." + f" Accepted: {' '.join(held)}" * bool(held)
    station.school.use({"active": version}, who, words)
    if held:
        versions.change(version, held=[], notes=[*versions.all[version]["notes"], *held])


def reject_version(station: Station, version: int, who: str) -> None:
    """A teach-in that it came from starts again."""
    if version not in station.running.versions.waiting():
        raise InputError(f"Version {version} does not wait for review.")
    with station.lock:
        station.running.versions.change(version, rejected=True)
        station.journal.actions.add(station.name, who, "rejected", f"Rejected version {version}.")
        for part, course in station.courses.teaching.items():
            if course.get("version") == version:
                station.school.enrol(part, course["cycles"])


def relearn(station: Station, cycles: int | None, who: str) -> None:
    """From the next `cycles`; None cancels. It starts any teach-in again too."""
    with station.lock:
        if station.running.in_use:
            _changeable(station)
            station.courses.set_relearning(station.courses.fresh(cycles) if cycles else None)
        for part in list(station.courses.teaching):
            if cycles:
                station.school.enrol(part, cycles)
            elif station.running.in_use:
                station.courses.set_teaching(part, None)
        words = f"Began to learn from the next {cycles} cycles." if cycles else "Stopped learning."
        station.journal.actions.add(station.name, who, "learning", words)


def change_over(station: Station, part: str | None, who: str) -> None:
    """None goes back to what the cycles themselves say. An unknown `part` is taught."""
    in_use = station.running.in_use
    known = in_use.model.members if in_use else {}
    if part is not None and part not in known and in_use:
        _changeable(station)
    with station.lock:
        words = f"Changed over to '{part}'." if part else "The part type is no longer set by hand."
        station.school.use({"part": part}, who, words)
        for idle in [p for p, course in station.courses.teaching.items() if not course["have"]]:
            station.courses.set_teaching(idle, None)
        is_due = part is not None or not (in_use or station.reading.group_by)
        if is_due and part not in known and part not in station.courses.teaching:
            station.school.enrol(part, station.machine.teach)


def change_tool(station: Station, who: str) -> None:
    if not station.condition.indicator:
        raise InputError("This machine has no wear indicator. Start it with --wear.")
    with station.lock, station.journal.transaction():
        earlier = {"tool": vars(station.condition.tool)}
        station.journal.actions.add(station.name, who, "tool", "Changed the tool.", earlier)
        station.condition.tool = Tool(is_new=True)
        station.condition.keep()


def undo(station: Station, action: dict[str, Any], who: str) -> None:
    """The cycles of an answer are open again, and the model forgets them."""
    journal, earlier, words = station.journal, action["earlier"], f"Undid: {action['words']}"
    with station.lock:
        if earlier is None or (journal.actions.one(action["id"]) or {})["undone"]:
            raise InputError("That cannot be undone, or has been already.")
        if action["kind"] != "answer" and journal.actions.later_of_its_kind(action):
            raise InputError("A later change has replaced that one. Undo the later one first.")
        if action["kind"] not in ("answer", "tool"):
            if action["kind"] in ("active", "alpha"):
                _changeable(station)
            journal.actions.mark_undone(
                action["id"], station.school.switch(earlier, who, "undo", words)
            )
            return
        with journal.transaction():
            number = journal.actions.add(station.name, who, "undo", words)
            journal.label(journal.actions.cycles_of(action["id"]), "dont_know", None, who, True)
            journal.actions.mark_undone(action["id"], number)
            if action["kind"] == "tool":
                station.condition.tool = Tool(**earlier["tool"])
                station.condition.keep()
    if in_use := station.running.in_use:
        station.running.teach(in_use)


def _changeable(station: Station) -> InUse:
    if not station.running.in_use:
        raise InputError("There is no model yet. Wait for the teach-in.")
    if station.machine.frozen:
        raise InputError("The model is frozen. Start the monitor without --frozen to change it.")
    return station.running.in_use


def _recent(station: Station) -> list[dict[str, Any]]:
    verdicts = station.journal.verdicts(_RECENT, station.name)
    return [verdict for verdict in verdicts if verdict["score"] is not None]


def _preview(recent: list[dict[str, Any]], would: list[Any]) -> dict[str, Any]:
    keys = ("seq", "cycle_id", "cycle_time", "times_limit", "alarm", "label")
    cycles = [
        {**{key: verdict[key] for key in keys}, "would_alarm": bool(alarms)}
        for verdict, alarms in zip(recent, would, strict=True)
    ]
    return {"cycles": cycles}
