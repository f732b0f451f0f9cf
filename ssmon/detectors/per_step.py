"""Any detector, once for each process step."""

import dataclasses
import functools
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ssmon.arrays import Arrays, FloatArray, IntArray, json_array, json_value
from ssmon.cycles.cycle import Cycle, CycleInfo, Step
from ssmon.cycles.cycle_set import CycleSet, Entry
from ssmon.detectors.base import DETECTORS, Detector, Finding, FitContext, Region, part_of, under
from ssmon.errors import InputError

_USUAL_SHARE = 0.8
_FOLDS = 10
# The score of a cycle that lacks a step which every training cycle has.
_MISSING = 1e6


@dataclass(kw_only=True, eq=False)
class PerStep(Detector):
    """Steps that most training cycles have get a detector each. Its scores are scaled by its own
    cross-fitted ones, and the worst step sets the score. Of a step that recurs in a cycle, the
    longest stretch is judged."""

    name = "per_step"
    fewest_cycles = 4

    each: dict[str, Any] = field(default_factory=lambda: {"name": "envelope"})

    def __post_init__(self) -> None:
        super().__post_init__()
        self._each = DETECTORS.create(self.each)
        self.each = self._each.spec()

    def refit(self) -> Literal["cheap", "partial", "costly"]:
        return "cheap" if self._each.refit() == "cheap" else "costly"

    def trains_network(self) -> bool:
        return self._each.trains_network()

    def takes_labels(self) -> bool:
        return self._each.takes_labels()

    def memorises(self) -> bool:
        return self._each.memorises()

    def cross_scores(self, cycles: CycleSet, folds: IntArray, context: FitContext) -> FloatArray:
        """The fit has cross-fitted each step already."""
        return self.state["cross"]

    def _fit(self, cycles: CycleSet, context: FitContext) -> Arrays:
        steps = [_steps(info) for info in cycles.infos]
        counts = Counter(name for own in steps for name in own)
        usual = {
            n: count == len(cycles)
            for n, count in counts.items()
            if count >= _USUAL_SHARE * len(cycles)
        }
        if not usual:
            raise InputError("No step occurs in most training cycles. Choose another segmenter.")
        state: Arrays = {"steps": json_array(usual)}
        cross = np.full((len(usual), len(cycles)), -np.inf)
        for number, name in enumerate(usual):
            having = [position for position, own in enumerate(steps) if name in own]
            parts = CycleSet(_part(cycles.entries[n], steps[n][name]) for n in having)
            own = dataclasses.replace(
                context,
                checkpoints=context.checkpoints and context.checkpoints / str(number),
                history=[],
                held_out=CycleSet([]),
                examples=CycleSet(
                    _part(entry, _steps(entry.info)[name])
                    for entry in context.examples.entries
                    if name in _steps(entry.info)
                ),
            )
            fitted = self._each.fit(parts, own)
            scores = fitted.cross_scores(parts, np.arange(len(parts)) % _FOLDS, own)
            middle = np.median(scores)
            scale = np.array(
                [middle, np.quantile(scores, 0.9) - middle + 0.05 * abs(middle) + 1e-12]
            )
            cross[number, having] = (scores - scale[0]) / scale[1]
            state |= under(str(number), fitted.state) | {f"scale{number}": scale}
        return {**state, "cross": np.where(np.isfinite(cross).any(0), cross.max(axis=0), _MISSING)}

    def _explain(self, cycle: Cycle) -> Finding:
        steps, whole = _steps(cycle), (Region(0.0, cycle.duration_s),)
        findings = []
        for number, (name, (detector, always)) in enumerate(self._detectors.items()):
            if name in steps:
                found = detector.explain(
                    _part(CycleSet.of([cycle]).entries[0], steps[name]).cycle()
                )
                middle, spread = self.state[f"scale{number}"]
                start_s = steps[name].start / cycle.rate_hz
                regions = (
                    Region(start_s + r.start_s, start_s + r.end_s, r.channel) for r in found.regions
                )
                findings.append(
                    Finding((found.score - middle) / spread, tuple(regions), found.view)
                )
            elif always:
                findings.append(Finding(_MISSING, whole, f"lack of {name}"))
        return max(
            findings, key=lambda one: one.score, default=Finding(_MISSING, whole, "lack of steps")
        )

    @functools.cached_property
    def _detectors(self) -> dict[str, tuple[Detector, bool]]:
        return {
            name: (
                self._each.restored(
                    self.channels, self.rate_hz, part_of(self.state, str(n)), self.device
                ),
                always,
            )
            for n, (name, always) in enumerate(json_value(self.state["steps"]).items())
        }


def _steps(cycle: CycleInfo) -> dict[str, Step]:
    steps = sorted(
        cycle.steps or [Step("", 0, cycle.samples)], key=lambda step: step.stop - step.start
    )
    return dict(sorted({step.name: step for step in steps}.items(), key=lambda pair: pair[1].start))


def _part(entry: Entry, step: Step) -> Entry:
    info = entry.info.replace(samples=step.stop - step.start, steps=())
    return Entry(
        info, lambda wanted: entry.cycle().select(wanted.channels).values[step.start : step.stop]
    )
