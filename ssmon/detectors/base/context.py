"""What a fit is given beside its good cycles."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from ssmon.cycles.cycle_set import CycleSet

Precision: TypeAlias = Literal["auto", "float32", "bfloat16"]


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
