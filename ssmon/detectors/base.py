"""What every detector offers, and the checks that all of them share."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Literal, Self, TypeAlias

import numpy as np

from ssmon.arrays import Arrays, FloatArray, IntArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.errors import InputError, TooFewCycles
from ssmon.progress import track
from ssmon.settings import Method, Registry

Precision: TypeAlias = Literal["auto", "float32", "bfloat16"]


@dataclass(frozen=True)
class Region:
    """A stretch of a cycle that looks wrong, in seconds from the cycle's start."""

    start_s: float
    end_s: float
    channel: str | None = None
    step: str | None = None


@dataclass(frozen=True)
class Finding:
    """A score (higher is worse) and the regions behind it, strongest first.

    `view` names the aspect of the cycle that set the score, where a detector has several, and
    `details` are further figures of its own.
    """

    score: float
    regions: tuple[Region, ...] = ()
    view: str | None = None
    details: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Band:
    """A cycle's `curve` between the detector's borders, each time steps x channels."""

    time_s: FloatArray
    curve: FloatArray
    lower: FloatArray
    upper: FloatArray


@dataclass(frozen=True)
class FitContext:
    """How a fit runs. A network resumes from `checkpoints` and appends its losses to `history`.

    `examples` are bad and unlabelled cycles, for a detector that can learn from such. `held_out`
    are good cycles on which it may measure itself, and from which it must not learn.
    `before_use` says that the cycles are in time order, and that those to be judged come later.
    """

    seed: int = 0
    device: str = "auto"
    checkpoints: Path | None = None
    history: list[dict[str, float]] = field(default_factory=list)
    examples: CycleSet = field(default_factory=lambda: CycleSet([]))
    precision: Precision = "auto"
    held_out: CycleSet = field(default_factory=lambda: CycleSet([]))
    before_use: bool = False

    def anew(self) -> "FitContext":
        """For a refit, which neither resumes nor adds to the history."""
        return dataclasses.replace(self, checkpoints=None, history=[])


@dataclass(kw_only=True, eq=False)
class Detector(Method, ABC):
    """A dataclass whose fields are its settings, and whose learned state is one dict of arrays.

    A subclass writes `_fit` and `_explain`. They get finite cycles at one rate, with the channels
    in one order. Whatever else it keeps must follow from `state`, which alone is saved.
    """

    fewest_cycles: ClassVar[int] = 2
    # One that is online judges a cycle by those before it, and writes `_follow`.
    online: ClassVar[bool] = False
    # How the report flattens `embedding` to two dimensions.
    projection: ClassVar[Literal["PCA", "t-SNE"]] = "PCA"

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

    def follow(self, cycles: Sequence[Cycle]) -> tuple[list[Finding], Self]:
        """Findings on the next cycles in time order, and a copy that, if online, has seen them."""
        findings, later = self._follow([self._conformed(cycle) for cycle in cycles])
        return list(map(self._checked, findings, cycles)), later

    def band(self, cycle: Cycle, limit: float) -> Band | None:
        """The band that `cycle` leaves if it scores above `limit`, if this detector has one."""
        return self._band(self._conformed(cycle), limit)

    def embedding(self, cycle: Cycle) -> FloatArray | None:
        """The cycle as a point of the space that this detector has learned, if it has one."""
        return self._embedding(self._conformed(cycle))

    def early(self, beginning: Cycle, limit: float) -> Region | None:
        """Where a cycle that is still running has already passed `limit`, if this can be told."""
        return None

    def updated(self, cycle: Cycle) -> Self:
        """A copy that has taken in one more good cycle, if this detector has a running memory."""
        return self._updated(self._conformed(cycle))

    def diagnostics(self) -> dict[str, float]:
        """Figures that tell whether the method's assumptions hold, by their captions."""
        return {}

    def doubts(self) -> list[str]:
        """Warnings about its own fit."""
        return []

    def cross_scores(self, cycles: CycleSet, folds: IntArray, context: FitContext) -> FloatArray:
        """Score each of the `cycles` that it was fitted on, after a refit without that fold."""
        scores = np.empty(len(cycles))
        for fold in track(np.unique(folds), "Cross-fitting"):
            inside = np.flatnonzero(folds == fold)
            others = cycles.take(np.flatnonzero(folds != fold))
            refitted = self.fit(others, context.anew())
            scores[inside] = [refitted.score(cycle) for cycle in cycles.take(inside)]
        return scores

    def refit(self) -> Literal["cheap", "partial", "costly"]:
        """What `cross_scores` costs. "partial": it is cheap, and sound, with the network kept."""
        return "cheap"

    def trains_network(self) -> bool:
        """Whether it runs on torch, and so gains from a GPU."""
        return False

    def takes_labels(self) -> bool:
        """Whether it learns from bad cycles too."""
        return False

    def identity(self) -> object:
        """What its fit depends on beside the settings, such as a file that they name."""
        return None

    def memorises(self) -> bool:
        """Whether it keeps its training cycles, whose own scores are then all but zero."""
        return False

    def t2_dimensions(self) -> int | None:
        """The number of variables, if the score is a plain Hotelling's T²."""
        return None

    def usual_tail(self) -> tuple[float, float] | None:
        """(a, b), if about the share (a / s)^b of good cycles score above s on any process."""
        return None

    def paper_limit(self) -> float | None:
        """The score at which the method's own paper alarms, if it has a fixed one."""
        return None

    @abstractmethod
    def _fit(self, cycles: CycleSet, context: FitContext) -> Arrays: ...

    @abstractmethod
    def _explain(self, cycle: Cycle) -> Finding: ...

    def _follow(self, cycles: Sequence[Cycle]) -> tuple[list[Finding], Self]:
        return list(map(self._explain, cycles)), self

    def _checked(self, finding: Finding, cycle: Cycle) -> Finding:
        regions = tuple(dict.fromkeys(_placed(region, cycle) for region in finding.regions))
        return dataclasses.replace(
            finding, score=self._finite(cycle, finding.score), regions=regions
        )

    def _score(self, cycle: Cycle) -> float:
        return self._explain(cycle).score

    def _band(self, cycle: Cycle, limit: float) -> Band | None:
        return None

    def _embedding(self, cycle: Cycle) -> FloatArray | None:
        return None

    def _updated(self, cycle: Cycle) -> Self:
        return self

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


DETECTORS: Registry[Detector] = Registry("detector", Detector, __package__)


def _placed(region: Region, cycle: Cycle) -> Region:
    """Inside the cycle: what a short cycle lacks is shown at its end."""
    end_s = min(region.end_s, cycle.duration_s)
    start_s = region.start_s if region.start_s < end_s else 0.95 * end_s
    return Region(round(start_s, 9), round(end_s, 9), region.channel, cycle.step_at(start_s, end_s))


def under(prefix: str, arrays: Arrays) -> Arrays:
    """`arrays` named so that they can share one state with others. `part_of` gets them back."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def part_of(state: Arrays, prefix: str) -> Arrays:
    start = f"{prefix}."
    return {name.removeprefix(start): state[name] for name in state if name.startswith(start)}
