import csv
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score, cohen_kappa_score

import ssmon
from ssmon.evaluation.metrics import average_precision
from ssmon.labels import reliability
from ssmon.labels.annotations import Annotation, Judged
from ssmon.labels.consensus import Poll, fused
from ssmon.monitor.journal.journal import Journal
from ssmon.monitor.machine import Machine
from ssmon.monitor.options import Common
from ssmon.monitor.station.arrival import Arrival
from ssmon.monitor.station.station import Station
from tests.helpers import milling


def rows_of(path):
    with Path(path).open(encoding="utf-8") as file:
        return {row["cycle_id"]: row for row in csv.DictReader(file)}


@given(st.integers(0, 10**6))
def test_kappa_and_average_precision_match_scikit_learns(seed):
    first, second, scores = np.random.default_rng(seed).integers(-1, 2, (3, 80))
    both = (first != 0) & (second != 0)
    kappa = cohen_kappa_score(first[both], second[both])
    assert reliability.agreement(first, second)["kappa"] == pytest.approx(kappa)
    assert average_precision(scores, both) == pytest.approx(average_precision_score(both, scores))


def test_confirmation_and_reaction():
    def at(minutes):
        return datetime(2024, 1, 1, 23, 57) + timedelta(minutes=minutes)

    verdicts = [Judged(str(n), n != 4, 0.01, n, at(n)) for n in range(6)]
    answers = [
        Annotation("0", "a", 1, None, at(0.5)),
        Annotation("1", "a", 0, None, at(3.5)),
        Annotation("2", "a", -1, "Chatter", at(3.5)),
        Annotation("3", "a", -1, "Chatter", at(3.5)),
        Annotation("4", "a", -1, "Chatter", at(9)),
    ]
    found = reliability.confirmation(answers, fused(Poll.of(answers))[0], verdicts)
    assert (found["all"], found["missed"]) == ({"rate": 2 / 3, "of": 3}, 1)
    assert found["by_kind"] == {"Chatter": {"rate": 1, "of": 2}}
    assert [part["rate"] for part in found["by_score"].values()] == [0, 1, 1]
    assert [part["rate"] for part in found["by_day"].values()] == [0.5, 1]
    reaction = {"rate": 0.8, "of": 5, "latency_s": 60, "latency_cycles": 0.5}
    assert reliability.reaction(answers, verdicts) == reaction


def test_fusion_trusts_the_careful_annotators():
    rng = np.random.default_rng(0)
    truth, skills = rng.choice([-1, 1], 400), {"a": 0.95, "b": 0.9, "c": 0.6, "d": 0.6, "e": 0.6}
    poll = Poll.of(
        [
            Annotation(str(n), name, vote if rng.random() < skill else -vote)
            for n, vote in enumerate(truth)
            for name, skill in skills.items()
        ]
    )
    p_bad, accuracies = fused(poll)
    assert accuracies == pytest.approx(skills, abs=0.06)
    right = np.mean((np.array(list(p_bad.values())) > 0.5) == (truth < 0))
    assert right > np.mean(np.sign(poll.votes.sum(axis=1)) == truth) + 0.01


def test_from_the_monitors_labels_to_a_retrained_model(cli):
    good, bad = milling(70, 12, strength=3, faults=("chatter",))
    ssmon.fit(good[:20], detector="envelope").save("old")
    Path("state").mkdir()
    journal = Journal(Path("state"))
    station = Station("m", Machine(model="old"), Common(), journal)
    for cycle in [*good[10:], *bad[:-1], bad[-1].replace(id="=1+1")]:
        seq = station.take(cycle, Arrival(cycle.id))["seq"]
        if cycle.is_bad and cycle is not bad[0]:
            journal.label([seq], "normal", None, "early shift")
            journal.label([seq], "anomaly", "Chatter", "early shift")
    journal.close()
    Path("lab.csv").write_text(f"Cycle;Result\n{bad[1].id};OK\n{bad[2].id};NOK\n")
    out = cli("labels", "state", "lab.csv", "--out", "labels").out
    assert "early shift and lab" in out
    metrics, rows = (
        json.loads(Path("labels/metrics.json").read_text()),
        rows_of("labels/labels.csv"),
    )
    assert metrics["within"]["early shift"]["rate"] == 0
    assert [name for name, _ in metrics["next"][:1]] == [bad[1].id]
    assert rows[bad[0].id]["label"] == "unlabelled"
    assert float(rows[bad[2].id]["p_bad"]) > float(rows["'=1+1"]["p_bad"]) > 0.5
    cycles = {cycle.id: cycle for cycle in ssmon.read_cycles("labels/recordings")}
    np.testing.assert_allclose(cycles["=1+1"].values, bad[-1].values)
    assert (cycles["=1+1"].label, cycles["=1+1"].steps) == ("bad", bad[-1].steps)
    words = ["--config", "retrain", "data.path=labels/recordings", "against=old", "out=new"]
    assert "Old model" in cli("evaluate", *words, "detector.epochs=5").out
    metrics = json.loads(Path("new/metrics.json").read_text())
    old, new = metrics["against"]["old"], metrics["against"]["new"]
    assert 0 < old["good_cycles"] == new["good_cycles"] < metrics["good_cycles"]
    assert min(old["auroc"], new["auroc"]) > 0.9


@pytest.mark.parametrize(
    ("text", "cause"),
    [("cycle,label\n1,maybe\n", "'maybe'"), ("a,b\n1,2\n", "cycle_id"), (None, "a.csv")],
)
def test_a_wrong_table_is_explained(cli, text, cause):
    if text:
        Path("a.csv").write_text(text)
    assert cause in cli("labels", "a.csv", status=2).err


def test_it_overwrites_nobodys_table(cli):
    Path("labels.csv").write_text("cycle,label\n1,bad\n")
    assert "other files" in cli("labels", "labels.csv", "--out", ".", status=2).err
    assert Path("labels.csv").read_text() == "cycle,label\n1,bad\n"
