"""What every packaged detector must do."""

import copy
import functools
import json

import numpy as np
import pytest

import ssmon
from ssmon.detectors.base import DETECTORS, FitContext
from ssmon.errors import InputError, SsmonError, TooFewCycles
from ssmon.evaluation.metrics import auroc
from ssmon.settings import CONFIGS
from tests.helpers import cycle_of, in_new_process, milling, quick_detector

NAMES = sorted(file.stem for file in (CONFIGS / "detector").glob("*.yaml"))
every_detector = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in NAMES]
)
GOOD, BAD = milling(36, 6, faults=("breakage", "chatter", "wear"), strength=3)
TRAIN, TEST = GOOD[:26], GOOD[26:] + BAD


@functools.cache
def fitted(name):
    epochs = 10 if name.startswith(("rotnet", "lenet")) else 3
    return quick_detector(name, epochs).fit(TRAIN, FitContext(seed=1))


def scores(detector, cycles=TEST):
    return np.array([detector.score(cycle) for cycle in cycles])


def test_every_detector_has_a_config():
    assert set(DETECTORS.classes()) <= set(NAMES)


@every_detector
def test_separates_planted_faults(name, request):
    if name == "rotnet":
        why = "A fault makes a rotation no harder to tell: the paper has 56 AUROC for this score."
        request.applymarker(pytest.mark.xfail(reason=why, strict=True))
    values = scores(fitted(name))
    assert auroc(values, np.array([cycle.is_bad for cycle in TEST])) >= 0.8
    assert len(set(values)) > len(TEST) // 2


@every_detector
@pytest.mark.parametrize("seed", [0, 1])
def test_a_cycle_far_away_scores_above_every_good_one(name, seed):
    """A random walk a thousand deviations wide, with bursts: far in level, loudness and shape."""
    rng, good = np.random.default_rng(seed), TEST[0].values
    walk = rng.normal(size=good.shape).cumsum(axis=0) / 10
    bursts = (
        rng.normal(size=good.shape) * np.repeat(rng.random(len(good)) < 0.3, 70)[: len(good), None]
    )
    far = TEST[0].replace(values=good + 1000 * good.std(axis=0) * (walk + bursts))
    assert fitted(name).score(far) > scores(fitted(name), GOOD[26:]).max()


def test_a_fit_that_gives_every_cycle_one_score_is_refused():
    class Blind(ssmon.Detector):
        name = "blind"

        def _fit(self, cycles, context):
            return {}

        def _explain(self, cycle):
            return ssmon.Finding(0.0)

    with pytest.raises(SsmonError, match="blind gives every cycle the score 0"):
        ssmon.fit(TRAIN[:8], detector=Blind())
    alike = [TRAIN[0].replace(id=str(n)) for n in range(8)]
    assert ssmon.fit(alike, detector="nearest_centroid").score(BAD[0]).alarm


@every_detector
def test_the_same_seed_gives_the_same_scores_on_a_second_fit(name):
    again = fitted(name).fit(TRAIN, FitContext(seed=1))
    np.testing.assert_array_equal(scores(again), scores(fitted(name)))


@every_detector
def test_scoring_changes_nothing_and_ignores_other_cycles(name):
    detector = fitted(name)
    before, forwards = copy.deepcopy(detector.state), scores(detector)
    np.testing.assert_array_equal(scores(detector, TEST[::-1])[::-1], forwards)
    np.testing.assert_equal(detector.state, before)
    assert detector.explain(TEST[-1]).score == forwards[-1]


@every_detector
def test_regions_lie_in_the_cycle_and_name_its_steps(name):
    for region in fitted(name).explain(BAD[0]).regions:
        assert 0 <= region.start_s < region.end_s <= BAD[0].duration_s + 1e-9
        assert region.channel in (*BAD[0].channels, None)
        assert region.step in {step.name for step in BAD[0].steps}


@every_detector
def test_channels_go_by_name_and_mismatches_are_named(name):
    detector, cycle = fitted(name), TEST[0]
    assert detector.score(cycle.select(cycle.channels[::-1])) == detector.score(cycle)
    with pytest.raises(InputError, match="lacks the channel 'vibration_y'"):
        detector.score(cycle.select(["vibration_x", "spindle_load"]))
    with pytest.raises(InputError, match=r"1000 Hz.*2000 Hz"):
        detector.score(cycle.replace(rate_hz=1000.0))


@every_detector
@pytest.mark.parametrize("kind", ["nan", "huge", "one sample", "three samples"])
def test_an_unscorable_cycle_never_passes_as_good(name, kind):
    values = TEST[0].values.copy()
    values[500, 0] = {"nan": np.nan, "huge": 1e200}.get(kind, 0)
    values = values[: {"one sample": 1, "three samples": 3}.get(kind)]
    try:
        score = fitted(name).score(TEST[0].replace(values=values, steps=()))
    except InputError as error:
        assert TEST[0].id in str(error)
    else:
        assert np.median(scores(fitted(name), TEST[:10])) <= score < np.inf


@every_detector
@pytest.mark.parametrize("kind", ["constant channel", "single channel", "short", "identical"])
def test_awkward_training_sets_work_or_are_explained(name, kind):
    rng = np.random.default_rng(0)
    make = {
        "constant channel": lambda n: np.column_stack(
            [rng.normal(size=200 + 9 * n), [3] * (200 + 9 * n)]
        ),
        "single channel": lambda n: rng.normal(size=200 + 9 * n),
        "short": lambda n: rng.normal(size=(4, 2)),
        "identical": lambda n: np.sin(np.arange(100.0)),
    }[kind]
    cycles = [cycle_of(make(n), str(n)) for n in range(7)]
    try:
        detector = quick_detector(name).fit(cycles[:6])
    except SsmonError as error:
        assert kind in ("short", "identical"), error
    else:
        assert np.isfinite(detector.explain(cycles[6]).score)


@every_detector
def test_one_cycle_is_too_few(name):
    with pytest.raises(TooFewCycles, match="at least"):
        quick_detector(name).fit(TRAIN[:1])


def test_saved_models_score_the_same_in_a_new_process(tmp_path):
    expected = {}
    for name in NAMES:
        model = ssmon.fit(TRAIN[:9], detector=quick_detector(name), calibration={"folds": 2})
        model.save(tmp_path / name)
        expected[name] = model.score(BAD[0].replace(start_time=None)).as_dict()
    np.save(tmp_path / "cycle.npy", BAD[0].values)
    code = f"""
import json, numpy, ssmon
from ssmon import Step
cycle = ssmon.Cycle(id={BAD[0].id!r}, values=numpy.load("cycle.npy"), channels={BAD[0].channels},
                    rate_hz=2000, steps={BAD[0].steps})
print(json.dumps({{name: ssmon.load(name).score(cycle).as_dict() for name in {NAMES}}}))"""
    assert json.loads(in_new_process(code, cwd=tmp_path)) == expected
