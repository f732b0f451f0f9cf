"""From how far each part of a cycle is out to the view, channel and time that a verdict names."""

from dataclasses import dataclass

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import Region
from ssmon.detectors.common.regions import find_regions, half_height
from ssmon.signal.features import still_for
from ssmon.signal.ranges import outside

# From these on, leaving the good range and a part's excess are worth pointing at.
_VISIBLE, _NOTABLE = 0.5, 2.5
_MOST_CHANNELS, _MOST_REGIONS = 3, 5


@dataclass(frozen=True)
class Places:
    """Of the good cycles: their range, their usual length, and each channel's longest rest as a
    share of the cycle."""

    good: Arrays
    usual_s: float
    rests: FloatArray

    def locate(
        self, cycle: Cycle, excess: Arrays, evidence: Arrays
    ) -> tuple[str, tuple[Region, ...]]:
        """`excess` holds channels by part, and `evidence` positions x channels by view.

        A region is where the eye sees the fault, if it does: a rest, or what lies outside the good
        range. Otherwise it is where a view that follows time is farthest out.
        """
        view = max(excess, key=lambda part: _weight(excess[part]).sum()).partition(".")[0]
        end_s = cycle.duration_s
        in_widths, in_heights, span_s = outside(cycle, self.good)
        beyond = np.abs(in_widths)
        regions: list[Region] = []
        for column in _blamed(excess, np.abs(in_heights * (beyond > _VISIBLE)).max(axis=0)):
            own = {part: values[column] for part, values in excess.items() if part != "duration"}
            moments = {name: own[f"{name}.moment"] for name in evidence}
            sharpest = max(moments, key=moments.__getitem__, default="")
            channel = cycle.channels[column]
            visible = beyond[:, column].max() > _VISIBLE
            farthest_s = (beyond[:, column].argmax() + 0.5) * span_s / len(beyond)
            rest = self._rest(cycle, column) if own.get("motion", 0) > _NOTABLE else None
            if rest and (not visible or rest.start_s <= farthest_s <= rest.end_s):
                regions.append(rest)
            elif visible:
                regions += _regions(beyond[:, column], span_s, channel)
            elif sharpest and moments[sharpest] > min(_NOTABLE, max(own.values()) / 2):
                regions += _regions(np.sqrt(evidence[sharpest][:, column]), end_s, channel)
            else:
                regions.append(Region(0.0, end_s, channel))
        regions = regions[:_MOST_REGIONS]
        if "duration" in excess and (excess["duration"][0] > _NOTABLE or not regions):
            # What is too long, or where it stops too early.
            first = view == "duration" and beyond.max() <= _VISIBLE
            length = Region(min(self.usual_s, 0.95 * end_s), end_s)
            regions.insert(0 if first else len(regions), length)
        return view, tuple(regions)

    def _rest(self, cycle: Cycle, column: int) -> Region | None:
        still = still_for(np.diff(cycle.values[:, column]))
        longest = int(still.max(initial=0))
        if longest <= min(1.5 * self.rests[column] + 0.05, 0.99) * len(still):
            return None
        last = int(still.argmax()) + 1
        start_s, end_s = (last - longest) / cycle.rate_hz, (last + 1) / cycle.rate_hz
        return Region(start_s, end_s, cycle.channels[column])


def _blamed(excess: Arrays, seen: FloatArray) -> list[int]:
    """The channels that are at least a third as far out as the worst.

    One that is `seen` to leave the good range goes first: a screw that seats early changes the
    angle more than the torque, but the torque shows it.
    """
    parts = [_weight(values) for part, values in excess.items() if part != "duration"]
    if not parts:
        return []
    blame = np.sqrt(np.sum(parts, axis=0))
    order = np.argsort(-blame * (0.05 + np.minimum(seen, 0.5)), kind="stable")
    return order[blame[order] >= blame.max() / 3][:_MOST_CHANNELS].tolist()


def _weight(excess: FloatArray) -> FloatArray:
    return np.logaddexp(0, excess) ** 2


def _regions(evidence: FloatArray, span_s: float, channel: str) -> tuple[Region, ...]:
    return find_regions(evidence, half_height(evidence), span_s, [channel], evidence[:, None])
