"""How far each of a set of cycles lies from the bulk of them."""

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.fusion.detector import Fusion
from ssmon.progress import track

_REFERENCES = 4
_REFERENCE_CYCLES = 60


def outlyingness(cycles: CycleSet) -> FloatArray:
    """In robust standard deviations of the log distance, in the view where that is largest.

    A few bad cycles of one kind would be each other's nearest neighbours. So the cycles are dealt
    into small reference sets, and each keeps its median distance to those that it is not in.
    """
    first = cycles.infos[0]
    cycles = cycles.conformed(first.channels, first.rate_hz)
    fusion = Fusion(views=("course", "spectrum", "shape", "level", "duration"))
    fusion = fusion.restored(first.channels, first.rate_hz, {})
    count = int(np.clip(len(cycles) // 8, 2, _REFERENCES))
    dealt = np.random.default_rng(0).permutation(len(cycles))[: count * _REFERENCE_CYCLES]
    described, views = fusion.settled(cycles.take(dealt)), fusion.own_views
    references = [
        (
            set(dealt[n::count]),
            {name: views[name].learn(described[name][n::count]) for name in views},
        )
        for n in range(count)
    ]
    rows = []
    for position, cycle in enumerate(track(cycles, "Screening")):
        own = fusion.describe(cycle)
        distances = [
            [d for name in views for d in views[name].read(own[name], learned[name]).distances]
            for members, learned in references
            if position not in members
        ]
        rows.append(np.median(distances, axis=0))
    logs = np.log(np.array(rows) + 0.05 * np.median(rows, axis=0) + 1e-6)
    above = logs - np.median(logs, axis=0)
    return (above / np.maximum(1.4826 * np.median(np.abs(above), axis=0), 0.15)).max(axis=1)
