"""Describe a cycle in each view. No view but `relation` looks at two channels together."""

import functools
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle_set import CycleSet
from ssmon.signal.bins import bin_means
from ssmon.signal.features import frame_powers, in_bands, still_for

ViewName: TypeAlias = Literal[
    "level", "stretches", "bands", "spectrum", "course", "shape", "motion", "relation", "duration"
]
# These are positions x channels x numbers. `relation` is a choice of the samples, `duration` a
# single number, and the others are channels x numbers.
SEQUENCES = ("course", "shape")

_POSITIONS = 64
_RELATION_ROWS = 512
# In units of a channel's usual swing: the farthest value, so that sums of squares fit float32,
# and what is added before a logarithm, so that silence stays finite.
_FARTHEST = 1e6
_LEAST_SPREAD, _LEAST_STEP, _LEAST_POWER = 0.05, 0.002, 1e-4
_LEAST_MOTION = 1e-6


@dataclass(frozen=True)
class Basis:
    """A usual cycle's length, and each channel's usual level and swing, so that units drop out."""

    samples: FloatArray
    origin: FloatArray
    unit: FloatArray

    @classmethod
    def of(cls, cycles: CycleSet) -> "Basis":
        rows = (np.ascontiguousarray(cycle.values.T) for cycle in cycles.spread(32))
        means, spreads = np.array([(x.mean(axis=1), x.std(axis=1)) for x in rows]).swapaxes(0, 1)
        origin = np.median(means, axis=0)
        unit = np.where(origin, 1e-3 * np.abs(origin), 1.0)
        # A channel that rests in most cycles is measured by the others, or by its set points.
        for better in (means.std(axis=0), spreads.mean(axis=0), np.median(spreads, axis=0)):
            unit = np.where(better > 1e-9 * np.abs(origin) + 1e-150, better, unit)
        return cls(np.array(np.median([info.samples for info in cycles.infos])), origin, unit)

    def describe(self, values: FloatArray, views: Collection[str]) -> Arrays:
        # A channel is contiguous in memory, which makes every sum over time several times quicker.
        rows = np.ascontiguousarray(values.T) - self.origin[:, None]
        scaled = np.clip(rows / self.unit[:, None], -_FARTHEST, _FARTHEST).T
        seen = _Views(scaled, int(self.samples))
        return {name: getattr(seen, name)().astype(np.float32) for name in views}


@dataclass(frozen=True)
class _Views:
    """A cycle is stretched to the `usual` length. Short ones get fewer positions and bands."""

    values: FloatArray
    usual: int

    def level(self) -> FloatArray:
        rows, count = np.sort(self.values.T, axis=1), len(self.values)
        mean = rows.sum(axis=1) / count
        centred = rows - mean[:, None]
        squares = centred * centred
        variance = squares.sum(axis=1) / count + 1e-12
        skew = np.vecdot(squares, centred) / count / variance**1.5
        peakedness = np.vecdot(squares, squares) / count / variance**2
        low, high, middle = rows[:, 0], rows[:, -1], rows[:, -1 - count // 4] - rows[:, count // 4]
        shape = np.arcsinh(skew), np.log1p(peakedness)
        return np.array([mean, variance**0.5, low, high, high - low, middle, *shape]).T

    def stretches(self) -> FloatArray:
        means = bin_means(self.values, 6)
        spreads = np.sqrt(np.maximum(bin_means(self.values**2, 6) - means**2, 0))
        return np.concatenate([means, np.log(spreads + _LEAST_SPREAD)]).T

    def bands(self) -> FloatArray:
        return _logs(self._long_frames, 8).reshape(self.values.shape[1], -1)

    def spectrum(self) -> FloatArray:
        return _logs(self._long_frames.mean(axis=1), 64)

    def course(self) -> FloatArray:
        """Machines and sensor mounts colour the spectrum, so each band's median is taken out."""
        powers = _logs(self._powers(_POSITIONS), 8).swapaxes(0, 1)
        return powers - np.sort(powers, axis=0)[len(powers) // 2]

    def shape(self) -> FloatArray:
        values, positions = self.values, min(_POSITIONS, self.usual // 2 + 1)
        roughness = np.sqrt(np.maximum(bin_means(self._steps**2, positions), 0))
        return np.stack([bin_means(values, positions), np.log(roughness + _LEAST_STEP)], axis=2)

    def motion(self) -> FloatArray:
        """How much a channel moves at all, and its longest rest as a share of the cycle."""
        steps = np.abs(self._steps.T)
        still = still_for(steps).max(axis=1) / steps.shape[1]
        return np.array([np.log(steps.mean(axis=1) + _LEAST_MOTION) / 10, still]).T

    def relation(self) -> FloatArray:
        count = min(self.usual, _RELATION_ROWS)
        return self.values[(2 * np.arange(count) + 1) * len(self.values) // (2 * count)]

    def duration(self) -> FloatArray:
        return np.log([[len(self.values) / self.usual]])

    @functools.cached_property
    def _steps(self) -> FloatArray:
        values = self.values
        return values[1:] - values[:-1] if len(values) > 1 else 0 * values

    @functools.cached_property
    def _long_frames(self) -> FloatArray:
        return self._powers(8)

    def _powers(self, most_positions: int) -> FloatArray:
        positions = min(most_positions, self.usual // 4 + 1)
        frame = min(max(2 ** round(math.log2(2 * self.usual / positions)), 8), 512)
        return frame_powers(self.values, positions, frame)


def rests(motion: FloatArray) -> FloatArray:
    """Cycles x channels of the longest rest, from their descriptions in the view `motion`."""
    return motion[:, :, 1]


def _logs(power: FloatArray, bands: int) -> FloatArray:
    return np.log(in_bands(power, bands) + _LEAST_POWER)
