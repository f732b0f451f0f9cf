"""Phase I screening: find training cycles that look bad."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import Detector
from ssmon.detectors.fingerprint import Fingerprint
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
    """`fingerprint` screens whichever detector is fitted, so that no network trains twice.
    A suspect scores `threshold` times as high as a usual cycle.

    "auto" drops for `fingerprint`, and reports for the others, which follow their papers.
    """

    action: Literal["auto", "report", "drop", "skip"] = "auto"
    threshold: Positive = 5.0

    def drops(self, detector: Detector) -> bool:
        return self.action == "drop" or (
            self.action == "auto" and isinstance(detector, Fingerprint)
        )

    def warnings(self, model: Model, detector: Detector) -> list[str]:
        done = (
            "were left out (screening.action=report keeps them)"
            if self.drops(detector)
            else "raise the limit unless screening.action=drop"
        )
        together = (
            "Training cycles that are alike but far from the others, and so many that they count "
            "as an operating point (label them bad if they are)"
        )
        found = {
            f"Training cycles that look bad, and {done}": model.suspects,
            together: model.apart,
        }
        return [f"{words}: {listed(ids)}." for words, ids in found.items() if ids]

    def sift(self, detector: Detector, cycles: CycleSet) -> Sifted:
        if self.action == "skip" or len(cycles) < _FEWEST_CYCLES:
            return Sifted(cycles, CycleSet([]), CycleSet([]))
        judge = detector if isinstance(detector, Fingerprint) else Fingerprint()
        # Whatever the threshold, no cycle that scores as usual ones do is a suspect.
        threshold, drops = max(self.threshold, 1.5), self.drops(detector)
        fitted, scores, oddness, apart = judge.screened(cycles, threshold, drops)
        odd = np.argsort(-oddness, kind="stable")[: (oddness > threshold).sum()]
        return Sifted(
            cycles.take(np.flatnonzero(oddness <= threshold)) if drops else cycles,
            cycles.take(odd),
            cycles.take(apart),
            (fitted, scores) if judge is detector else None,
        )
