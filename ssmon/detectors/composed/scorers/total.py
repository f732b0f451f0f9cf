"""For features that are losses already."""

from collections.abc import Callable
from dataclasses import dataclass

from ssmon.arrays import Arrays, FloatArray
from ssmon.detectors.composed.parts import Scorer


@dataclass(frozen=True, kw_only=True)
class Total(Scorer):
    """Their sum: the network's own score."""

    name = "total"

    def bound(self, state: Arrays) -> Callable[[FloatArray], float]:
        return lambda features: float(features.sum(dtype=float))
