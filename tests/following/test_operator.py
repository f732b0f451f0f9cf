import json
from pathlib import Path

import pytest

import ssmon
from ssmon.following.operator import answered
from tests.monitor.samples import strokes


def test_an_answer_counts_only_after_its_delay_and_no_label_leaks_into_a_verdict():
    model, changed = ssmon.fit(strokes(40)), strokes(25, "new", gain=1.4)
    alarms = {delay: [v.alarm for v in answered(model, changed, delay)] for delay in (0, 10)}
    assert (alarms[0][0], sum(alarms[0]) <= 4) == (True, True)
    assert (all(alarms[10][:11]), sum(alarms[10]) <= 14) == (True, True)
    quiet = [cycle for cycle in strokes(20, "good") if not model.score(cycle).alarm]
    as_bad = [cycle.replace(label="bad") for cycle in quiet]
    assert list(answered(model, as_bad, 0)) == list(model.score_all(quiet))


@pytest.mark.parametrize(("delay", "fewest", "most"), [("null", 0.6, 1), (0, 0, 0.2)])
def test_evaluate_replays_a_new_run_of_real_wafers(cli, real_suite, delay, fewest, most):
    data = [f"data.path={real_suite / 'metal_etch'}", "data.sample_rate=1", "limit.alpha=0.05"]
    later = ["split=scenario", "split.scenario=later", "sensitivity.enabled=false"]
    done = cli("evaluate", *data, *later, f"operator.delay={delay}", "out=out")
    metrics = json.loads(Path("out/metrics.json").read_text())
    assert fewest <= metrics["false_alarm_rate"] <= most
    assert metrics["recall"] >= 0.85
    assert "drift already" in done.out
