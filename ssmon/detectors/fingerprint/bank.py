"""The good cycles in every view, and how far other cycles lie from them."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssmon.arrays import Arrays, BoolArray, FloatArray, IntArray
from ssmon.detectors.fingerprint.neighbours import Neighbours
from ssmon.detectors.fingerprint.views import SEQUENCES, rests
from ssmon.detectors.fingerprint.warped import Left, Warped

# So many cycles are read at once.
BLOCK = 64
# The least distances, in standard deviations. With a number or two, near and very near are alike,
# and `motion` is there for gross faults.
_NEAR = 0.3
_NEAR_WITH_FEW = {"relation": 1.0, "duration": 1.0, "motion": 3.0}


class Reading(NamedTuple):
    """For each part, such as "shape" or "shape.moment", cycles x channels of distances. For each
    view that follows time, cycles x positions x channels of evidence. And cycles x channels of
    those that are `dead`."""

    distances: Arrays
    evidence: Arrays
    dead: BoolArray


@dataclass(frozen=True)
class Bank:
    """`good` holds the good cycles' descriptions by view."""

    good: Arrays
    pooling: float
    timing: float

    def __len__(self) -> int:
        return len(next(iter(self.good.values())))

    @functools.cached_property
    def views(self) -> dict[str, Neighbours | Warped]:
        return {
            name: Warped.of(good, self.timing)
            if name in SEQUENCES
            else Neighbours.of(good, self.pooling)
            for name, good in self.good.items()
        }

    def without(self, positions: IntArray) -> "Bank":
        kept = {name: np.delete(good, positions, axis=0) for name, good in self.good.items()}
        return Bank(kept, self.pooling, self.timing)

    def learn(self) -> tuple[Arrays, Reading]:
        """What `read` takes as `usual`, and each good cycle's reading against the others."""
        usual: Arrays = {}
        distances: Arrays = {}
        blocks = np.array_split(np.arange(len(self)), -(-len(self) // BLOCK))
        for name, view in self.views.items():
            if isinstance(view, Warped):
                usual[name], left = view.learn(self.good[name])
                distances |= in_time(name, left)
            else:
                apart = [_apart(name, view, self.good[name][own], own) for own in blocks]
                distances[name] = np.concatenate(apart)
        return usual, Reading(distances, {}, self._dead(self.good, np.arange(len(self))))

    def read(self, described: Arrays, usual: Arrays, own: IntArray | None = None) -> Reading:
        """Cycle `n` is judged as if the good cycle `own[n]` were not there."""
        reading = Reading({}, {}, self._dead(described, own))
        for name, view in self.views.items():
            if isinstance(view, Warped):
                left = view.read(described[name], usual[name], own)
                reading.distances.update(in_time(name, left))
                reading.evidence[name] = left.evidence
            else:
                reading.distances[name] = _apart(name, view, described[name], own)
        return reading

    def _dead(self, described: Arrays, own: IntArray | None) -> BoolArray:
        """A channel that rests throughout, as it does in no good cycle."""
        if "motion" not in described:
            return np.zeros((len(next(iter(described.values()))), 1), bool)
        flat, flat_too = (rests(one["motion"]) == 1 for one in (described, self.good))
        return flat & (flat_too.sum(axis=0) == (0 if own is None else flat_too[own]))


def _apart(name: str, view: Neighbours, described: FloatArray, own: IntArray | None) -> FloatArray:
    return floored(name, view.distances(described, own))


def floored(name: str, distances: FloatArray) -> FloatArray:
    return np.hypot(distances, _NEAR_WITH_FEW.get(name, _NEAR))


def in_time(name: str, left: Left) -> Arrays:
    return {
        name: np.hypot(left.overall, _NEAR),
        f"{name}.moment": np.hypot(left.worst_moment, _NEAR),
    }
