"""What a representation and a scorer each offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import FitContext
from ssmon.settings import Method, Registry


@dataclass(frozen=True, kw_only=True)
class Part(Method, ABC):
    trains: ClassVar[bool] = False

    def identity(self) -> object:
        """What results depend on: the settings, and the content of any file that they name."""
        return self.spec()


@dataclass(frozen=True, kw_only=True)
class Representation(Part):
    """Turns a cycle into features. It declares whether it `trains` a network to do so."""

    def fit(self, cycles: CycleSet, context: FitContext) -> Arrays:
        return {}

    @abstractmethod
    def bound(self, state: Arrays, device: str) -> Callable[[Cycle], FloatArray]: ...


@dataclass(frozen=True, kw_only=True)
class Scorer(Part):
    """Turns features into a score. It declares whether it keeps the good cycles' own, and
    whether its score may stop rising far from them."""

    memorises: ClassVar[bool] = False
    bounded: ClassVar[bool] = False

    def fit(self, features: FloatArray, context: FitContext) -> Arrays:
        """`features` are the good cycles', stacked."""
        return {}

    @abstractmethod
    def bound(self, state: Arrays) -> Callable[[FloatArray], float]: ...


REPRESENTATIONS: Registry[Representation] = Registry(
    "representation", Representation, f"{__package__}.representations", "detector."
)
SCORERS: Registry[Scorer] = Registry("scorer", Scorer, f"{__package__}.scorers", "detector.")
