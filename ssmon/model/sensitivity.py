"""What a model would catch: faults of rising size, planted in good cycles that it has not seen."""

import bisect
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import Detector, Probed
from ssmon.errors import listed
from ssmon.progress import track
from ssmon.simulate.probes import PROBES, SHORTER, probed, shortened

TRIALS, _NEEDED = 10, 9
_GROSS_GAIN = 0.3
_Fault = Callable[[Cycle, float, np.random.Generator], Cycle]


def sensitivity(
    detector: Detector, limit: float, good: Sequence[Cycle], sizes: bool = True
) -> dict[str, Any] | None:
    """For each channel and probe the smallest size that alarms nine times in ten, or None.

    `dead` and `gain` name the channels in which a dead sensor and a gain of 30 % would not.
    A cycle that the detector keeps is taken out of it while it is probed. Without `sizes` only
    those two are found, which is far quicker.
    """
    trials = _Trials(detector, limit, good)
    if not trials.cycles:
        return None
    swings = np.median([cycle.values.std(axis=0) for cycle in trials.cycles], axis=0)
    levels = np.median([np.abs(cycle.values).max(axis=0) for cycle in trials.cycles], axis=0)
    found: dict[str, Any] = {"channels": {}, "dead": [], "gain": []}
    for column, channel in enumerate(track(detector.channels, "Planting faults")):
        # What rests in most good cycles cannot be told from dead, nor what is zero from louder.
        moves = swings[column] > 1e-9 * levels[column]
        unit = float(swings[column] if moves else 0.01 * levels[column] or 1)
        faults = {kind: functools.partial(_planted, kind, column) for kind in PROBES}
        found["channels"][channel] = {
            kind: trials.smallest(faults[kind], [s * unit**probe.in_swings for s in probe.sizes])
            for kind, probe in PROBES.items()
            if sizes
        }
        if moves and not all(trials.caught(faults[kind], 1) for kind in ("dropout", "stuck")):
            found["dead"].append(channel)
        if levels[column] and not trials.caught(faults["gain"], _GROSS_GAIN):
            found["gain"].append(channel)
    if sizes:
        found["shorter"] = trials.smallest(lambda cycle, share, _: shortened(cycle, share), SHORTER)
    return found


def blind_spots(found: Mapping[str, Any] | None, group: str | None) -> list[str]:
    """Warnings, where the model would miss what anyone expects it to catch."""
    whose = f" for '{group}'" if group else ""
    return [
        f"BLIND SPOT{whose}: {fault} in {listed(found[key], 20)} would pass more than once in ten. "
        "Good cycles differ that much there, or are too few for this false-alarm rate. Check that "
        "all of them are good and of one part type, record more, add a tolerance window, or allow "
        "more false alarms (limit.alpha, or Sensitivity on the live page)."
        for key, fault in (("dead", "a dead sensor"), ("gain", "a gain of 30 %"))
        if found and found[key]
    ]


def _planted(kind: str, column: int, cycle: Cycle, size: float, rng: np.random.Generator) -> Cycle:
    return probed(cycle, kind, column, size, rng)


class _Trials:
    """Ten good cycles that do not alarm. If there are fewer, they serve more than once."""

    def __init__(self, detector: Detector, limit: float, good: Sequence[Cycle]) -> None:
        assert isinstance(detector, Probed)
        good = [cycle.conformed(detector.channels, detector.rate_hz) for cycle in good]
        self._scores, self._limit = detector.copy_scorer(good), limit
        quiet = np.flatnonzero(self._scores(good, np.arange(len(good))) <= limit)
        self._chosen = np.sort(np.resize(quiet, TRIALS)) if len(quiet) else quiet
        self.cycles = [good[n] for n in self._chosen.tolist()]

    def smallest(self, fault: _Fault, sizes: Sequence[float]) -> float | None:
        """By bisection, which takes a larger fault to alarm no less."""
        at = bisect.bisect_left(sizes, True, key=lambda size: self.caught(fault, size))
        return float(f"{sizes[at]:.3g}") if at < len(sizes) else None

    def caught(self, fault: _Fault, size: float) -> bool:
        """A fault that is too small mostly shows that in the first few trials."""
        missed = 0
        for trials in np.split(np.arange(TRIALS), [4]):
            planted = [fault(self.cycles[n], size, np.random.default_rng(n)) for n in trials]
            missed += int((self._scores(planted, self._chosen[trials]) <= self._limit).sum())
            if missed > TRIALS - _NEEDED:
                return False
        return True
