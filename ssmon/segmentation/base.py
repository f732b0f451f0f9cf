"""What every segmenter offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from ssmon.cycles.cycle import CycleInfo, Step
from ssmon.cycles.cycle_set import CycleSet
from ssmon.settings import Method, Registry


@dataclass(frozen=True, kw_only=True)
class Segmenter(Method, ABC):
    """A model keeps its segmenter, and names the steps of new cycles with it."""

    # One that learns is fitted on the training cycles, and needs a whole `Cycle` for `steps`.
    learns: ClassVar[bool] = False

    def fit(self, cycles: CycleSet, by: str | None) -> Self:
        """A copy that has learned from `cycles`, apart for each value of the field `by`."""
        return self

    @abstractmethod
    def steps(self, cycle: CycleInfo) -> tuple[Step, ...]:
        """The steps in order. Given a cycle that has them already, it returns them unchanged."""


SEGMENTERS: Registry[Segmenter] = Registry("segmenter", Segmenter, __package__)
