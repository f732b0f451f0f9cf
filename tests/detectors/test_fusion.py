import numpy as np
import pytest

import ssmon
from scripts.protocol import trial
from ssmon.detectors.fusion import Fusion
from ssmon.evaluation.metrics import auroc
from ssmon.simulate.states import switching_cycles
from tests.helpers import milling, press


def separation(detector, good, bad):
    scores = np.array([detector.score(cycle) for cycle in good + bad])
    return auroc(scores, np.arange(len(scores)) >= len(good))


def test_a_weak_bias_among_operating_states_is_found_by_the_relation_view():
    good, bad = list(switching_cycles(70, 1)), list(switching_cycles(20, 2, "bias", 1.5))
    detector = Fusion().fit(good[:40])
    assert separation(detector, good[40:], bad) > 0.95
    findings = [detector.explain(cycle) for cycle in bad]
    assert np.mean([finding.view == "relation" for finding in findings]) > 0.8
    others = Fusion(views=("course", "spectrum", "shape", "level")).fit(good[:40])
    assert separation(others, good[40:], bad) < 0.7


@pytest.mark.parametrize("count", [10, 120])
def test_faults_in_level_spectrum_duration_and_shape_alarm_and_keep_their_order(count):
    rng = np.random.default_rng(0)
    model = ssmon.fit(
        [press(rng) for _ in range(count)], detector="fusion", alpha=0.05 if count < 99 else 0.01
    )
    assert np.mean([model.score(press(rng)).alarm for _ in range(100)]) <= 0.06
    for key, size, views in [
        ("level", 2, {"level", "shape"}),
        ("hum", 0.5, {"spectrum", "level"}),
        ("samples", 420, {"duration"}),
        ("dent", 2, {"shape", "course"}),
    ]:
        mild, gross = (model.score(press(rng, **{key: times * size})) for times in (1, 3))
        assert mild.alarm, key
        assert mild.view in views, key
        assert gross.score > mild.score
    assert mild.regions[0].start_s < 1.5 < mild.regions[0].end_s


def test_a_corrupt_training_cycle_does_not_blind_it():
    good, bad = milling(30, 5, faults=("chatter",))
    corrupt = good[0].replace(values=good[0].values * 1e30)
    assert separation(Fusion().fit([corrupt, *good[1:20]]), good[20:], bad) == 1


def test_on_real_milling_and_screw_driving(real_data):
    bosch = ssmon.read_cycles(real_data / "bosch/*/OP07", sample_rate=2000, crop="shortest")
    assert trial(bosch, seed=0, detector="fusion").auroc > 97
    assert (
        trial(ssmon.read_cycles(real_data / "screw")[1500:1900], seed=0, detector="fusion").auroc
        > 97
    )
