"""One part, stroke or operation: the unit that every reader makes and every method takes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.errors import InputError, listed, suggestion

Label: TypeAlias = Literal["good", "bad", "unlabelled"]
MetaValue: TypeAlias = str | int | float
_WORST_FIRST: tuple[Label, ...] = ("bad", "unlabelled", "good")

# Rates worked out from rounded timestamps differ a little from file to file.
RATE_TOLERANCE = 0.01
# No sensor reads this, and detectors that work in float32 would overflow.
LARGEST_VALUE = 1e36
# The field of a cycle that is read for judging, which says where it has interpolated values.
UNMEASURED = "ssmon.unmeasured"


@dataclass(frozen=True)
class Step:
    """A named stretch of a cycle, from sample `start` up to but not including `stop`."""

    name: str
    start: int
    stop: int


@dataclass(frozen=True, kw_only=True, eq=False)
class CycleInfo:
    """All that is known of a cycle but its samples. No label means: taken as good. A cycle marked
    "unlabelled" may be either."""

    id: str
    channels: tuple[str, ...]
    rate_hz: float
    samples: int = 0
    label: Label | None = None
    steps: tuple[Step, ...] = ()
    group: str | None = None
    start_time: datetime | None = None
    meta: Mapping[str, MetaValue] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz

    @property
    def is_bad(self) -> bool:
        return self.label == "bad"

    def replace(self, **changes: Any) -> Self:
        return type(self)(**{**vars(self), **changes})

    def info(self) -> "CycleInfo":
        return CycleInfo(**{name: value for name, value in vars(self).items() if name != "values"})

    def with_values(self, values: FloatArray) -> "Cycle":
        return Cycle(**{**vars(self), "values": values})

    def cropped(self, samples: int) -> "CycleInfo":
        steps = [Step(s.name, s.start, min(s.stop, samples)) for s in self.steps]
        return self.replace(samples=samples, steps=tuple(s for s in steps if s.start < s.stop))

    def value_of(self, name: str) -> str:
        """The cycle's `group`, or its metadata field `name`, as text."""
        if name == "group" and self.group is not None:
            return self.group
        if (value := self.field_of(name)) is None:
            raise InputError(
                f"Cycle '{self.id}' has no field '{name}'. {suggestion(name, self.meta)} "
                "Fields come from data.pattern, data.meta and data.table; data.group picks one."
            )
        return str(value)

    def field_of(self, name: str | None) -> MetaValue | None:
        at = find_name(name or "", list(self.meta))
        return None if at is None else list(self.meta.values())[at]

    def step_at(self, start_s: float, end_s: float) -> str | None:
        """The step that holds most of the stretch from `start_s` to `end_s`."""

        def overlap(step: Step) -> float:
            return min(step.stop, end_s * self.rate_hz) - max(step.start, start_s * self.rate_hz)

        best = max(self.steps, key=overlap, default=None)
        return best.name if best is not None and overlap(best) > 0 else None


@dataclass(frozen=True, kw_only=True, eq=False)
class Cycle(CycleInfo):
    """Evenly sampled `values`, samples x channels. `samples` follows from them."""

    values: FloatArray = field(repr=False)

    def __post_init__(self) -> None:
        values = np.asarray(self.values, dtype=np.float64)
        values = (values[:, None] if values.ndim == 1 else values).view()
        values.flags.writeable = False  # cycles are shared between methods and caches
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "samples", len(values) if values.ndim else 0)
        if values.ndim != 2 or values.shape[1] != len(self.channels) or not values.size:
            raise InputError(
                f"Cycle '{self.id}' has values of shape {values.shape} for the channels "
                f"{listed(self.channels)}. Give at least one row, and one column per channel."
            )
        if len(set(self.channels)) < len(self.channels):
            raise InputError(f"Cycle '{self.id}' names a channel twice: {listed(self.channels)}.")
        if not 0 < self.rate_hz < np.inf:
            raise InputError(f"Cycle '{self.id}' has the rate {self.rate_hz} Hz; give one above 0.")
        if self.label not in (None, *_WORST_FIRST):
            raise InputError(
                f"Cycle '{self.id}' has the label '{self.label}'; use good, bad or unlabelled."
            )

    def conformed(self, channels: Sequence[str], rate_hz: float) -> "Cycle":
        """This cycle with just `channels`, in their order. It must be finite and at `rate_hz`."""
        if abs(self.rate_hz / rate_hz - 1) > RATE_TOLERANCE:
            raise InputError(
                f"Cycle '{self.id}' is sampled at {self.rate_hz:g} Hz, not at the model's "
                f"{rate_hz:g} Hz. Record at that rate, or fit with data.resample set."
            )
        cycle = self.select(channels)
        usable = np.abs(cycle.values) < LARGEST_VALUE
        if not usable.all():
            row, column = np.argwhere(~usable)[0]
            raise InputError(
                f"Cycle '{self.id}' has the value {cycle.values[row, column]:.3g} in channel "
                f"'{channels[column]}' at sample {row}. Correct it or leave the cycle out."
            )
        # Sums round differently along another memory layout, and a score must not depend on it.
        return cycle.replace(values=np.ascontiguousarray(cycle.values))

    def select(self, channels: Sequence[str]) -> "Cycle":
        """The named channels, whatever their letter case and spacing here."""
        if tuple(channels) == self.channels:
            return self
        columns = [find_name(name, self.channels) for name in channels]
        found = [column for column in columns if column is not None]
        if len(found) < len(columns):
            missing = (f"'{n}'" for n, c in zip(channels, columns, strict=True) if c is None)
            raise InputError(
                f"Cycle '{self.id}' lacks the channel {listed(missing)}; it has "
                f"{listed(self.channels)}. Add the channel, or fit on those that all cycles have "
                "with data.channels."
            )
        return self.replace(values=self.values[:, found], channels=tuple(channels))

    def cropped(self, samples: int) -> "Cycle":
        return self.info().cropped(samples).with_values(self.values[:samples])


def worst_label(labels: Collection[Label | None]) -> Label | None:
    """The label of a cycle whose parts have `labels`."""
    return next((label for label in _WORST_FIRST if label in labels), None)


def plain_name(name: str) -> str:
    """`name` without what people vary freely: case, and spaces against underscores."""
    return "_".join(name.casefold().replace("_", " ").split())


def find_name(name: str, names: Sequence[str]) -> int | None:
    """Where `name` stands in `names`: spelled exactly, or else up to case and spacing."""
    if name in names:
        return names.index(name)
    wanted = plain_name(name)
    return next((at for at, other in enumerate(names) if plain_name(other) == wanted), None)
