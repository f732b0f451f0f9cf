"""Whether cycles move with time, and what it is that moves."""

import numpy as np

from ssmon.arrays import Arrays
from ssmon.cycles.cycle import CycleInfo
from ssmon.detectors.base import part_of, under
from ssmon.model.figures import apart, brief
from ssmon.model.likeness import departures, points_of
from ssmon.model.measures import ends_of, tone_hz

_FEWEST, _PARTS = 12, 4
# No shuffled order out of this many may drift as much.
_SHUFFLES = 499
_WORDS = {
    "mean": "the mean of {}",
    "highest": "the peak of {}",
    "lowest": "the lowest value of {}",
    "swing": "the swing of {}",
    "roughness": "the noise of {}",
    "peak": "the time of the peak of {}",
    "samples": "the length of the cycle",
    "stretch_means": "the level of {}",
    "tones": "the vibration of {}",
}
# A narrow measure is named only if it has moved clearly more than the plain ones.
_NARROW = {"stretch_means": 0.75, "tones": 0.6, "roughness": 0.8, "peak": 0.8}


def drift_in(rows: Arrays, good: Arrays, cycle: CycleInfo) -> str | None:
    """What moves in cycles whose measures are `rows`, if their quarters differ beyond chance."""
    count = len(rows["samples"])
    if count < _FEWEST:
        return None
    points = points_of(rows, good)
    points -= points.mean(axis=0)
    part = np.arange(count) * _PARTS // count
    orders = np.random.default_rng(0).permuted(np.tile(part, (_SHUFFLES, 1)), axis=1)
    orders = np.vstack([part, orders])
    between = ((orders[:, :, None] == orders[:, None]) * (points @ points.T)).sum(axis=(1, 2))
    if between[0] <= between[1:].max():
        return None
    sums = np.array([points[part == one].mean(axis=0) for one in range(_PARTS)])
    farthest = np.linalg.norm(sums - sums[0], axis=1).argmax()
    first, later = ({name: own[part == n] for name, own in rows.items()} for n in (0, farthest))
    before = {name: ends_of(own) for name, own in first.items()}
    return what_moved(later, good | under("measures", before), cycle)


def what_moved(rows: Arrays, good: Arrays, cycle: CycleInfo) -> str:
    """The measure whose median in `rows` lies farthest from the usual one."""
    return farthest_moved(rows, good, cycle)[0]


def farthest_moved(rows: Arrays, good: Arrays, cycle: CycleInfo) -> tuple[str, float]:
    """`what_moved`, and how far it has, in half widths of its good range."""
    usual = part_of(good, "measures")
    middle = {name: np.median(values, axis=0, keepdims=True) for name, values in rows.items()}
    away = {name: np.abs(one[0]) for name, one in departures(middle, good).items()}
    name = max(_WORDS, key=lambda name: away[name].max() * _NARROW.get(name, 1))
    at = np.unravel_index(away[name].argmax(), away[name].shape)
    subject, unit = _WORDS[name].format(cycle.channels[at[0]] if at else ""), ""
    before, now = float(usual[name][1][at]), float(middle[name][0][at])
    if name in ("peak", "samples"):
        before, now, unit = before / cycle.rate_hz, now / cycle.rate_hz, " s"
    elif name == "tones":
        hz = float(tone_hz(int(usual["frame"]), cycle.rate_hz)[at[1]])
        subject += f" around {brief(hz, 3)} Hz"
    elif name == "stretch_means":
        share = (at[1] + 0.5) / away[name].shape[1]
        subject += f" around {brief(share * usual['samples'][1] / cycle.rate_hz, 2)} s"
    shown = apart(before, now)
    return f"{subject} has gone from {shown[0]} to {shown[1]}{unit}", float(np.sinh(away[name][at]))
