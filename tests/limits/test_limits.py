import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import f1_score

from ssmon.detectors.ssmspc.t2 import T2
from ssmon.errors import ConfigError, TooFewCycles
from ssmon.limits.base import LIMITS, Scores
from ssmon.limits.conformal import BoundedScores, GoodScores, ParetoScores


def scores_of(values, **more):
    return Scores(**{"training": values, "calibration": values, **more})


def limit(name, **settings):
    return LIMITS.create({"name": name, **settings})


def alarms(rule, calibration, stream):
    scores = scores_of(calibration)
    chart, raised = rule.chart(rule.fit(scores).value, scores), []
    for score in stream:
        raised.append(score > chart.limit())
        chart.update(score)
    return np.array(raised)


@pytest.mark.parametrize(
    "name", ["conformal", "kde", "quantile", "sigma", "hotelling", "adaptive", "ewma"]
)
def test_with_many_scores_every_limit_is_near_alpha(name):
    calibration, stream = np.random.default_rng(0).chisquare(200, (2, 8000))
    assert 0.035 < alarms(limit(name, alpha=0.05), calibration, stream).mean() < 0.065
    assert np.isfinite(limit(name).fit(scores_of(np.full(5, 2.0))).value)


@given(st.lists(st.integers(0, 30), min_size=4, max_size=60), st.integers(1, 50))
def test_conformal_coverage_is_exact_whichever_cycle_is_the_new_one(values, percent):
    values, alpha = np.array(values, float), percent / 100
    raised = [new > GoodScores(np.delete(values, n)).limit(alpha) for n, new in enumerate(values)]
    assert sum(raised) <= max(alpha * len(values) + 1e-9, 1)


@given(st.integers(3, 300), st.floats(0.001, 0.3), st.floats(0, 15))
def test_an_alarm_is_a_p_value_of_at_most_alpha(count, alpha, score):
    good = GoodScores(np.random.default_rng(count).exponential(size=count))
    assert (score > good.limit(alpha)) == (good.p_value(score) <= alpha)
    assert 0 < good.p_value(score + 1) <= good.p_value(score) <= 1


@given(st.integers(3, 400), st.integers(0, 30), st.floats(0.001, 0.3), st.floats(0, 30))
def test_so_it_is_under_a_bound_which_dropped_cycles_cannot_pass(count, dropped, alpha, score):
    kept = 1 + np.random.default_rng(count).exponential(size=count)
    good = BoundedScores(kept, np.linspace(1e6, 2e6, dropped), 2, 4)
    assert (score > good.limit(alpha)) == (good.p_value(score) <= alpha)
    assert 0 < good.p_value(score + 1) <= good.p_value(score) <= 1
    assert good.limit(alpha) <= max(kept.max(), 3.001 * alpha**-0.25)
    if not dropped and alpha * (count + 1) > 1.001:
        assert good.limit(alpha) == GoodScores(kept).limit(alpha)


def test_dropped_cycles_that_were_good_count_against_alpha():
    scores = np.sort(1 + np.random.default_rng(0).exponential(0.4, 999))
    assert BoundedScores(scores[:-30], scores[-30:], 2, 4).limit(0.01) == scores[-10]


def test_a_limit_from_three_scores_stays_useful():
    scores = np.array([0.6, 1.0, 2.7])
    assert GoodScores(scores).limit(0.01) > 500
    assert 2.7 < limit("conformal").fit(scores_of(scores, tail=(2, 4))).value < 7


@pytest.mark.parametrize("law", [stats.expon(), stats.chi2(5), stats.lognorm(0.5), stats.norm()])
@pytest.mark.parametrize(("count", "alpha"), [(10, 0.05), (10, 0.01), (40, 0.01)])
def test_the_tail_estimate_holds_on_average(law, count, alpha):
    draws = law.rvs((2000, count), random_state=np.random.default_rng(0))
    rate = law.sf([GoodScores(draw).limit(alpha) for draw in draws]).mean()
    assert 0.02 * alpha < rate < 1.15 * alpha


def test_the_note_says_how_far_to_trust_the_limit():
    def fitted(count, separation):
        return limit("conformal").fit(scores_of(np.arange(count * 1.0), separation=separation))

    few = fitted(98, "holdout")
    assert not few.guaranteed
    assert "estimate" in few.note
    assert "takes 99 good cycles" in few.note
    assert (fitted(99, "holdout").guaranteed, fitted(99, "holdout").value) == (True, 98)
    assert not fitted(99, "crossfit").guaranteed


def test_the_f_limit_holds_for_normal_features():
    raised = []
    for draw in np.random.default_rng(0).normal(size=(400, 40, 1, 4)):
        t2 = T2.fit(draw[:20], 0, nearest=False, timing=0)
        value = limit("hotelling", alpha=0.1).fit(scores_of(np.ones(20), t2_dimensions=4)).value
        raised += [t2(new)[0] > value for new in draw[20:]]
    assert np.mean(raised) == pytest.approx(0.1, abs=0.015)
    with pytest.raises(TooFewCycles):
        limit("hotelling").fit(scores_of(np.ones(5), t2_dimensions=4))


@given(st.lists(st.tuples(st.integers(0, 9), st.booleans()), max_size=20))
def test_best_f1_is_the_best(pairs):
    values, bad = map(np.array, zip(*pairs, (5.0, True), (4.0, False), strict=True))
    value = limit("best_f1").fit(scores_of(values, validation=values, validation_bad=bad)).value
    best = max(f1_score(bad, values >= cut) for cut in set(values))
    assert f1_score(bad, values > value) == pytest.approx(best)


def test_limits_that_lack_their_input_say_so():
    with pytest.raises(TooFewCycles, match=r"split\.validation"):
        limit("best_f1").fit(scores_of(np.ones(5)))
    with pytest.raises(ConfigError, match="envelope"):
        limit("paper").fit(scores_of(np.ones(5)))
    assert limit("sigma", k=10).fit(scores_of(np.array([1.0, 2, 3]))).value == 12


def test_the_adaptive_limit_follows_drift_but_cannot_learn_a_fault():
    rng = np.random.default_rng(0)
    calibration, noise = rng.chisquare(8, 2000), rng.chisquare(8, 6000)
    drifting = noise * np.minimum(np.linspace(1, 1.5, 6000), 1.25)
    assert alarms(limit("conformal"), calibration, drifting)[3000:].mean() > 0.03
    assert alarms(limit("adaptive"), calibration, drifting)[3000:].mean() < 0.02
    creeping = noise + np.linspace(0, 30, 6000)
    ceiling = float(limit("adaptive").fit(scores_of(calibration)).note.split()[-1][:-1])
    assert alarms(limit("adaptive"), calibration, creeping)[creeping > 1.001 * ceiling].all()
    assert alarms(limit("adaptive"), calibration, creeping)[-300:].all()


def test_ewma_finds_a_small_shift_and_gets_over_a_spike():
    calibration, noise = np.random.default_rng(0).normal(size=(2, 2000))
    assert alarms(limit("conformal"), calibration, noise + 1).mean() < 0.15
    assert alarms(limit("ewma"), calibration, noise + 1).mean() > 0.6
    assert np.flatnonzero(alarms(limit("ewma"), calibration, [0, 1e6, 0, 0, 0])).tolist() == [1]


@pytest.mark.parametrize("count", [20, 60])
def test_a_pareto_tail_keeps_alpha_below_what_the_scores_can_show(count):
    rng, alpha = np.random.default_rng(0), 0.01
    tails = [ParetoScores(rng.uniform(size=count) ** -0.25) for _ in range(2000)]
    limits = np.array([tail.limit(alpha) for tail in tails])
    assert alpha / 2 < np.mean(limits**-4.0) < 2 * alpha
    assert tails[0].p_value(limits[0] * 1.001) <= alpha < tails[0].p_value(limits[0] / 1.001)
