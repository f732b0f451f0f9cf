"""The core of every detector: fit, explain, and a state."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ssmon.arrays import Arrays, FloatArray, IntArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base.capabilities import CAPABILITIES
from ssmon.detectors.base.context import FitContext
from ssmon.detectors.base.findings import Finding, placed
from ssmon.detectors.base.traits import Traits
from ssmon.errors import InputError, TooFewCycles
from ssmon.progress import track
from ssmon.settings import Method, Registry


@dataclass(kw_only=True, eq=False)
class Detector(Traits, Method, ABC):
    """A dataclass whose fields are its settings, and whose learned state is one dict of arrays.

    A subclass writes `_fit` and `_explain`. They get finite cycles at one rate, with the channels
    in one order. Whatever else it keeps must follow from `state`, which alone is saved.
    """

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """A user's detector may use any capability's names without naming it as a base."""
        super().__init_subclass__(**kwargs)
        if not cls.__module__.startswith("ssmon."):
            cls.__bases__ += tuple(one for one in CAPABILITIES if not issubclass(cls, one))

    def __post_init__(self) -> None:
        self.channels: tuple[str, ...] = ()
        self.rate_hz = math.nan
        self.device = "auto"
        self.state: Arrays = {}

    def fit(self, cycles: Iterable[Cycle], context: FitContext | None = None) -> Self:
        """A fitted copy of this detector, learned from good `cycles`."""
        context = context or FitContext()
        good = CycleSet.of(cycles)
        if len(good) < self.fewest_cycles:
            raise TooFewCycles(
                f"The detector {self.name} needs at least {self.fewest_cycles} good cycles to "
                f"learn from and has {len(good)}. Record more, or use split=deploy."
            )
        first = good.infos[0]
        learner = self.restored(first.channels, first.rate_hz, {}, context.device)
        examples, held_out = (
            others.conformed(first.channels, first.rate_hz)
            for others in (context.examples, context.held_out)
        )
        context = dataclasses.replace(context, examples=examples, held_out=held_out)
        state = learner._fit(good.conformed(first.channels, first.rate_hz), context)
        return self.restored(first.channels, first.rate_hz, state, context.device)

    def restored(
        self, channels: Sequence[str], rate_hz: float, state: Arrays, device: str = "auto"
    ) -> Self:
        """A copy of this detector with a saved `state`."""
        detector = dataclasses.replace(self)
        detector.channels, detector.rate_hz, detector.device = tuple(channels), rate_hz, device
        # One memory layout, so that a loaded detector rounds exactly as the fitted one does.
        detector.state = {name: np.asarray(array, order="C") for name, array in state.items()}
        return detector

    def score(self, cycle: Cycle) -> float:
        return self._finite(cycle, self._score(self._conformed(cycle)))

    def explain(self, cycle: Cycle) -> Finding:
        """The score, with its regions named by their steps."""
        return self._checked(self._explain(self._conformed(cycle)), cycle)

    def cross_scores(self, cycles: CycleSet, folds: IntArray, context: FitContext) -> FloatArray:
        """Score each of the `cycles` that it was fitted on, after a refit without that fold."""
        scores = np.empty(len(cycles))
        for fold in track(np.unique(folds), "Cross-fitting"):
            inside = np.flatnonzero(folds == fold)
            others = cycles.take(np.flatnonzero(folds != fold))
            refitted = self.fit(others, context.anew())
            scores[inside] = [refitted.score(cycle) for cycle in cycles.take(inside)]
        return scores

    def block_scores(self, cycles: CycleSet, blocks: IntArray, context: FitContext) -> FloatArray:
        """As `cross_scores`, which may choose folds of its own. These `blocks` must be left out
        whole, since the cycles in each are more alike than others."""
        return self.cross_scores(cycles, blocks, context)

    @abstractmethod
    def _fit(self, cycles: CycleSet, context: FitContext) -> Arrays: ...

    @abstractmethod
    def _explain(self, cycle: Cycle) -> Finding: ...

    def _checked(self, finding: Finding, cycle: Cycle) -> Finding:
        regions = placed(finding.regions, cycle)
        return dataclasses.replace(
            finding, score=self._finite(cycle, finding.score), regions=regions
        )

    def _score(self, cycle: Cycle) -> float:
        return self._explain(cycle).score

    def _with(self, changes: Arrays) -> Self:
        return self.restored(self.channels, self.rate_hz, {**self.state, **changes}, self.device)

    def _conformed(self, cycle: Cycle) -> Cycle:
        if not self.channels:
            raise RuntimeError("This detector is not fitted. Use the copy that fit() returns.")
        return cycle.conformed(self.channels, self.rate_hz)

    def _finite(self, cycle: Cycle, score: float) -> float:
        if not math.isfinite(score):
            raise InputError(
                f"Cycle '{cycle.id}' cannot be scored by {self.name}: its values, up to "
                f"{np.abs(cycle.values).max():.3g}, overflow. Check the recording."
            )
        return float(score)


DETECTORS: Registry[Detector] = Registry("detector", Detector, "ssmon.detectors")
DEFAULT = "signature"


def default_detector() -> Detector:
    """The detector that is used where none is named. `configs/config.yaml` names the same."""
    return DETECTORS.create({"name": DEFAULT})
