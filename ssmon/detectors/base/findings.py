"""What a detector says of a cycle."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ssmon.arrays import FloatArray


@dataclass(frozen=True)
class Region:
    """A stretch of a cycle that looks wrong, in seconds from the cycle's start."""

    start_s: float
    end_s: float
    channel: str | None = None
    step: str | None = None


@dataclass(frozen=True)
class Finding:
    """A score (higher is worse) and the regions behind it, strongest first.

    `view` names the aspect of the cycle that set the score, where a detector has several, and
    `details` are further figures of its own.
    """

    score: float
    regions: tuple[Region, ...] = ()
    view: str | None = None
    details: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Band:
    """A cycle's `curve` between the detector's borders, each time steps x channels."""

    time_s: FloatArray
    curve: FloatArray
    lower: FloatArray
    upper: FloatArray
