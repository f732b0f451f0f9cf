import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from sklearn import metrics as reference

from ssmon.evaluation.metrics import detection_metrics, roc_curve


@given(st.lists(st.tuples(st.integers(0, 6), st.booleans()), max_size=40))
def test_metrics_match_scikit_learn(pairs):
    scores, bad = map(np.array, zip(*pairs, (6, True), (0, False), strict=True))
    alarms = scores > 3
    found = detection_metrics(scores, alarms, bad)
    assert found["auroc"] == pytest.approx(reference.roc_auc_score(bad, scores))
    assert found["auroc"] == pytest.approx(reference.auc(*roc_curve(scores, bad)))
    for name in ("precision", "recall", "f1"):
        assert found[name] == pytest.approx(getattr(reference, f"{name}_score")(bad, alarms))
    interval = binomtest(found["false_alarms"], found["good_cycles"]).proportion_ci()
    assert (found["false_alarm_rate_low"], found["false_alarm_rate_high"]) == pytest.approx(
        interval
    )


def test_without_bad_cycles_only_false_alarms_are_defined():
    found = detection_metrics(np.arange(4.0), np.arange(4) > 2, np.zeros(4, bool))
    assert (found["false_alarm_rate"], found["auroc"], found["recall"]) == (0.25, None, None)
