"""Undo an action, and find the parts that passed only because of it."""

from typing import Any

from ssmon.condition.indicator import Tool
from ssmon.errors import InputError, listed
from ssmon.following.answers import AnsweredJudge
from ssmon.monitor.journal.journal import Wanted
from ssmon.monitor.station.controls import changeable
from ssmon.monitor.station.station import Station

# So many of the latest parts that passed are judged again.
_MOST_PARTS = 2000
# Any number of these can be in force at once, so each can be undone by itself.
_INDEPENDENT = ("answer", "accepted")


def undo(station: Station, action: dict[str, Any], who: str) -> list[dict[str, Any]]:
    """Returns the verdicts of the parts that passed since, and that would now alarm."""
    journal, running = station.journal, station.running
    earlier, words = action["earlier"], f"Undid: {action['words']}"
    running.teach()
    with station.lock:
        if earlier is None or (journal.actions.one(action["id"]) or {})["undone"]:
            raise InputError("That cannot be undone, or has been already.")
        if action["kind"] not in _INDEPENDENT and journal.actions.later_of_its_kind(action):
            raise InputError("A later change has replaced that one. Undo the later one first.")
        before = running.in_use.judge.copy() if running.in_use else None
        if action["kind"] in (*_INDEPENDENT, "tool"):
            with journal.transaction():
                journal.actions.mark_undone(
                    action["id"], journal.actions.add(station.name, who, "undo", words)
                )
                _revert(station, action, who)
            running.ask_to_teach()
        else:
            if action["kind"] in ("active", "alpha"):
                changeable(station)
            journal.actions.mark_undone(
                action["id"], running.change(earlier, who, words, is_undo=True)
            )
            station.trainer.end_needless_jobs()
    running.teach()
    passed = _passed_through(station, action, before) if before else []
    if passed:
        station.growing.doubt(verdict["seq"] for verdict in passed)
        names = listed((verdict["cycle_id"] for verdict in passed), 50)
        words = f"{len(passed)} parts passed because of what was undone. Check them: {names}."
        journal.actions.add(station.name, "ssmon", "passed", words)
    return passed


def _revert(station: Station, action: dict[str, Any], who: str) -> None:
    """The cycles of an answer get back the answer before it. Those that had none are open again."""
    journal, earlier = station.journal, action["earlier"]
    if action["kind"] == "tool":
        station.condition.tool = Tool(**earlier["tool"])
        station.condition.keep()
    elif action["kind"] == "accepted":
        journal.proposals.set_state(earlier["proposal"], "waiting")
    for seq, before in journal.actions.answers_before(action["id"]):
        journal.label([seq], *(before or ("dont_know", None, who)), reopen=not before)


def _passed_through(
    station: Station, action: dict[str, Any], before: AnsweredJudge
) -> list[dict[str, Any]]:
    journal, in_use = station.journal, station.running.in_use
    if not in_use or action["kind"] in ("tool", "part"):
        return []
    after = in_use.judge.copy()
    return [
        verdict
        for verdict in journal.verdicts(_MOST_PARTS, station.name, wanted=Wanted(status="ok"))
        if verdict["time"] >= action["time"] and (cycle := journal.cycle(verdict["seq"]))
        if after.would_alarm(cycle) and not before.would_alarm(cycle)
    ]
