"""Cycles as curves on one time grid, the input of the envelope and centroid detectors."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.errors import ConfigError, InputError
from ssmon.settings import NonNegative
from ssmon.signal.bins import bin_means
from ssmon.signal.envelope import block_means, is_vibration, rectified_envelope

_SHORTEST_VIBRATION_BLOCK = 8


@dataclass(frozen=True, kw_only=True)
class Curves:
    """At most `points` time steps, each the mean of a block of samples.

    Vibration goes in through its rectified envelope. With "auto", a channel counts as vibration
    if its slow course holds less than half of its variance. `idle_s` is a stretch in which the
    machine idles; its mean is subtracted (Denkena et al. 2020, Eqs. 15 and 16; here from the idle
    stretch too). On "absolute" time a cycle that ends early holds its last value.
    """

    points: Annotated[int, Ge(4)] = 512
    rectify: Literal["auto", "always", "never"] = "auto"
    time: Literal["absolute", "stretched"] = "absolute"
    idle_s: tuple[NonNegative, NonNegative] | None = None

    def __post_init__(self) -> None:
        if self.idle_s and self.idle_s[0] >= self.idle_s[1]:
            raise ConfigError(
                "detector.curves.idle_s needs a start and a later end, as in [0,0.5]."
            )

    def fit(self, cycles: CycleSet) -> Arrays:
        mostly = np.mean([is_vibration(cycle.values) for cycle in cycles.spread(16)], axis=0) > 0.5
        vibrates = (
            mostly if self.rectify == "auto" else np.full_like(mostly, self.rectify == "always")
        )
        samples = np.quantile([info.samples for info in cycles.infos], 0.99, method="higher")
        block = math.ceil(samples / self.points)
        if np.any(vibrates):
            block = max(block, min(_SHORTEST_VIBRATION_BLOCK, math.ceil(samples / 8)))
        return {
            "curve.vibrates": vibrates,
            "curve.block": np.array(block),
            "curve.steps": np.array(math.ceil(samples / block)),
        }

    def fit_levels(self, cycles: CycleSet) -> Arrays:
        """The state of `fit`, with what `levelled` needs."""
        grid = self.fit(cycles)
        curves = np.stack([self.curve(cycle, grid) for cycle in cycles.spread(64)])
        origin = np.median(curves.mean(axis=1), axis=0)
        spread = np.median(np.sqrt(((curves - origin) ** 2).mean(axis=1)), axis=0)
        return {**grid, "origin": origin, "unit": spread + 1e-6 * np.abs(origin) + 1e-12}

    def levelled(self, cycle: Cycle, state: Arrays) -> FloatArray:
        """The curve, with channels of equal spread."""
        return (self.curve(cycle, state) - state["origin"]) / state["unit"]

    def curve(self, cycle: Cycle, state: Arrays) -> FloatArray:
        """Time steps x channels, on the grid of the good cycles."""
        own, steps = self.so_far(cycle, state), int(state["curve.steps"])
        if self.time == "stretched":
            return bin_means(own, steps)
        if len(own) > steps:  # the last step answers for the strongest of all that follows it
            beyond = own[steps - 1 :]
            furthest = np.abs(beyond - beyond[0]).argmax(axis=0)
            return np.vstack([own[: steps - 1], beyond[furthest, np.arange(own.shape[1])]])
        return np.pad(own, ((0, steps - len(own)), (0, 0)), "edge")

    def so_far(self, cycle: Cycle, state: Arrays) -> FloatArray:
        """The curve of a cycle's own length. No step depends on later samples but the idle ones."""
        block, vibrates = int(state["curve.block"]), state["curve.vibrates"]
        curve = block_means(cycle.values, block)
        if vibrates.any():
            curve[:, vibrates] = rectified_envelope(cycle.values[:, vibrates], block)
        if self.idle_s:
            start, stop = (seconds * cycle.rate_hz / block for seconds in self.idle_s)
            if int(start) >= len(curve):
                raise InputError(f"Cycle '{cycle.id}' ends before detector.curves.idle_s begins.")
            curve -= curve[int(start) : math.ceil(stop)].mean(axis=0)
        return curve

    def span_s(self, cycle: Cycle, state: Arrays) -> float:
        """The time that `curve` spans."""
        if self.time == "stretched":
            return cycle.duration_s
        return int(state["curve.steps"]) * int(state["curve.block"]) / cycle.rate_hz
