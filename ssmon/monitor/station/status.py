"""What a machine's lamp shows, and why."""

import time
from typing import Any

from ssmon.following.change import cycles_between_notices
from ssmon.monitor.station.answering import GOOD_ANSWERS
from ssmon.monitor.station.station import Station
from ssmon.settings import plain

_WORDS = {"alarm": "ALARM", "unscored": "NOT SCORED"}


def status_of(station: Station, early: dict[str, Any] | None, troubled: bool) -> dict[str, Any]:
    journal, running, in_use = station.journal, station.running, station.running.in_use
    quiet_s, waiting = time.monotonic() - station.last_seen, journal.unanswered(station.name)
    # An alarm comes before a cycle that was not scored.
    first = min(waiting, key=lambda one: one[1] != "alarm", default=None)
    old, recent = map(sum, zip((0, 0), *station.backlog.values(), strict=True))
    limit, members = (in_use.model.limit, in_use.model.members) if in_use else (None, {})
    own = running.settings["tolerances"] or []
    every = in_use.model.tolerances if in_use else running.tolerances()
    status = {
        "name": station.name,
        "quiet_s": round(quiet_s, 1),
        "silent": quiet_s > station.common.silent_s,
        "early_alarm": early,
        "unanswered": [seq for seq, _ in waiting],
        "to_answer": first and journal.verdict(first[0]),
        "last": journal.verdict(station.last_seq) if station.last_seq else None,
        "trend": list(station.trend),
        "backlog": old + recent,
        "recent_backlog": recent,
        "changes": station.notices.shown(),
        "cycles_between_false_notices": round(cycles_between_notices()),
        "version": in_use and in_use.version,
        "versions": running.versions.all,
        "held": running.versions.waiting(),
        "relearning": station.courses.relearning,
        "teaching": list(station.courses.teaching.values()),
        "learned": running.lessons.counts,
        "learning": running.lessons.due and not station.machine.frozen and bool(in_use),
        "frozen": station.machine.frozen,
        "alpha": limit and limit.alpha,
        "part": running.settings["part"],
        "parts": [group for group in members if group is not None],
        "channels": list(dict.fromkeys(c for m in members.values() for c in m.detector.channels)),
        "tolerances": own,
        "fixed_tolerances": [f"{t.subject} {t.bounds}" for t in every if plain(t) not in own],
        **station.condition.status(),
    }
    state, why = _lamp(status, troubled)
    return {**status, "state": state, "why": why}


def _lamp(status: dict[str, Any], troubled: bool) -> tuple[str, str]:
    """OK needs a recent good cycle, nothing open or unchecked, and working sources and outputs."""
    last = status["last"]
    if early := status["early_alarm"]:
        return "ALARM", f"In the running cycle {early['cycle_id']}"
    if due := status["to_answer"]:
        return _WORDS[due["status"]], f"{due['cycle_id']}\n{due['error'] or due['reason'] or ''}"
    if status["recent_backlog"]:
        return "CATCHING UP", f"{status['recent_backlog']} recent files are not judged yet"
    if status["silent"]:
        return "NO DATA", f"No cycle for {round(status['quiet_s'] / 60)} min"
    for course in status["teaching"]:
        is_now = course["group"] == status["part"] and not course["have"]
        if is_now or status["version"] is None or (last and last["group"] == course["group"]):
            return _teach_in(course)
    if troubled:
        return "CHECK", "A source or an output has a problem"
    if status["version"] is None:
        return "TEACH-IN", "No cycle yet"
    if not last or last["teaching"]:
        return "WAITING", "No new cycle has been judged yet"
    if last["alarm"] and (last["label"] or {}).get("answer") not in GOOD_ANSWERS:
        return "ANSWERED", f"{last['cycle_id']} was not OK. Waiting for the next cycle"
    if last["details"].get("warm_up"):
        return "WARMING UP", f"{last['cycle_id']}\nNot judged, after a pause"
    return "OK", last["cycle_id"] + ", as answered" * last["alarm"]


def _teach_in(course: dict[str, Any]) -> tuple[str, str]:
    of = f" of '{course['group']}'" * bool(course["group"])
    if "error" in course:
        return "CHECK", f"The teach-in{of} has failed. {course['error']}"
    if "version" in course:
        return "REVIEW", f"The teach-in{of} waits for an engineer\nParts are not checked"
    have = min(course["have"], course["cycles"])
    return "TEACH-IN", f"{have} of {course['cycles']} good cycles{of}\nParts are not checked yet"
