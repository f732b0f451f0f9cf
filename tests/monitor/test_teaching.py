import pytest

import ssmon
from ssmon.errors import ConfigError
from tests.monitor.samples import answer, dead, judged, status, strokes


def states(verdicts):
    return {verdict["status"] for verdict in verdicts}


def test_a_teach_in_goes_live_by_itself_through_a_restart_and_names_what_it_left_out(start):
    cycles = strokes(20)
    cycles[3], cycles[8] = dead(cycles[3]), strokes(1, "dented", dent=4)[0]
    _, client = start(models=[], teach=20)
    assert states(judged(client, cycles[:12])) == {"unscored"}
    service, client = start(models=[], teach=20, webhook="http://127.0.0.1:9")
    now = status(client)
    assert (now["state"], now["teaching"][0]["have"], now["unanswered"]) == ("TEACH-IN", 12, [])
    assert len(client.get("/api/teaching").json()["cycles"]) == 12
    judged(client, cycles[12:])
    assert service.journal.outbox.waiting("webhook", "machine") == []
    (version,) = status(client)["versions"]
    assert [(one["cycle_id"], one["why"]) for one in version["left_out"]] == [
        ("part3", "force is flat"),
        ("dented0", "it is unlike the others"),
    ]
    assert states(judged(client, strokes(5, "fine"))) == {"ok"}
    assert states(judged(client, [*strokes(2, "bad", dent=4), dead(cycles[0])])) == {"alarm"}


def test_relearning_leaves_dead_sensors_out(start, line):
    service, client = start(models=[line])
    client.post("/api/relearn", json={"cycles": 30})
    judged(client, [dead(c) if n % 10 == 0 else c for n, c in enumerate(strokes(30, gain=1.3))])
    service.learn()
    now = status(client)
    flat = [one["cycle_id"] for one in now["versions"][1]["left_out"] if "flat" in one["why"]]
    assert (now["version"], flat) == (1, ["part0", "part10", "part20"])
    assert states(judged(client, map(dead, strokes(3, "zero")))) == {"alarm"}
    client.post("/api/relearn", json={"cycles": 10})
    judged(client, map(dead, strokes(10, "all")))
    service.learn()
    assert "force is flat" in status(client)["relearning"]["error"]


def test_a_version_that_passes_a_confirmed_anomaly_waits_for_review(start, line):
    service, client = start(models=[line])
    answer(client, judged(client, strokes(1, "worn", gain=1.3))[0], "anomaly")
    client.post("/api/relearn", json={"cycles": 15})
    judged(client, strokes(15, gain=1.3))
    service.learn()
    now = status(client)
    assert (now["version"], now["held"]) == (0, [1])
    assert "held back" in client.post("/api/version", json={"version": 1}).json()["detail"]
    client.post("/api/version", json={"version": 1, "confirm": True})
    assert (status(client)["version"], status(client)["held"]) == (1, [])
    client.post(f"/api/actions/{client.get('/api/actions').json()[0]['id']}/undo", json={})
    assert status(client)["version"] == 0


def test_a_teach_in_that_would_pass_a_dead_sensor_waits_and_can_start_again(start):
    _, client = start(models=[], teach=12)
    judged(client, [dead(c) if n % 3 == 0 else c for n, c in enumerate(strokes(12))])
    assert states(judged(client, strokes(1, "next"))) == {"unscored"}
    now = status(client)
    assert (now["state"], now["versions"][0]["held"]) == (
        "REVIEW",
        ["It passes a dead sensor in force."],
    )
    client.post("/api/version", json={"version": 0, "reject": True})
    judged(client, strokes(12, "again"))
    assert status(client)["version"] == 1


@pytest.mark.parametrize("relearn", [False, True])
def test_an_unknown_part_type_is_taught_beside_the_known_one(start, tmp_path, relearn):
    ssmon.fit(strokes(20, meta={"type": "A"}), group_by="type").save(tmp_path / "typed")
    service, client = start(models=[tmp_path / "typed"], teach=30 if relearn else 12)
    answer(client, judged(client, strokes(1, "odd", gain=1.3), meta={"type": "A"})[0], "normal")
    if relearn:
        client.post("/api/relearn", json={"cycles": 12})
    first, *_ = judged(client, strokes(12, "b", gain=2), meta={"type": "B"})
    service.learn()
    now = status(client)
    assert (now["unanswered"], now["parts"], now["teaching"]) == ([first["seq"]], ["A", "B"], [])
    assert now["learned"]["good"] == 1
    new = strokes(3, "new", gain=2)
    assert states(judged(client, new, meta={"type": "B"})) == {"ok"}
    assert states(judged(client, strokes(3, "as a", gain=2), meta={"type": "A"})) == {"alarm"}


def test_a_changeover_by_hand(start, line):
    _, client = start(models=[line], teach=12)
    assert client.post("/api/changeover", json={"part": "long"}).json()["models"][0]["teaching"]
    judged(client, strokes(12, gain=2))
    _, client = start(models=[line])
    assert states(judged(client, strokes(3, "long", gain=2))) == {"ok"}
    client.post("/api/changeover", json={"part": None})
    assert states(judged(client, strokes(3, "wrong", gain=2))) == {"alarm"}
    assert states(judged(client, strokes(3, "short"))) == {"ok"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "--teach 30"),
        ({"teach": 2}, "greater than or equal to 5"),
        ({"teach": 9, "overrides": ["data.sampel_rate=5"]}, "Did you mean 'data.sample_rate'"),
        ({"teach": 9, "overrides": ["data.crop=shortest"]}, "one file at a time"),
    ],
)
def test_wrong_settings_fail_at_the_start(start, options, words):
    with pytest.raises(ConfigError, match=words):
        start(models=[], **options)
