"""Phase I screening: find training cycles that look bad."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import Detector, Screens, default_detector
from ssmon.errors import listed
from ssmon.model.model import Model
from ssmon.settings import Positive

_FEWEST_CYCLES = 6


class Sifted(NamedTuple):
    """The cycles to learn from, the suspects, worst first, and those that stand `apart` together.

    `done` is the detector fitted on those cycles with their out-of-sample scores, where screening
    has done that work already.
    """

    cycles: CycleSet
    suspects: CycleSet
    apart: CycleSet
    done: tuple[Detector, FloatArray] | None = None


@dataclass(frozen=True, kw_only=True)
class Screening:
    """A suspect scores `threshold` times as high as a usual cycle.

    A detector that cannot screen is screened by the default one, so that no network trains twice.
    "auto" only reports for those, as they follow their papers, and drops for the others.
    """

    action: Literal["auto", "report", "drop", "skip"] = "auto"
    threshold: Positive = 5.0
    rare_kinds: Literal["keep", "drop"] = "keep"

    def drops(self, detector: Detector) -> bool:
        return self.action == "drop" or (self.action == "auto" and isinstance(detector, Screens))

    def warnings(self, model: Model, detector: Detector) -> list[str]:
        done = (
            "were left out (screening.action=report keeps them)"
            if self.drops(detector)
            else "raise the limit unless screening.action=drop"
        )
        together = (
            "Training cycles that are alike but far from the others, and so many that they count "
            "as an operating point. Parts like them will pass. If they are bad, label them so or "
            "set screening.rare_kinds=drop"
        )
        found = {
            f"Training cycles that look bad, and {done}": model.suspects,
            together: model.apart,
        }
        return [f"{words}: {listed(ids)}." for words, ids in found.items() if ids]

    def sift(self, detector: Detector, cycles: CycleSet) -> Sifted:
        if self.action == "skip" or len(cycles) < _FEWEST_CYCLES:
            return Sifted(cycles, CycleSet([]), CycleSet([]))
        judge = detector if isinstance(detector, Screens) else default_detector()
        assert isinstance(judge, Screens)
        # Whatever the threshold, no cycle that scores as usual ones do is a suspect.
        threshold, drops = max(self.threshold, 1.5), self.drops(detector)
        found = judge.screened(cycles, threshold, drops, self.rare_kinds == "keep")
        is_odd = found.outlier_scores > threshold
        return Sifted(
            cycles.take(np.flatnonzero(~is_odd)) if drops else cycles,
            cycles.take(np.argsort(-found.outlier_scores, kind="stable")[: is_odd.sum()]),
            cycles.take(found.apart),
            (found.detector, found.scores) if judge is detector else None,
        )
