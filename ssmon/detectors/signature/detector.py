"""Describe the good cycles, learn from them, and judge new ones."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ssmon.arrays import Arrays, FloatArray, IntArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import (
    Bulk,
    CopyScorer,
    Detector,
    Finding,
    FitContext,
    OwnLimits,
    PlainFault,
    Probed,
    Screened,
    Screens,
    Vouching,
    part_of,
    under,
)
from ssmon.detectors.common.kept import evenly_chosen, marks_of, positions_in
from ssmon.detectors.signature.description import describe_all, joined, redescribed, rows_of
from ssmon.detectors.signature.fusion import Fusion
from ssmon.detectors.signature.reference import Recipe, Reference, cross_fitted
from ssmon.detectors.signature.regions import blamed_regions
from ssmon.detectors.signature.screening import outlier_scores
from ssmon.detectors.signature.views import ViewName, view_weights
from ssmon.detectors.signature.windows import MARGIN, Windows
from ssmon.errors import ConfigError
from ssmon.progress import track
from ssmon.settings import Positive, Probability, Share

# So many cycles are scored at once.
_BLOCK = 64


@dataclass(kw_only=True, eq=False)
class Signature(Detector, OwnLimits, Screens, Probed, Vouching, Bulk):
    """The score is how many times as far from the nearest good cycles a cycle lies as good ones
    usually do, as a geometric mean over several views. Its state is the good cycles' descriptions,
    from which all else is worked out again when it is loaded.

    `scripts/studies/suite_constants.py` varies each default with one data set left out.
    """

    name = "signature"
    fewest_cycles = 3

    without: tuple[ViewName, ...] = ()
    neighbours: Probability = 0.4
    shared_variance: Share = 0.2
    window_margin: Positive | None = MARGIN

    def memorises(self) -> bool:
        return True

    def locates_roughly(self) -> bool:
        return True

    def has_pareto_tail(self) -> bool:
        return True

    def findings(self, cycles: Sequence[Cycle]) -> list[Finding]:
        described = self._described(map(self._conformed, cycles))
        scores = self._fusion.scores(self._reference.log_distances(described))
        return [
            Finding(self._finite(cycle, score), plain_fault=fault)
            for cycle, score, fault in zip(cycles, scores, self._faults(described), strict=True)
        ]

    def cross_scores(self, cycles: CycleSet, folds: IntArray, context: FitContext) -> FloatArray:
        """The fit has cross-fitted the cycles that it keeps already."""
        own = self._positions(cycles)
        scores = self.state["own_scores"][own]
        scores[own < 0] = self._scores(cycles.take(np.flatnonzero(own < 0)), self._reference)
        return scores

    def block_scores(self, cycles: CycleSet, blocks: IntArray, context: FitContext) -> FloatArray:
        own, scores = self._positions(cycles), np.empty(len(cycles))
        for block in np.unique(blocks):
            kept, others = (np.flatnonzero((blocks == block) & on) for on in (own >= 0, own < 0))
            reference = Reference.of(self._good_without(own[kept]), self._recipe)
            if len(kept):
                distances = reference.log_distances(rows_of(self._good, own[kept]))
                scores[kept] = self._fusion.scores(distances)
            scores[others] = self._scores(cycles.take(others), reference)
        return scores

    def screened(
        self, cycles: CycleSet, threshold: float, drop: bool, keep_kinds: bool = True
    ) -> Screened:
        first = cycles.infos[0]
        cycles = cycles.conformed(first.channels, first.rate_hz)
        learner = self.restored(first.channels, first.rate_hz, {})
        chosen = evenly_chosen(len(cycles), len(first.channels))
        given = learner._with(_given_state(cycles.take(chosen)))
        odd, alike = outlier_scores(given._good, given._recipe)
        apart = alike & (odd > threshold) & keep_kinds
        odd[apart] = threshold
        kept = (odd <= threshold) | (not drop)
        fitted = given._with(
            {**under("good", rows_of(given._good, kept)), "marks": given.state["marks"][kept]}
        )
        fitted = fitted._with(fitted._cross_fit())
        outliers, scores = np.empty((2, len(cycles)))
        others = np.delete(np.arange(len(cycles)), chosen)
        outliers[others] = scores[others] = fitted._scores(cycles.take(others), fitted._reference)
        outliers[chosen], scores[chosen[kept]] = odd, fitted.state["own_scores"]
        return Screened(
            fitted, scores[(outliers <= threshold) | (not drop)], outliers, chosen[apart]
        )

    def copy_scorer(self, good: Sequence[Cycle]) -> CopyScorer:
        own, originals = self._positions(good), self._described(good)
        # As many are left out at a time as in the cross-fit that the limit came from.
        groups = np.arange(len(good)) // max(len(self.state["marks"]) // self._folds, 1)

        @functools.cache
        def without_group(group: int) -> Signature:
            left_out = own[(groups == group) & (own >= 0)]
            return self._with(under("good", self._good_without(left_out)))

        def scores(copies: Sequence[Cycle], of: IntArray) -> FloatArray:
            pairs = ((copy.values, good[n].values) for copy, n in zip(copies, of, strict=True))
            described = redescribed(rows_of(originals, of), pairs, self._usual_samples)
            found = np.empty(len(copies))
            for group in np.unique(groups[of]).tolist():
                rest, some = without_group(group), rows_of(described, groups[of] == group)
                plain = [fault is not None for fault in rest._faults(some)]
                fused = self._fusion.scores(rest._reference.log_distances(some))
                found[groups[of] == group] = np.where(plain, np.inf, fused)
            return found

        return scores

    def description(self, cycle: Cycle) -> Arrays:
        return self._described([self._conformed(cycle)])

    def vouched_by(self, descriptions: Sequence[Arrays]) -> Self:
        more = joined(descriptions)
        eased = self._with(under("vouched", more))
        if not part_of(self.state, "vouched"):  # it shares the fit, and need not repeat it
            eased._reference = self._reference.with_vouched(more, self._fusion.usual)
        return eased

    def _fit(self, cycles: CycleSet, context: FitContext) -> Arrays:
        given = self._with(
            _given_state(cycles.take(evenly_chosen(len(cycles), len(self.channels))))
        )
        return given.state | given._cross_fit()

    def _cross_fit(self) -> Arrays:
        """The usual distances, and each good cycle's score as if it had not been learned."""
        folds = np.arange(len(self.state["marks"])) % self._folds
        distances = cross_fitted(self._good, folds, self._recipe)
        fusion = Fusion.of(distances, self._recipe.weights)
        return {
            **under("usual", fusion.usual),
            "usual_score": np.array(fusion.usual_score),
            "own_scores": fusion.scores(distances),
        }

    def _score(self, cycle: Cycle) -> float:
        distances = self._reference.log_distances(self._described([cycle]))
        return float(self._fusion.scores(distances)[0])

    def _explain(self, cycle: Cycle) -> Finding:
        described = self._described([cycle])
        distances, (fault,) = self._reference.log_distances(described), self._faults(described)
        shares = {name: float(x[0]) for name, x in self._fusion.contributions(distances).items()}
        view = "window" if fault else max(shares, key=shares.__getitem__)
        regions = blamed_regions(cycle, self._reference.residuals(described), shares)
        return Finding(float(self._fusion.scores(distances)[0]), regions, view, plain_fault=fault)

    def _faults(self, described: Arrays) -> list[PlainFault | None]:
        if not self._windows:
            return [None] * len(described["samples"])
        return self._windows.faults(described, self.channels)

    def _scores(self, cycles: Iterable[Cycle], reference: Reference) -> FloatArray:
        scores: list[float] = []
        coming = map(self._conformed, track(cycles, "Scoring"))
        while block := list(itertools.islice(coming, _BLOCK)):
            scores.extend(self._fusion.scores(reference.log_distances(self._described(block))))
        return np.array(scores)

    def _described(self, cycles: Iterable[Cycle]) -> Arrays:
        return describe_all((cycle.values for cycle in cycles), self._usual_samples)

    def _positions(self, cycles: Iterable[Cycle]) -> IntArray:
        return positions_in(self.state["marks"], map(self._conformed, cycles))

    def _good_without(self, positions: IntArray) -> Arrays:
        return rows_of(self._good, np.delete(np.arange(len(self.state["marks"])), positions))

    @property
    def _usual_samples(self) -> int:
        return int(self.state["usual_samples"])

    @property
    def _folds(self) -> int:
        """From a hundred cycles on, a fit on four fifths of them is as good as one on all."""
        return 10 if len(self.state["marks"]) < 100 else 5

    @functools.cached_property
    def _good(self) -> Arrays:
        return part_of(self.state, "good")

    @functools.cached_property
    def _recipe(self) -> Recipe:
        weights = {k: w for k, w in view_weights(self._good).items() if k not in self.without}
        if not weights:
            raise ConfigError("detector.without leaves no view for these cycles. Name fewer.")
        return Recipe(weights, self.shared_variance, self.neighbours)

    @functools.cached_property
    def _fusion(self) -> Fusion:
        usual_score = float(self.state["usual_score"])
        return Fusion(part_of(self.state, "usual"), self._recipe.weights, usual_score)

    @functools.cached_property
    def _reference(self) -> Reference:
        reference, vouched = Reference.of(self._good, self._recipe), part_of(self.state, "vouched")
        return reference.with_vouched(vouched, self._fusion.usual) if vouched else reference

    @functools.cached_property
    def _windows(self) -> Windows | None:
        if self.window_margin is None:
            return None
        windows, vouched = (
            Windows.of(self._good, self.window_margin),
            part_of(self.state, "vouched"),
        )
        return windows.with_vouched(vouched) if vouched else windows


def _given_state(cycles: CycleSet) -> Arrays:
    """The part of a state that is read off the `cycles`."""
    usual_samples = int(np.median([info.samples for info in cycles.infos]))
    marks = []

    def values(cycle: Cycle) -> FloatArray:
        marks.append(marks_of([cycle]))
        return cycle.values

    good = describe_all(map(values, track(cycles, "Describing")), usual_samples)
    return {
        **under("good", good),
        "marks": np.concatenate(marks),
        "usual_samples": np.array(usual_samples),
    }
