"""What a model would catch: faults of rising size, planted in good cycles that it has not seen."""

import bisect
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ssmon.cycles.cycle import Cycle
from ssmon.detectors.fingerprint import Fingerprint
from ssmon.errors import listed
from ssmon.progress import track
from ssmon.simulate.probes import PROBES, SHORTER, probed, shortened

TRIALS, _NEEDED = 10, 9
_GROSS_GAIN = 0.3
_Fault = Callable[[Cycle, float, np.random.Generator], Cycle]


def sensitivity(
    detector: Fingerprint, limit: float, good: Sequence[Cycle]
) -> dict[str, Any] | None:
    """For each channel and probe the smallest size that alarms nine times in ten, or None.

    `dead` and `gain` name the channels in which a dead sensor and a gain of 30 % would not.
    A cycle that the detector keeps is taken out of it while it is probed.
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
        }
        if moves and not all(trials.caught(faults[kind], 1) for kind in ("dropout", "stuck")):
            found["dead"].append(channel)
        if levels[column] and not trials.caught(faults["gain"], _GROSS_GAIN):
            found["gain"].append(channel)
    found["shorter"] = trials.smallest(lambda cycle, share, _: shortened(cycle, share), SHORTER)
    return found


def blind_spots(found: Mapping[str, Any] | None, group: str | None) -> list[str]:
    """Warnings, where the model would miss what anyone expects it to catch."""
    whose = f" for '{group}'" if group else ""
    return [
        f"BLIND SPOT{whose}: {fault} in {listed(found[key], 20)} would pass more than once in ten. "
        "Good cycles differ that much there, or are too few for this limit.alpha. Check that all "
        "of them are good and of one part type, record more, raise limit.alpha, or add a "
        "tolerance window."
        for key, fault in (("dead", "a dead sensor"), ("gain", "a gain of 30 %"))
        if found and found[key]
    ]


def _planted(kind: str, column: int, cycle: Cycle, size: float, rng: np.random.Generator) -> Cycle:
    return probed(cycle, kind, column, size, rng)


class _Trials:
    """Ten good cycles that do not alarm. If there are fewer, they serve more than once."""

    def __init__(self, detector: Fingerprint, limit: float, good: Sequence[Cycle]) -> None:
        self._detector, self._limit = detector, limit
        own = detector.positions_of(good)
        # All of one kind, so that they can be scored at once.
        unseen = (own < 0).sum() >= len(own) / 2
        alike = np.flatnonzero((own < 0) == unseen)
        cycles = [good[n].conformed(detector.channels, detector.rate_hz) for n in alike.tolist()]
        quiet = np.flatnonzero(detector.scores(cycles, None if unseen else own[alike]) <= limit)
        chosen = quiet[np.arange(TRIALS) * len(quiet) // TRIALS] if len(quiet) else quiet
        self.cycles = [cycles[n] for n in chosen]
        self._own = None if unseen else own[alike][chosen]

    def smallest(self, fault: _Fault, sizes: Sequence[float]) -> float | None:
        """By bisection, which takes a larger fault to alarm no less."""
        at = bisect.bisect_left(sizes, True, key=lambda size: self.caught(fault, size))
        return float(f"{sizes[at]:.3g}") if at < len(sizes) else None

    def caught(self, fault: _Fault, size: float) -> bool:
        planted = [fault(c, size, np.random.default_rng(n)) for n, c in enumerate(self.cycles)]
        return bool((self._detector.scores(planted, self._own) > self._limit).sum() >= _NEEDED)
