"""Cycles as scaled scalogram images, the input of the image-based detectors."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle_set import CycleSet
from ssmon.errors import ConfigError, suggestion
from ssmon.sharing import shared, values_digest

# The encoder's three 7x7 convolutions and poolings leave nothing of a smaller image.
Side = Annotated[int, Ge(50)]
_LEVEL_CYCLES = 128
# For fewer values, computing a scalogram is as quick as reading it back.
_WORTH_SHARING = 50_000
# Far outside the training range, yet a network's squares of it stay inside float32.
_LARGEST_PIXEL = 1e6


@dataclass(frozen=True, kw_only=True)
class Scalograms:
    """How a cycle becomes an image of channels x `scales` x `bins`, min-max scaled per channel.

    Linear spacing takes the scales 2, 3, 4, ...; log spacing spreads them from 2 to a 24th of a
    usual cycle, or 256 at most. With linear magnitude the loudest lines fill the range, and how
    loud those are differs more between machines than between good and bad cycles.
    """

    wavelet: str = "morlet"
    scales: Side = 64
    bins: Side = 256
    spacing: Literal["log", "linear"] = "log"
    magnitude: Literal["log", "linear"] = "log"

    def __post_init__(self) -> None:
        if self.wavelet != "morlet":
            import pywt

            try:
                pywt.ContinuousWavelet(self.wavelet)
            except ValueError:
                hint = suggestion(self.wavelet, ["morlet", *pywt.wavelist(kind="continuous")])
                raise ConfigError(f"Unknown wavelet '{self.wavelet}'. {hint}") from None

    def fit(self, cycles: CycleSet, device: str) -> Arrays:
        """Scales and levels, from at most 128 of the good `cycles`."""
        if self.spacing == "linear":
            scales = np.arange(self.scales) + 2.0
        else:
            usual = np.median([info.samples for info in cycles.infos])
            scales = np.geomspace(2, np.clip(usual / 24, 4, 256), self.scales)
        raw = np.stack([self.raw(c.values, scales, device) for c in cycles.spread(_LEVEL_CYCLES)])
        # The floor keeps a silent stretch from reaching minus infinity.
        floor = 0.05 * np.median(raw, axis=(0, 3)) + 1e-3 * raw.mean(axis=(0, 3), dtype=float)
        floor = np.where(floor > 0, floor, 1e-6)[:, :, None]
        low = self._compressed(raw.min(axis=(0, 3))[:, :, None], floor).min(1, keepdims=True)
        high = self._compressed(raw.max(axis=(0, 3))[:, :, None], floor).max(1, keepdims=True)
        span = np.where(high > low, high - low, 1)
        return {"image.scales": scales, "image.floor": floor, "image.low": low, "image.span": span}

    def image(self, values: FloatArray, state: Arrays, device: str) -> FloatArray:
        return self.scaled(self.raw(values, state["image.scales"], device), state)

    def raw(self, values: FloatArray, scales: FloatArray, device: str) -> FloatArray:
        from ssmon.signal.scalogram import scalogram

        def computed() -> Arrays:
            return {"image": scalogram(values, scales, self.bins, self.wavelet, device)}

        def key() -> object:
            return [values_digest(values), scales.tolist(), self.bins, self.wavelet]

        return (shared(key, computed) if values.size >= _WORTH_SHARING else computed())["image"]

    def scaled(self, raw: FloatArray, state: Arrays) -> FloatArray:
        image = self._compressed(raw, state["image.floor"]) - state["image.low"]
        return np.asarray(np.minimum(image / state["image.span"], _LARGEST_PIXEL), np.float32)

    def _compressed(self, raw: FloatArray, floor: FloatArray) -> FloatArray:
        return np.log(raw + floor) if self.magnitude == "log" else raw


def on_disk(arrays: Iterable[FloatArray]) -> FloatArray:
    """Equally shaped `arrays` stacked in a temporary file, so that their number costs no memory."""
    with tempfile.TemporaryFile() as file:
        for array in arrays:
            file.write(np.ascontiguousarray(array, np.float32).data)
        file.flush()
        return np.memmap(file, np.float32, "r").reshape(-1, *array.shape)
