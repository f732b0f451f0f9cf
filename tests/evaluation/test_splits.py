from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssmon.cycles.cycle import CycleInfo
from ssmon.errors import ConfigError
from ssmon.evaluation.splits import (
    SPLITS,
    AutoSplit,
    ChronologicalSplit,
    GroupSplit,
    RandomSplit,
    ScenarioSplit,
)


def infos(bad):
    return [
        CycleInfo(
            id=str(n), channels=(), rate_hz=1, label="bad" if b else "good", group=f"m{n % 4}"
        )
        for n, b in enumerate(bad)
    ]


@given(
    st.sampled_from(list(SPLITS.values())), st.lists(st.booleans(), min_size=4), st.integers(0, 9)
)
def test_no_bad_cycle_trains_and_the_seed_decides(kind, bad, seed):
    roles = kind().assign(infos(bad), seed, None)
    assert roles == kind().assign(infos(bad), seed, None)
    assert not any(b and role == "train" for b, role in zip(bad, roles, strict=True))


def test_the_papers_split_gives_its_table_2():
    bad = [False] * 125 + [True] * 18
    roles = RandomSplit(train=0.6, validation=0.1, of="all").assign(infos(bad), 0, None)
    assert Counter(zip(roles, bad, strict=True)) == {
        ("train", False): 85,
        ("validation", False): 10,
        ("validation", True): 5,
        ("test", False): 30,
        ("test", True): 13,
    }


def test_chronological_tests_only_what_comes_later():
    roles = ChronologicalSplit(train_cycles=2).assign(infos([0, 1, 0, 0, 1]), 0, None)
    assert roles == ["train", "example", "train", "test", "test"]


def test_a_group_is_on_one_side():
    cycles = infos([False] * 40)
    roles = GroupSplit(test=("m1",), validation=0.2).assign(cycles, 0, None)
    sides = {(cycle.group, role) for cycle, role in zip(cycles, roles, strict=True)}
    assert ("m1", "test") in sides
    assert sorted(role for _, role in sides) == ["test", "train", "train", "validation"]
    with pytest.raises(ConfigError, match="too few values"):
        GroupSplit().assign(cycles[::4], 0, None)


def test_auto_tests_wherever_there_is_a_label_a_changed_key_or_plenty():
    def tested(split, cycles):
        return split.assign(cycles, 0, None).count("test")

    plain = [info.replace(label=None) for info in infos([False] * 600)]
    assert (tested(AutoSplit(), plain[:20]), tested(AutoSplit(), plain)) == (0, 210)
    assert tested(AutoSplit(train=0.5), plain[:20]) == 10
    labelled = infos([False] * 20)
    assert AutoSplit().assign(labelled, 0, None) == RandomSplit().assign(labelled, 0, None)


def test_the_scenarios_share_their_test_cycles_and_later_ones_come_later():
    bad = np.arange(1200) % 4 == 0
    few, many, spoiled, later = (
        np.array(ScenarioSplit(scenario=name).assign(infos(bad), 1, None))
        for name in ("few", "many", "spoiled", "later")
    )
    assert (Counter(few[~bad])["train"], Counter(many[~bad])["train"]) == (20, 300)
    assert Counter(few[bad])["test"] == Counter(few[~bad])["test"] == 150
    assert set(many[few == "train"]) == {"train"}
    assert ((few == "test") == (many == "test")).all()
    (intruder,) = np.flatnonzero(few != spoiled)
    assert (bad[intruder], few[intruder], spoiled[intruder]) == (True, "test", "intruder")
    assert np.flatnonzero(later == "train").max() < np.flatnonzero(later == "test").min()
    with pytest.raises(ConfigError, match="labelled bad"):
        ScenarioSplit(scenario="spoiled").assign(infos([False] * 30), 0, None)
