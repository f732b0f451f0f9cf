"""Fit the views, and say which of them raised an alarm, and where."""

import functools
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias, get_args

import numpy as np
from annotated_types import MinLen

from ssmon.arrays import Arrays, BoolArray, FloatArray, IntArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import Detector, Finding, FitContext, Region, part_of, under
from ssmon.detectors.common.regions import find_regions, half_height
from ssmon.detectors.fusion.relation import Relation
from ssmon.detectors.fusion.scale import Scale
from ssmon.detectors.fusion.sequences import Shape
from ssmon.detectors.fusion.spectra import Course, Spectrum
from ssmon.detectors.fusion.vectors import Duration, Level
from ssmon.detectors.fusion.view import Reading, View
from ssmon.errors import ConfigError
from ssmon.progress import track
from ssmon.settings import Share

ViewName: TypeAlias = Literal["course", "spectrum", "shape", "level", "duration", "relation"]

_MOST_CYCLES = 2000
# The excess from which a view's worst moment is worth pointing at.
_NOTABLE = 1.0
# Which to believe about the place. Warping smears a curve's fault, and relation has eight windows.
_SHARPNESS = {"course": 2.0, "shape": 1.0, "relation": 0.7}


@dataclass(kw_only=True, eq=False)
class Fusion(Detector):
    """Each view measures a cycle's distance to its nearest good cycles; the score fuses them.

    A view's distances are put on a common scale by those of good cycles that it did not learn
    from, so a view in which good cycles differ widely counts for little.
    """

    name = "fusion"
    fewest_cycles = 3

    views: Annotated[tuple[ViewName, ...], MinLen(1)] = get_args(ViewName)
    timing: Share = 0.12

    def memorises(self) -> bool:
        return True

    def cross_scores(self, cycles: CycleSet, folds: IntArray, context: FitContext) -> FloatArray:
        """The fit has cross-fitted the views already, in folds of its own. The scale, two numbers
        per view, is shared: refitted without a fold it would count that fold's oddness twice."""
        distances = self.state["distances"]
        if len(distances) < len(cycles):
            distances = self._out_of_fold(self._described(cycles))
        return np.array(list(map(Scale(**part_of(self.state, "scale")).score, distances)))

    def _fit(self, cycles: CycleSet, context: FitContext) -> Arrays:
        cycles = cycles.spread(_MOST_CYCLES)
        described = self._settled(cycles)
        distances = self._out_of_fold(described)
        for name, view in self._own_views.items():
            self.state |= under(f"{name}.learned", view.learn(described[name]))
        usual_s = np.array(np.median([info.duration_s for info in cycles.infos]))
        scale = under("scale", vars(Scale.fit(distances, self._trusted())))
        return {**self.state, **scale, "distances": distances, "usual_s": usual_s}

    def _settled(self, cycles: CycleSet) -> dict[str, list[FloatArray]]:
        """Fix the views' constants from `cycles`, and describe each of them in each view."""
        if not self._own_views:
            raise ConfigError("The view relation needs two channels. Add to detector.views.")
        for name, view in self._own_views.items():
            self.state |= under(f"{name}.basis", view.settle(cycles))
        return self._described(cycles)

    def _owners(self) -> list[str]:
        """The view of each distance."""
        return [name for name, view in self._own_views.items() for _ in range(1 + view.local)]

    def _trusted(self) -> BoolArray:
        """The course as a whole averages over the most numbers, and ignores a sensor's gain."""
        owners = self._owners()
        return np.arange(len(owners)) == (owners.index("course") if "course" in owners else -1)

    def _described(self, cycles: CycleSet) -> dict[str, list[FloatArray]]:
        described: dict[str, list[FloatArray]] = {name: [] for name in self._own_views}
        for cycle in track(cycles, "Describing"):
            for name, description in self._describe(self._conformed(cycle)).items():
                described[name].append(description)
        return described

    def _describe(self, cycle: Cycle) -> dict[str, FloatArray]:
        return {
            name: view.describe(cycle, part_of(self.state, f"{name}.basis"))
            for name, view in self._own_views.items()
        }

    def _out_of_fold(self, described: dict[str, list[FloatArray]]) -> FloatArray:
        """Cycles x distances, each from views learned without it."""
        count = len(next(iter(described.values())))
        folds = np.random.default_rng(0).permutation(count) % (16 if count <= 100 else 5)
        rows: list[list[float]] = [[] for _ in range(count)]
        for fold in track(np.unique(folds), "Cross-fitting"):
            for name, view in self._own_views.items():
                learned = view.learn([described[name][n] for n in np.flatnonzero(folds != fold)])
                for position in np.flatnonzero(folds == fold):
                    rows[position] += view.read(described[name][position], learned).distances
        return np.array(rows)

    def _read(self, cycle: Cycle) -> dict[str, Reading]:
        return {
            name: self._own_views[name].read(description, part_of(self.state, f"{name}.learned"))
            for name, description in self._describe(cycle).items()
        }

    def _explain(self, cycle: Cycle) -> Finding:
        readings = self._read(cycle)
        owners, scale = self._owners(), Scale(**part_of(self.state, "scale"))
        distances = np.concatenate([reading.distances for reading in readings.values()])
        # A local view's last distance is that of its worst moment.
        excesses = zip(owners, scale.excess(distances), strict=True)
        moments = {name: excess for name, excess in excesses if self._own_views[name].local}
        view = owners[int(scale.parts(distances).argmax())]
        return Finding(scale.score(distances), self._regions(cycle, view, readings, moments), view)

    def _regions(
        self, cycle: Cycle, view: str, readings: dict[str, Reading], moments: dict[str, float]
    ) -> tuple[Region, ...]:
        end_s = cycle.duration_s
        if view == "duration":  # what is too long, or where it stops too early
            return (Region(min(float(self.state["usual_s"]), 0.95 * end_s), end_s),)
        sharpest = max(moments, key=lambda name: moments[name] * _SHARPNESS[name], default=view)
        evidence = readings[sharpest if moments.get(sharpest, 0) > _NOTABLE else view].evidence
        over_time = evidence.sum(axis=1) ** 0.25
        return find_regions(over_time, half_height(over_time), end_s, self.channels, evidence)

    @functools.cached_property
    def _own_views(self) -> dict[str, View]:
        every = {
            "course": Course(self.timing),
            "spectrum": Spectrum(),
            "shape": Shape(self.timing),
            "level": Level(),
            "duration": Duration(),
            "relation": Relation(),
        }
        return {n: every[n] for n in self.views if n != "relation" or len(self.channels) > 1}
