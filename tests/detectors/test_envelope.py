import numpy as np
import pytest
from scipy.stats import gaussian_kde

import ssmon
from ssmon.detectors.common.curves import Curves
from ssmon.detectors.envelope import Envelope
from ssmon.model.judge import Judge
from tests.helpers import cycle_of

RAMP = np.linspace(0, 10, 40)
SIGNALS = RAMP + np.random.default_rng(0).normal(size=(15, 40))
CYCLES = [cycle_of(signal, str(n), rate_hz=10.0) for n, signal in enumerate(SIGNALS)]
UPPER, LOWER = (
    np.array([[pick(x[max(i - 2, 0) : i + 3]) for i in range(40)] for x in SIGNALS])
    for pick in (max, min)
)


def fitted(cycles=CYCLES, **settings):
    return Envelope(**{"theta_s": 0.2, "floor": 1e-9, **settings}).fit(cycles)


def test_the_parametric_band_is_equations_3_to_6():
    band = fitted().band(CYCLES[0], 6)
    np.testing.assert_allclose(band.upper[:, 0], UPPER.mean(0) + 6 * UPPER.std(0, ddof=1))
    np.testing.assert_allclose(band.lower[:, 0], LOWER.mean(0) - 6 * LOWER.std(0, ddof=1))


def test_memory_is_equations_7_and_8_and_goes_on_after_the_fit():
    mean, spread = UPPER[0], 0
    for count, envelope in enumerate(UPPER[1:], 2):
        a = 0.4 if count <= 10 else 0.1
        mean = (1 - a) * mean + a * envelope
        spread = np.sqrt((1 - a) * spread**2 + a * (envelope - mean) ** 2)
    for detector in (fitted(memory=0.1), fitted(CYCLES[:-1], memory=0.1).updated(CYCLES[-1])):
        np.testing.assert_allclose(detector.band(CYCLES[0], 6).upper[:, 0], mean + 6 * spread)


def test_the_kde_band_leaves_beta_outside():
    band = fitted(band_type="kde", beta=0.001).band(CYCLES[0], 1)
    above = gaussian_kde(UPPER[:, 7], "silverman").integrate_box_1d(band.upper[7, 0], np.inf)
    below = gaussian_kde(LOWER[:, 7], "silverman").integrate_box_1d(-np.inf, band.lower[7, 0])
    assert (above, below) == pytest.approx((0.001, 0.001), rel=1e-4)


@pytest.mark.parametrize("band_type", ["parametric", "kde"])
def test_the_papers_rule_alarms_when_one_point_leaves_the_band(band_type):
    model = ssmon.fit(CYCLES, detector={"name": "envelope", "band_type": band_type}, limit="paper")
    detector = model.members[None].detector
    upper = detector.band(CYCLES[0], detector.paper_limit()).upper[20, 0]
    inside, outside = (
        model.score(cycle_of(np.where(np.arange(40) == 20, upper + by, RAMP), rate_hz=10.0))
        for by in (-0.01, 0.01)
    )
    assert (inside.alarm, outside.alarm) == (False, True)
    assert outside.regions[0].start_s <= 2 < outside.regions[0].end_s


def test_idle_normalisation_removes_a_level_shift():
    detector = fitted(curves=Curves(idle_s=(0, 0.5)))
    shifted = CYCLES[0].replace(values=CYCLES[0].values + 50)
    assert detector.score(shifted) == pytest.approx(detector.score(CYCLES[0]))
    assert fitted().score(shifted) > 20


def test_the_floor_lets_a_quantised_stretch_flicker():
    steps = [cycle_of(np.repeat([0.0, 100 + n], 50)) for n in range(5)]
    flicker = cycle_of(np.repeat([0.0, 102], 50) + (np.arange(100) == 10))
    assert Envelope().fit(steps).score(flicker) < 2


def test_only_vibration_is_rectified_and_an_overlong_end_counts():
    rng = np.random.default_rng(0)
    cycles = [
        cycle_of(rng.normal(size=(4000, 2)) + [0, 9] * np.linspace(0, 1, 4000)[:, None])
        for _ in range(9)
    ]
    detector = Envelope().fit(cycles[1:])
    assert detector.state["curve.vibrates"].tolist() == [True, False]
    tail = np.vstack([cycles[0].values, cycles[0].values[-200:] * [30, 1], cycles[0].values[-200:]])
    assert detector.score(cycle_of(tail)) > 10 * detector.score(cycles[0])


def test_shapiro_wilk_tells_mixed_from_normal_envelopes():
    noise = RAMP + 0.1 * np.random.default_rng(0).normal(size=(60, 40))
    shares = [
        next(iter(fitted(map(cycle_of, signals), theta_s=0).diagnostics().values()))
        for signals in (noise, noise + np.arange(60)[:, None] % 2)
    ]
    assert shares[0] < 0.1 < 0.9 < shares[1]


def test_a_running_band_learns_only_where_asked_and_never_from_an_alarm():
    model = ssmon.fit(CYCLES, detector={"name": "envelope", "memory": 0.2}, limit="paper")
    bad, first = CYCLES[0].replace(values=CYCLES[0].values + 50), model.score(CYCLES[0]).score
    assert [verdict.score for verdict in model.score_all([CYCLES[0]] * 2)] == [first] * 2
    judge = Judge(model, learn=True)
    assert judge(bad).alarm
    assert judge(CYCLES[0]).score == first
    assert judge(CYCLES[0]).score < first
