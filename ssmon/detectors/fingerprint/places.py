"""From how far each part of a cycle is out to the view, channel and time that a verdict names."""

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import Region
from ssmon.detectors.regions import find_regions, half_height
from ssmon.signal.ranges import outside

# From these on, leaving the good range and a part's excess are worth pointing at.
_VISIBLE, _NOTABLE = 0.5, 2.5
_MOST_CHANNELS, _MOST_REGIONS = 3, 5


def locate(
    cycle: Cycle, excess: Arrays, evidence: Arrays, good: Arrays, usual_s: float
) -> tuple[str, tuple[Region, ...]]:
    """`excess` holds channels by part, and `evidence` positions x channels by view."""
    view = max(excess, key=lambda part: _weight(excess[part]).sum()).partition(".")[0]
    end_s = cycle.duration_s
    regions: list[Region] = []
    beyond, span_s = outside(cycle, good)
    beyond = np.abs(beyond)
    for column in _blamed(excess, beyond.max(axis=0)):
        own = {part: values[column] for part, values in excess.items() if part != "duration"}
        moments = {name: own[f"{name}.moment"] for name in evidence}
        sharpest = max(moments, key=moments.__getitem__, default="")
        channel = cycle.channels[column]
        if beyond[:, column].max() > _VISIBLE:
            regions += _regions(beyond[:, column], span_s, channel)
        elif sharpest and moments[sharpest] > min(_NOTABLE, max(own.values()) / 2):
            regions += _regions(np.sqrt(evidence[sharpest][:, column]), end_s, channel)
        else:
            regions.append(Region(0.0, end_s, channel))
    regions = regions[:_MOST_REGIONS]
    if "duration" in excess and (excess["duration"][0] > _NOTABLE or not regions):
        # What is too long, or where it stops too early.
        first = view == "duration" and beyond.max() <= _VISIBLE
        regions.insert(0 if first else len(regions), Region(min(usual_s, 0.95 * end_s), end_s))
    return view, tuple(regions)


def _blamed(excess: Arrays, beyond: FloatArray) -> list[int]:
    """The channels that are at least half as far out as the worst, worst first.

    Among them, the one that can be seen to leave the good range goes first: a screw that seats
    early changes the angle as much as the torque, but the torque shows it.
    """
    parts = [_weight(values) for part, values in excess.items() if part != "duration"]
    if not parts:
        return []
    blame = np.sqrt(np.sum(parts, axis=0))
    order = np.argsort(-blame * (1 + np.minimum(beyond, 1)), kind="stable")
    return order[blame[order] >= blame.max() / 2][:_MOST_CHANNELS].tolist()


def _weight(excess: FloatArray) -> FloatArray:
    return np.logaddexp(0, excess) ** 2


def _regions(evidence: FloatArray, span_s: float, channel: str) -> tuple[Region, ...]:
    return find_regions(evidence, half_height(evidence), span_s, [channel], evidence[:, None])
