"""Decide which cycles a model learns from, and which it is judged on."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from ssmon.cycles.cycle import CycleInfo
from ssmon.errors import ConfigError, listed, suggestion
from ssmon.settings import Count, Method, Probability, Share, build

# "train" cycles are not labelled bad, and serve fitting and calibration. An "example" is a bad one
# that a detector may learn from. Neither those nor "unused" ones count in any metric.
Role: TypeAlias = Literal["train", "example", "validation", "test", "unused"]


@dataclass(frozen=True, kw_only=True)
class Split(Method, ABC):
    def assign(self, cycles: Sequence[CycleInfo], seed: int, group_by: str | None) -> list[Role]:
        """A role for each of the `cycles`, which are in time order. Each model splits its own."""
        groups = defaultdict(list)
        for position, cycle in enumerate(cycles):
            groups[cycle.value_of(group_by) if group_by else None].append(position)
        roles: dict[int, Role] = {}
        for positions in groups.values():
            own = self._roles([cycles[p] for p in positions], np.random.default_rng(seed))
            roles.update(zip(positions, own, strict=True))
        return [
            "unused" if cycle.label == "unlabelled" and roles[n] != "train" else roles[n]
            for n, cycle in enumerate(cycles)
        ]

    @abstractmethod
    def _roles(self, cycles: Sequence[CycleInfo], rng: np.random.Generator) -> list[Role]: ...


@dataclass(frozen=True, kw_only=True)
class _Shares(Split):
    train: Probability = 0.65
    validation: Share = 0.0

    def __post_init__(self) -> None:
        if self.train + self.validation >= 1:
            raise ConfigError("split.train and split.validation leave no test set. Lower one.")


@dataclass(frozen=True, kw_only=True)
class RandomSplit(_Shares):
    """The shares are `of` the good cycles, or of all as in Biegel et al. 2023, Table 2.

    The share `bad` of the bad cycles are examples for a detector that learns from labels.
    What training leaves, good and bad, goes to validation and test in equal proportions.
    """

    name = "random"

    of: Literal["good", "all"] = "good"
    bad: Share | None = None

    def _roles(self, cycles: Sequence[CycleInfo], rng: np.random.Generator) -> list[Role]:
        good = rng.permutation([n for n, cycle in enumerate(cycles) if not cycle.is_bad])
        bad = rng.permutation([n for n, cycle in enumerate(cycles) if cycle.is_bad])
        count = round(self.train * len(good))
        if self.of == "all":
            count = math.floor(self.train * len(cycles))
            if count >= len(good):
                raise ConfigError(
                    f"split.train={self.train} of all {len(cycles)} cycles leaves none of the "
                    f"{len(good)} good ones to test on. Lower it, or set split.of=good."
                )
        roles: list[Role] = ["test"] * len(cycles)
        for position in good[:count]:
            roles[position] = "train"
        examples = round((self.bad or 0) * len(bad))
        for position in bad[:examples]:
            roles[position] = "example"
        for rest in (good[count:], bad[examples:]):
            for position in rest[: _validation_count(self, len(rest))]:
                roles[position] = "validation"
        return roles


@dataclass(frozen=True, kw_only=True)
class ChronologicalSplit(_Shares):
    """Train on the first good cycles, `train_cycles` of them if that is set, then validate, then
    test. Bad cycles of the training period are examples."""

    name = "chronological"

    train_cycles: Count | None = None

    def _roles(self, cycles: Sequence[CycleInfo], rng: np.random.Generator) -> list[Role]:
        good = [n for n, cycle in enumerate(cycles) if not cycle.is_bad]
        count = self.train_cycles or round(self.train * len(good))
        end = good[count] if count < len(good) else (good[-1] + 1 if good else 0)
        checked = _validation_count(self, len(cycles) - end)
        roles: list[Role] = ["example" if cycle.is_bad else "train" for cycle in cycles[:end]]
        roles += ["validation"] * checked
        roles += ["test"] * (len(cycles) - len(roles))
        return roles


@dataclass(frozen=True, kw_only=True)
class GroupSplit(_Shares):
    """Whole values of the field `by` are tested: those in `test`, or else a random choice."""

    name = "group"

    by: str = "group"
    test: tuple[str, ...] = ()

    def _roles(self, cycles: Sequence[CycleInfo], rng: np.random.Generator) -> list[Role]:
        values = [cycle.value_of(self.by) for cycle in cycles]
        names = sorted(set(values))
        for name in self.test:
            if name not in names:
                raise ConfigError(
                    f"split.test: no {self.by} is '{name}'. {suggestion(name, names)}"
                )
        names = [str(name) for name in rng.permutation(names) if name not in self.test]
        spare = len(names) - (0 if self.test else 1)
        checked = max(round(self.validation * len(set(values))), 1) if self.validation else 0
        count = spare - checked
        if not self.test:
            count = min(max(round(self.train * len(names)), 1), count)
        if count < 1:
            raise ConfigError(
                f"split=group has too few values of {self.by} to share out: {listed(set(values))}. "
                "Set split.by to another field, or use split=random."
            )
        role_of: dict[str, Role] = dict.fromkeys(names[:count], "train")
        role_of |= dict.fromkeys(names[count : count + checked], "validation")
        roles = [role_of.get(value, "test") for value in values]
        return [
            "example" if r == "train" and c.is_bad else r
            for r, c in zip(roles, cycles, strict=True)
        ]


@dataclass(frozen=True, kw_only=True)
class DeploySplit(Split):
    """No test set: every good cycle serves fitting and calibration."""

    name = "deploy"

    def _roles(self, cycles: Sequence[CycleInfo], rng: np.random.Generator) -> list[Role]:
        return ["example" if cycle.is_bad else "train" for cycle in cycles]


def _validation_count(split: _Shares, rest: int) -> int:
    return math.ceil(rest * split.validation / (1 - split.train) - 1e-9)


SPLITS: dict[str, type[Split]] = {
    kind.name: kind for kind in (RandomSplit, ChronologicalSplit, GroupSplit, DeploySplit)
}


def create_split(spec: Mapping[str, Any]) -> Split:
    values = dict(spec)
    name = str(values.pop("name", ""))
    if name not in SPLITS:
        raise ConfigError(f"Unknown split '{name}'. {suggestion(name, SPLITS)}")
    return build(SPLITS[name], values, "split.")
