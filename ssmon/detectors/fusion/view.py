"""What a view is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet


class Reading(NamedTuple):
    """How far a cycle is from the good ones in one view.

    `distances` has one for the whole cycle and, in a `local` view, one for its worst moment.
    `evidence` is time positions x channels; a view without time has one position.
    """

    distances: tuple[float, ...]
    evidence: FloatArray


class View(ABC):
    """Cycles are described once. Learning and reading then work on descriptions, fold by fold."""

    local: ClassVar[bool] = False

    def settle(self, cycles: CycleSet) -> Arrays:
        """The constants that `describe` needs, such as a frame length."""
        return {}

    @abstractmethod
    def describe(self, cycle: Cycle, basis: Arrays) -> FloatArray: ...

    @abstractmethod
    def learn(self, descriptions: Sequence[FloatArray]) -> Arrays: ...

    @abstractmethod
    def read(self, description: FloatArray, learned: Arrays) -> Reading: ...


def spread_evenly(count: int, most: int) -> slice:
    return slice(None, None, -(-count // max(most, 1)))
