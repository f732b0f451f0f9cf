"""What a detector says of a cycle."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ssmon.arrays import FloatArray
from ssmon.cycles.cycle import CycleInfo


@dataclass(frozen=True)
class Region:
    """A stretch of a cycle that looks wrong, in seconds from the cycle's start."""

    start_s: float
    end_s: float
    channel: str | None = None
    step: str | None = None


def placed(regions: Iterable[Region], cycle: CycleInfo) -> tuple[Region, ...]:
    """The `regions` inside the cycle, named by their steps. What a short cycle lacks is shown at
    its end."""
    found = []
    for region in regions:
        end_s = float(min(region.end_s, cycle.duration_s))
        start_s = float(region.start_s) if region.start_s < end_s else 0.95 * end_s
        step = cycle.step_at(start_s, end_s)
        found.append(Region(round(start_s, 9), round(end_s, 9), region.channel, step))
    return tuple(dict.fromkeys(found))


@dataclass(frozen=True)
class PlainFault:
    """A plain value that lies so far off that the cycle alarms under any limit.

    `measure` is "mean", "lowest", "highest", "end" or "longest_rest" of a `channel`, or the cycle's
    "length". The verdict's score is at least `times_limit` times the limit.
    """

    measure: str
    channel: str | None
    times_limit: float


@dataclass(frozen=True)
class Finding:
    """A score (higher is worse) and the regions behind it, strongest first.

    `view` names the aspect of the cycle that set the score, where a detector has several, and
    `details` are further figures of its own. `plain_fault` is set where anyone can see that the
    cycle is wrong.
    """

    score: float
    regions: tuple[Region, ...] = ()
    view: str | None = None
    details: Mapping[str, float] = field(default_factory=dict)
    plain_fault: PlainFault | None = None

    def score_under(self, limit: float) -> float:
        """The score that a verdict states, which a plain fault lifts above the `limit`."""
        if self.plain_fault:
            return max(self.score, self.plain_fault.times_limit * abs(limit))
        return self.score


@dataclass(frozen=True)
class Band:
    """A cycle's `curve` between the detector's borders, each time steps x channels."""

    time_s: FloatArray
    curve: FloatArray
    lower: FloatArray
    upper: FloatArray
