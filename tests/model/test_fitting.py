import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import ssmon
from ssmon.errors import InputError, TooFewCycles
from tests.helpers import cycle_of, milling, write_recordings


@dataclass(kw_only=True, eq=False)
class Remembers(ssmon.Detector):
    """Scores 0 for a cycle that it was fitted on, and else the cycle's number."""

    name = "remembers"

    def _fit(self, cycles, context):
        return {"seen": np.array([cycle.values[0, 0] for cycle in cycles])}

    def _explain(self, cycle):
        return ssmon.Finding(cycle.values[0, 0] * (cycle.values[0, 0] not in self.state["seen"]))


@pytest.mark.parametrize(
    ("method", "fitted", "calibrating"), [("holdout", 14, 6), ("auto", 20, 20)]
)
def test_calibration_scores_are_of_unseen_cycles(method, fitted, calibrating):
    cycles = [cycle_of([n + 1.0], str(n)) for n in range(20)] + [cycle_of([99.0], label="bad")]
    scores = (
        ssmon.fit(cycles, detector=Remembers(), calibration={"method": method}).members[None].scores
    )
    assert scores.training.tolist() == [0] * fitted
    assert len(scores.calibration) == calibrating
    assert (np.diff([0, *scores.calibration]) > 0).all()
    assert scores.calibration.max() <= 20


def test_screening_names_a_cluster_of_bad_cycles_and_can_drop_them():
    good, bad = milling(30, 4, faults=("chatter",), strength=2)
    mixed = good + [cycle.replace(label=None) for cycle in bad[:3]]
    told = ssmon.fit(mixed)
    dropped = ssmon.fit(mixed, screening={"action": "drop"})
    assert set(told.suspects) == set(dropped.suspects) == {cycle.id for cycle in bad[:3]}
    assert [len(m.members[None].scores.calibration) for m in (told, dropped)] == [33, 30]
    assert dropped.score(bad[3]).alarm
    assert ssmon.fit(good, detector="envelope").suspects == ()


def test_groups_get_their_own_models_behind_one_score_call(cli):
    write_recordings(Path("data/short"), 14, 2, strength=3, faults=("breakage",))
    write_recordings(
        Path("data/long"), 14, 2, strength=3, faults=("breakage",), duration_s=1, rate_hz=1000
    )
    cli("run", "data.path=data", "group.by=folder", "detector=envelope", "out=out")
    assert set(json.loads(Path("out/metrics.json").read_text())["groups"]) == {"short", "long"}
    verdicts = cli("score", "out/model", "data/short/bad", "data/long/bad", "--json").json_lines()
    assert [(v["group"], v["alarm"]) for v in verdicts] == [("short", True)] * 2 + [
        ("long", True)
    ] * 2
    assert verdicts[0]["limit"] != verdicts[2]["limit"]
    with pytest.raises(InputError, match="knows only long, short"):
        ssmon.load("out/model").score(cycle_of([1], meta={"folder": "other"}))


def test_a_small_group_is_named():
    cycles = [cycle.replace(group="ab"[n // 8]) for n, cycle in enumerate(milling(10)[0])]
    with pytest.raises(TooFewCycles, match="For group 'b'"):
        ssmon.fit(cycles, detector="envelope", group_by="group")


def test_the_growing_training_set_tests_each_later_cycle(cli):
    small = [
        "simulate.good=18",
        "simulate.bad=4",
        "simulate.duration_s=0.5",
        "simulate.faults=[breakage]",
    ]
    rates = []
    for factor in (0.01, 6, 1000):
        rule = ["detector=envelope", "limit=paper", f"detector.safety_factor={factor}"]
        cli("evaluate", *small, *rule, "growing.start=10", "out=out")
        growing = json.loads(Path("out/metrics.json").read_text())["growing"]
        assert (growing["good_cycles"], growing["bad_cycles"]) == (8, 4)
        rates.append((growing["false_alarm_rate"], growing["detection_rate"]))
    assert (rates[0], rates[1][1], rates[2]) == ((1, 1), 1, (0, 0))
