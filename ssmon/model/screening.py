"""Phase I screening: find training cycles that look bad."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.fusion.screening import outlyingness
from ssmon.errors import listed
from ssmon.settings import Positive

_FEWEST_CYCLES = 6


@dataclass(frozen=True, kw_only=True)
class Screening:
    """It uses the default detector's views whichever detector is fitted, so nothing trains twice.

    Dropping good cycles by mistake narrows the limit, so `threshold` is set for gross faults.
    """

    action: Literal["report", "drop", "skip"] = "report"
    threshold: Positive = 6.0

    def warnings(self, suspects: Sequence[str]) -> list[str]:
        done = (
            "were left out"
            if self.action == "drop"
            else "raise the limit unless screening.action=drop"
        )
        return (
            [f"Training cycles that look bad, and {done}: {listed(suspects)}."] if suspects else []
        )

    def suspects(self, cycles: CycleSet) -> list[int]:
        """Their positions, worst first."""
        if self.action == "skip" or len(cycles) < _FEWEST_CYCLES:
            return []
        values = outlyingness(cycles)
        return [
            int(n) for n in np.argsort(-values)[: len(cycles) // 3] if values[n] > self.threshold
        ]
