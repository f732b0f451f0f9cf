"""The eight statistics per channel of Biegel et al. 2023."""

from collections.abc import Callable
from dataclasses import dataclass

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.detectors.composed.parts import Representation
from ssmon.signal.features import eight_statistics


@dataclass(frozen=True, kw_only=True)
class Statistics(Representation):
    name = "statistics"

    def bound(self, state: Arrays, device: str) -> Callable[[Cycle], FloatArray]:
        return lambda cycle: eight_statistics(cycle.values).ravel()
