"""Safeguards whose loss no ordinary run would show."""

import json

import pytest

import ssmon
from ssmon.monitor.journal import queues
from ssmon.monitor.machine import Machine
from ssmon.monitor.results import Result, result_of
from tests.monitor.samples import answer, judged, status, strokes

WINDOW = {"channel": "force", "high": 5}


def test_a_failed_transaction_leaves_nothing_in_the_journal(start):
    journal = start()[0].journal
    with pytest.raises(ZeroDivisionError), journal.transaction():
        journal.put("half", 1)
        journal.put("done", 1 / 0)
    assert start()[0].journal.get("half") is None


def test_tolerances_need_the_pin(start, line):
    _, client = start(models=[line], pin="4711")
    wish = {"tolerances": [WINDOW], "confirm": True}
    assert client.post("/api/tolerances", json=wish).status_code == 403
    assert status(client)["tolerances"] == []


def test_a_saved_tolerance_applies_to_its_part_type_in_any_case_and_a_typo_shows(
    start, tmp_path, caplog
):
    taught = [*strokes(20, meta={"type": "Long Pin"}), *strokes(20, "b", meta={"type": "B"})]
    windows = [WINDOW | {"group": "long pin"}, WINDOW | {"group": "Lung Pin"}]
    ssmon.fit(taught, group_by="type").with_tolerances(windows).save(tmp_path / "typed")
    assert "no part type 'Lung Pin'. Did you mean 'Long Pin'?" in caplog.text
    _, client = start(models=[tmp_path / "typed"])
    verdicts = [judged(client, strokes(1, t), meta={"type": t})[0] for t in ("Long Pin", "B")]
    assert [len(verdict["violations"]) for verdict in verdicts] == [1, 0]
    assert "never applies" in status(client)["unused_tolerances"][0]
    wish = {"tolerances": windows[1:], "confirm": True}
    assert client.post("/api/tolerances", json=wish).status_code == 422


def test_a_slow_verdict_is_late(start, line):
    _, client = start(machines={"m": Machine(model=str(line), late_s=1e-9)})
    (verdict,) = judged(client, strokes(1))
    assert (verdict["status"], result_of(verdict)) == ("ok", Result.LATE)


def test_the_lamp_shows_a_broken_source(start, line):
    service, client = start(models=[line])
    judged(client, strokes(1))
    assert status(client)["state"] == "OK"
    service.report("folder", OSError("gone"), ("line",))
    assert status(client)["state"] == "CHECK"


def test_retention_keeps_the_samples_of_alarms(start, line):
    service, client = start(models=[line], keep=0)
    bad, *good = judged(client, [*strokes(1, "bad", dent=4), *strokes(8)])
    assert service.journal.cycle(good[0]["seq"]) is None
    assert service.journal.cycle(bad["seq"]).id == "bad0"


def test_a_cycle_out_of_tolerance_is_never_learned(start, line):
    service, client = start(models=[line], trust_answers=True)
    client.post("/api/tolerances", json={"tolerances": [WINDOW | {"high": 12}], "confirm": True})
    client.post("/api/relearn", json={"cycles": 5})
    for verdict in judged(client, strokes(5, gain=1.3)):
        answer(client, verdict, "normal")
    service.learn()
    assert (status(client)["learned"]["good"], status(client)["relearning"]["have"]) == (0, 0)


def test_six_bad_parts_and_a_high_good_one_are_no_lasting_change(start, line):
    _, client = start(models=[line])
    model, others = ssmon.load(line), strokes(200, "other")
    high = next(c for c in others if not (v := model.score(c)).alarm and v.p_value <= 0.1)
    judged(client, [*strokes(6, "bad", dent=4), high])
    assert status(client)["changes"] == []
    judged(client, strokes(1, "seventh", dent=4))
    assert len(status(client)["changes"]) == 1


def test_a_full_outbox_drops_messages_of_good_parts_first(start, monkeypatch):
    monkeypatch.setattr(queues, "MOST_WAITING", 100)
    outbox = start()[0].journal.outbox
    events = ["alarm" if n % 10 == 0 else "ok" for n in range(500)]
    dropped = sum(outbox.add("mqtt", "m", {"event": event}) for event in events)
    left = [json.loads(body)["event"] for _, body in outbox.waiting("mqtt", "m", 1000)]
    assert (len(left) + dropped, left.count("alarm")) == (500, 50)
    assert len(left) <= 102
