"""Decide which cycles a model learns from, and which it is judged on."""

import copy
import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from ssmon.arrays import numbered
from ssmon.cycles.cycle import CycleInfo
from ssmon.errors import ConfigError, listed, suggestion
from ssmon.settings import Count, Method, Probability, Share, build

# "train" cycles are not labelled bad, and serve fitting and calibration. An "example" is a bad one
# that a detector may learn from. Neither those nor "unused" ones count in any metric, and
# "ignored" ones are not even scored. An "intruder" is a bad one that trains as if it were good.
Role: TypeAlias = Literal["train", "intruder", "example", "validation", "test", "unused", "ignored"]
# From this many cycles on, the default detector keeps no more than a random split leaves it.
_PLENTY = 600


@dataclass(frozen=True, kw_only=True)
class Split(Method, ABC):
    @property
    def in_order(self) -> bool:
        """Whether the training cycles come before those that the model will judge."""
        return False

    def resolved(self, cycles: Sequence[CycleInfo]) -> "Split":
        """The split that is in effect for `cycles`."""
        return self

    def assign(self, cycles: Sequence[CycleInfo], seed: int, group_by: str | None) -> list[Role]:
        """A role for each of the `cycles`, which are in time order. Each model splits its own."""
        split, groups = self.resolved(cycles), defaultdict(list)
        for position, cycle in enumerate(cycles):
            groups[cycle.value_of(group_by) if group_by else None].append(position)
        roles: dict[int, Role] = {}
        for positions in groups.values():
            own = split._roles([cycles[p] for p in positions], np.random.default_rng(seed))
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
class AutoSplit(RandomSplit):
    """The random split, unless its test would cost more than it shows: with no labels it measures
    false alarms alone, and with few cycles the model needs them all. Any changed key asks for it.
    """

    name = "auto"

    def resolved(self, cycles: Sequence[CycleInfo]) -> Split:
        no_labels = all(cycle.label in (None, "unlabelled") for cycle in cycles)
        if no_labels and len(cycles) < _PLENTY and self == AutoSplit():
            return DeploySplit()
        return RandomSplit(**vars(self))


@dataclass(frozen=True, kw_only=True)
class ChronologicalSplit(_Shares):
    """Train on the first good cycles, `train_cycles` of them if that is set, then validate, then
    test. Bad cycles of the training period are examples."""

    name = "chronological"

    train_cycles: Count | None = None

    @property
    def in_order(self) -> bool:
        return True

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

    @property
    def in_order(self) -> bool:
        return True

    def _roles(self, cycles: Sequence[CycleInfo], rng: np.random.Generator) -> list[Role]:
        return ["example" if cycle.is_bad else "train" for cycle in cycles]


@dataclass(frozen=True, kw_only=True)
class ScenarioSplit(Split):
    """The suite's protocol. At most `tested` good and as many bad cycles are tested.

    A random 65 % of the good cycles may train: "few" takes `few` of them, "many" up to `many`, and
    "spoiled" adds a bad one to the few. "later" trains on the end of the first half of the good
    cycles, and tests what follows. Cycles that share the field `recording` stay on one side.
    """

    name = "scenario"

    scenario: Literal["few", "many", "spoiled", "later"] = "few"
    few: Count = 20
    many: Count = 300
    tested: Count = 150

    @property
    def in_order(self) -> bool:
        return self.scenario == "later"

    def _roles(self, cycles: Sequence[CycleInfo], rng: np.random.Generator) -> list[Role]:
        is_bad = np.array([cycle.is_bad for cycle in cycles])
        good, bad = np.flatnonzero(~is_bad), np.flatnonzero(is_bad)
        roles = np.full(len(cycles), "ignored", object)
        if self.scenario == "later":
            first, rest = np.array_split(good, 2)
            after = bad[bad > first.max(initial=-1)]
            roles[first[-self.many :]] = "train"
            for own in (rest, after if len(after) >= 5 else bad):
                roles[own[np.linspace(0, len(own) - 1, min(len(own), self.tested), dtype=int)]] = (
                    "test"
                )
            return list(roles)
        unused = copy.deepcopy(rng)
        names = [cycles[n].field_of("recording") for n in good.tolist()]
        sources = numbered(names if None not in names and len(set(names)) > 2 else good.tolist())
        count = sources.max(initial=-1) + 1
        inside = np.isin(sources, rng.permutation(count)[: round(0.65 * count)])
        pool, others = rng.permutation(good[inside]), rng.permutation(good[~inside])
        bad = np.sort(rng.permutation(bad)[: self.tested])
        roles[pool[: self.many if self.scenario == "many" else self.few]] = "train"
        roles[others[: self.tested]] = roles[bad] = "test"
        if self.scenario == "spoiled":
            if not len(bad):
                raise ConfigError("split.scenario=spoiled needs a cycle that is labelled bad.")
            roles[unused.choice(bad)] = "intruder"
        return list(roles)


def _validation_count(split: _Shares, rest: int) -> int:
    return math.ceil(rest * split.validation / (1 - split.train) - 1e-9)


SPLITS: dict[str, type[Split]] = {
    kind.name: kind
    for kind in (AutoSplit, RandomSplit, ChronologicalSplit, GroupSplit, DeploySplit, ScenarioSplit)
}


def create_split(spec: Mapping[str, Any]) -> Split:
    values = dict(spec)
    name = str(values.pop("name", ""))
    if name not in SPLITS:
        raise ConfigError(f"Unknown split '{name}'. {suggestion(name, SPLITS)}")
    return build(SPLITS[name], values, "split.")
