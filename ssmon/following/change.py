"""Tell a lasting change from single bad parts."""

from collections.abc import Sequence

import numpy as np

from ssmon.cycles.cycle import Cycle
from ssmon.model.drift import what_moved
from ssmon.model.measures import measures_of
from ssmon.model.parts import Member

# A Bernoulli CUSUM on the p-values: a count goes up for each one at or below HIGH_P and down for
# any other, and never below zero. However gross a cycle, it adds one.
HIGH_P, HEIGHT = 0.1, 7


def next_height(height: int, p_value: float) -> int:
    """At HEIGHT, the process has changed. It is back at zero."""
    return min(height + 1, HEIGHT) if p_value <= HIGH_P else max(height - 1, 0)


def is_lasting(height: int, high_alarms: int, high_others: int) -> bool:
    """From the count, and its cycles with a low p-value that alarmed and that did not. A few bad
    parts and a good one that happens to score high are no change."""
    return height == HEIGHT and max(high_alarms, high_others) >= HEIGHT


def cycles_between_notices(share: float = HIGH_P) -> float:
    """At least so many on average, if `share` of the cycles have a low p-value by chance."""
    climb = total = 0.0
    for _ in range(HEIGHT):
        climb = (1 + (1 - share) * climb) / share
        total += climb
    return total


def described(cycles: Sequence[Cycle], member: Member) -> str | None:
    """What has moved. A model that was saved without measures cannot tell."""
    if not cycles or "measures.frame" not in member.good_range:
        return None
    own = [cycle.select(member.detector.channels) for cycle in cycles]
    rows = measures_of(own, int(member.good_range["measures.frame"]))
    return what_moved(rows, member.good_range, own[0])


def strays(points: Sequence[np.ndarray]) -> list[bool]:
    """Which of a change's cycles are not like the others: bad parts, maybe, in the midst of it."""
    away = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return list(map(bool, away > 2.5 * np.median(away) + 1))
