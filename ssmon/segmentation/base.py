"""What every segmenter offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ssmon.cycles.cycle import CycleInfo, Step
from ssmon.settings import Method, Registry


@dataclass(frozen=True, kw_only=True)
class Segmenter(Method, ABC):
    """A model keeps its segmenter, and names the steps of new cycles with it."""

    @abstractmethod
    def steps(self, cycle: CycleInfo) -> tuple[Step, ...]:
        """The steps in order. Given a cycle that has them already, it returns them unchanged."""


SEGMENTERS: Registry[Segmenter] = Registry("segmenter", Segmenter, __package__)
