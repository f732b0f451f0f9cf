"""How well alarms in time order warn of events."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ssmon.arrays import BoolArray
from ssmon.cycles.cycle import CycleInfo
from ssmon.events.timeline import Placed, Timeline


def warning_metrics(
    timeline: Timeline, infos: Sequence[CycleInfo], alarms: BoolArray, start: int
) -> dict[str, Any]:
    """For the cycles from `start` on, which nothing was learned from. `infos` are relabelled.

    An event counts if its whole window lies there. `recall_by_chance` is the share of all windows
    there that hold a warning, so it is the recall of events at random times.
    """
    warned, ahead = alarms & ~timeline.void, timeline.settings.ahead
    events = [one for one in timeline.events if one.earlier - ahead >= start]
    normal = [n for n in range(start, len(infos)) if infos[n].label in (None, "good")]
    hits = np.array([warned[timeline.window(one)] for one in events], bool).reshape(-1, ahead)
    leads = [
        (one, int(np.flatnonzero(row)[-1]) + 1)
        for one, row in zip(events, hits, strict=True)
        if row.any()
    ]
    seconds = [
        s for one, back in leads if (s := _lead_s(one, infos[one.earlier - back])) is not None
    ]
    windows = np.convolve(warned[start:], np.ones(ahead), "valid") if events else np.empty(0)
    kinds = defaultdict(list)
    for one, row in zip(events, hits, strict=True):
        kinds[" at tool ".join(filter(None, [one.event.kind, one.event.tool]))].append(row.any())
    return {
        "events": len(events),
        "ahead": ahead,
        "recall": _mean(hits.any(axis=1)),
        "recall_by_chance": _mean(windows > 0),
        "recall_by_cycles_before": hits.mean(axis=0).tolist() if events else [],
        "lead_cycles": float(np.median([back for _, back in leads])) if leads else None,
        "lead_s": float(np.median(seconds)) if seconds else None,
        "normal_cycles": len(normal),
        "false_warnings_per_1000": 1000 * float(warned[normal].mean()) if normal else None,
        "kinds": {name: {"events": len(own), "recall": _mean(own)} for name, own in kinds.items()},
    }


def _mean(values: Any) -> float | None:
    return float(np.mean(values)) if len(values) else None


def _lead_s(one: Placed, first: CycleInfo) -> float | None:
    """From the end of the first cycle that warned."""
    if one.event.time is None or first.start_time is None:
        return None
    return max((one.event.time - first.start_time).total_seconds() - first.duration_s, 0.0)
