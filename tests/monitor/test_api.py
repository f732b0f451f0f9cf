import http.server
import json
import threading

import pytest

import ssmon
from ssmon.errors import ConfigError, InputError
from ssmon.monitor.options import Options
from ssmon.monitor.outputs.webhook import deliver
from ssmon.monitor.serve import started
from tests.helpers import write_csv
from tests.monitor.samples import BAD, GOOD, post, posted


def test_three_ways_to_post_give_the_verdict_of_score_and_can_be_repeated(start, press, tmp_path):
    _, client = start(accept_repeats=True)
    write_csv(tmp_path / "a.csv", BAD[0])
    content, expected = (tmp_path / "a.csv").read_bytes(), ssmon.load(press).score(BAD[0])
    for _ in range(2):
        client.post("/api/cycles", files={"file": ("form.csv", content)})
        client.post("/api/cycles", params={"name": "../../raw.csv"}, content=content)
        post(client, BAD[0])
    verdicts = client.get("/api/verdicts").json()
    assert [verdict["cycle_id"] for verdict in verdicts] == ["form", "../../raw", BAD[0].id]
    assert [verdict["score"] for verdict in verdicts] == pytest.approx([expected.score] * 3)
    assert set(expected.as_dict()) <= set(verdicts[0])
    assert [v["seq"] for v in client.get("/api/verdicts?limit=1&before=3").json()] == [2]
    assert 'ssmon_cycles_total{model="press",status="alarm"} 3' in client.get("/metrics").text
    assert "/api/cycles" in client.get("/openapi.json").json()["paths"]


def test_what_cannot_be_scored_is_never_good(start):
    _, client = start(silent_s=0)
    (broken,) = client.post("/api/cycles?name=x.csv", content=b"time,a\n0,oops").json()
    (narrow,) = post(client, GOOD[0].select(["vibration_x"]))
    assert [(v["status"], v["alarm"], v["score"]) for v in (broken, narrow)] == [
        ("unscored", True, None)
    ] * 2
    assert "vibration_y" in narrow["error"]
    assert client.post("/api/cycles", json={"cycle_id": "x"}).status_code == 422
    assert client.get("/api/status").json()["models"][0]["silent"]


def test_an_alarm_comes_while_the_cycle_runs(start):
    _, client = start()
    cycle, fault = BAD[0], round(BAD[0].meta["fault_end_s"] * 2000) + 10
    assert post(client, cycle, rows=slice(50), more=True) == []
    (early,) = post(client, cycle, rows=slice(50, fault), more=True)
    assert early["view"] == "envelope"
    assert early["regions"][0]["start_s"] == pytest.approx(cycle.meta["fault_start_s"], abs=0.01)
    assert client.get("/api/status").json()["models"][0]["early_alarm"] == early
    assert post(client, cycle, rows=slice(fault, None))[0]["seq"] == post(client, cycle)[0]["seq"]
    assert client.get("/api/status").json()["models"][0]["early_alarm"] is None


def test_any_model_alarms_early_on_amplitude_and_models_run_side_by_side(start, press, tmp_path):
    ssmon.fit(GOOD[:8], detector="nearest_centroid").save(tmp_path / "other/model")
    _, client = start(models=[press, tmp_path / "other/model"])
    loud = GOOD[9].replace(values=GOOD[9].values * [9, 1, 1])
    early = post(client, loud, rows=slice(400), more=True)
    assert [(alarm["model"], alarm["view"]) for alarm in early] == [
        ("press", "envelope"),
        ("other", "amplitude"),
    ]


def test_labels_export_to_a_table_that_ingest_reads(start, tmp_path):
    _, client = start()
    names = ["=1+1", "plain", "unsure"]
    answers = [
        {"answer": "anomaly", "kind": "Chatter"},
        {"answer": "process_adaptation"},
        {"answer": "dont_know"},
    ]
    for name, answer, cycle in zip(names, answers, GOOD, strict=False):
        write_csv(tmp_path / f"data/{name}.csv", cycle)
        url = f"/api/verdicts/{post(client, cycle.replace(id=name))[0]['seq']}/label"
        client.post(url, json={"answer": "normal"})
        assert (
            client.post(url, json={**answer, "annotator": "@night"}).json()["label"]["annotator"]
            == "@night"
        )
    assert client.post(url, json={"answer": "anomaly", "kind": "Chater"}).status_code == 422
    table = client.get("/api/labels.csv").text
    assert "\n'=1+1,bad," in table
    (tmp_path / "data/labels.csv").write_text(table)
    assert [cycle.label for cycle in ssmon.read_cycles(tmp_path / "data")] == ["bad", "good", None]


def test_relearning_survives_a_restart_and_the_old_model_can_be_restored(start):
    changed = [cycle.replace(values=cycle.values + 30) for cycle in GOOD]
    _, client = start(keep=0)
    client.post("/api/relearn", json={"model": "press", "cycles": 20})
    (bad,) = post(client, BAD[0])
    client.post(f"/api/verdicts/{bad['seq']}/label", json={"answer": "anomaly"})
    assert all(post(client, cycle)[0]["alarm"] for cycle in changed[:20])
    service, client = start()
    service.learn()
    learned = service.stations["press"].running.in_use.model.members[None].known
    assert {row.cycle_id for row in learned} == {cycle.id for cycle in changed[:20]}
    assert [(v["alarm"], v["version"]) for v in post(client, changed[21])] == [(False, 1)]
    client.post("/api/version", json={"model": "press", "version": 0})
    assert post(start()[1], changed[22])[0]["alarm"]


def test_the_chart_resumes_and_a_full_disk_loses_nothing(start):
    service, client = start(keep=1)
    for cycle in GOOD[:3]:
        post(client, cycle)
    assert ["signal" in client.get(f"/api/verdicts/{seq}").json() for seq in (1, 3)] == [
        False,
        True,
    ]
    memory = service.stations["press"].running.in_use.judge.chart(None).memory
    service, client = start()
    service.journal._db.execute("PRAGMA max_page_count = 1")  # no page more than it has
    long = GOOD[3].replace(values=GOOD[3].values.repeat(8, axis=0))
    assert client.post("/api/cycles", json=posted(long)).status_code == 507
    assert client.get("/healthz").status_code == 503
    assert service.stations["press"].running.in_use.judge.chart(None).memory == memory
    service.journal._db.execute("PRAGMA max_page_count = 1000000")
    assert post(client, long)[0]["seq"] == 4
    assert client.get("/healthz").status_code == 200


def test_the_webhook_gets_each_alarm_after_a_failure_and_a_restart(start):
    received, statuses = [], [500, 200]

    class Receiver(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(statuses.pop(0))
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        service, client = start(webhook=url)
        post(client, GOOD[0])
        post(client, BAD[0])
        with pytest.raises(InputError, match="status 500"):
            deliver(service.stations["press"])
        service, _ = start(webhook=url)
        deliver(service.stations["press"])
        deliver(service.stations["press"])
        server.shutdown()
    assert [(message["event"], message["cycle_id"]) for message in received] == [
        ("alarm", BAD[0].id)
    ] * 2


def test_guards(start, press, tmp_path):
    _, client = start(upload_mb=0.001)
    assert (
        client.post("/api/relearn", headers={"Origin": "http://other.example"}).status_code == 403
    )
    assert client.get("/api/verdicts", headers={"Host": "other.example"}).status_code == 403
    assert client.post("/api/cycles?name=a.csv", content=b"1" * 2000).status_code == 413
    assert client.post("/api/cycles?name=a.csv", content=iter([b"1" * 600] * 3)).status_code == 413
    with pytest.raises(ConfigError, match="Another monitor"):
        started(Options(models=[press], state=tmp_path / "state"))
    with pytest.raises(ConfigError, match="SSMON_TOKEN"):
        started(Options(models=[press], host="0.0.0.0"))
    _, client = start(token="secret")
    assert client.get("/api/verdicts").status_code == 401
    assert (
        client.get("/api/verdicts", headers={"Authorization": "Bearer secret"}).status_code == 200
    )
    assert client.get("/?token=wrong").status_code == 401
    assert client.get("/?token=secret").status_code == client.get("/api/status").status_code == 200
