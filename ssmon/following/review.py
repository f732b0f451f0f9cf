"""What to check before cycles are taken as good, and before a new model goes live."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.errors import listed
from ssmon.model.judge import Judge
from ssmon.model.parts import Member, Parts

_TRIALS = 3
# A channel that is flat in more of the cycles may be so by nature.
_RARELY = 0.25


def dead_channels(cycle: Cycle, member: Member) -> list[str]:
    """Those that are flat, though they move in the member's good cycles."""
    return [name for name in moving(member) if np.ptp(cycle.select([name]).values) == 0]


def moving(member: Member) -> list[str]:
    good = member.good_range
    if "measures.swing" in good:
        moves = good["measures.swing"][0] > 1e-9 * np.abs(good["measures.mean"][1])
    else:  # no one level lies within the range throughout
        moves = good["lower"].max(axis=0) > good["upper"].min(axis=0)
    return [name for name, own in zip(member.detector.channels, moves, strict=True) if own]


def with_dead_sensors(cycles: CycleSet, old: Member | None) -> dict[int, str]:
    """Why, by position: a channel is flat that moves in most of the `cycles`, or did before."""
    flat = np.array([np.ptp(cycle.values, axis=0) == 0 for cycle in cycles])
    channels = np.array(cycles.infos[0].channels)
    due = (flat.mean(axis=0) <= _RARELY) | np.isin(channels, moving(old) if old else [])
    return {
        position: f"{listed(channels[own & due])} is flat"
        for position, own in enumerate(flat)
        if (own & due).any()
    }


def doubts(model: Parts, good: dict[str | None, CycleSet], bad: Iterable[Cycle]) -> list[str]:
    """Why a model that has learned from `good`, by group, should wait for an engineer."""
    found = [line for group, own in good.items() for line in _blind(model, group, own)]
    return found + passes_anomalies(model, list(good), bad)


def passes_anomalies(model: Parts, groups: Sequence[str | None], bad: Iterable[Cycle]) -> list[str]:
    """A line on those of the `bad` cycles that pass as one of the `groups`, whichever part type
    they were. Otherwise a fault could be taught as a part type of its own."""
    judge = Judge(model)
    passed = [
        cycle.id
        for cycle in bad
        if not all(judge.would_alarm(as_part(cycle, group, model.group_by)) for group in groups)
    ]
    return [f"It passes what was confirmed bad: {listed(passed)}."] if passed else []


def as_part(cycle: Cycle, group: str | None, group_by: str | None) -> Cycle:
    """`cycle` as one of the part type `group`."""
    meta = {**cycle.meta, group_by: group} if group_by and group is not None else cycle.meta
    return cycle.replace(group=group, meta=meta)


def _blind(model: Parts, group: str | None, good: Sequence[Cycle]) -> Iterator[str]:
    whose = f" of '{group}'" if group else ""
    moves = np.array([np.ptp(cycle.values, axis=0) > 0 for cycle in good])
    if not moves.any():
        yield f"No channel{whose} moves at all."
    passed = []
    for column in np.flatnonzero(moves.mean(axis=0) >= 0.5):
        for position in np.flatnonzero(moves[:, column])[:_TRIALS].tolist():
            values = good[position].values.copy()
            values[:, column] = 0
            dead = good[position].replace(values=values)
            if not Judge(model).would_alarm(as_part(dead, group, model.group_by)):
                passed.append(good[position].channels[column])
    if passed:
        yield f"It passes a dead sensor{whose} in {listed(dict.fromkeys(passed))}."
