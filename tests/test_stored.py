"""What a release has stored opens, whole, in this one."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import torch
from starlette.testclient import TestClient

import ssmon
from ssmon import storage
from ssmon.cycles.event import open_events
from ssmon.detectors.common.training import checkpoints
from ssmon.events.rule_set import RuleSet
from ssmon.monitor.journal.queues import Files, Mark
from ssmon.monitor.options import Options
from ssmon.monitor.service import Service
from ssmon.monitor.station.training.job import TrainingJob
from ssmon.monitor.web.app import create_app
from ssmon.simulate.press import press_line
from ssmon.workspace.artifacts import Workspace
from tests.monitor.samples import accept_all, post, status, strokes

STORED = Path(__file__).parent / "stored/1"
VERDICTS = {
    file.parent / "models" / name: verdicts
    for file in sorted(STORED.parent.glob("*/verdicts.json"))
    for name, verdicts in json.loads(file.read_text()).items()
}


def test_the_newest_version_of_every_format_has_samples():
    assert all((STORED.parent / str(version)).is_dir() for version in storage.VERSIONS.values())


@pytest.mark.parametrize("folder", VERDICTS, ids=lambda path: f"{path.parts[-3]}-{path.name}")
def test_a_model_gives_the_same_verdicts_on_the_stored_cycles(folder):
    verdicts = ssmon.load(folder).score_all(ssmon.read_cycles(STORED / "ingest"))
    for verdict, then in zip(verdicts, VERDICTS[folder], strict=True):
        assert {key: getattr(verdict, key) for key in then} == pytest.approx(then, 1e-3, 1e-5)


def test_what_version_2_added():
    model = ssmon.load(STORED.parent / "2/models/fingerprint")
    assert (model.suspects, len(model.members[None].scores.dropped)) == (("loud",), 1)
    assert tuple(model.sensitivity()["channels"]) == model.members[None].detector.channels
    rows = storage.read_table(STORED.parent / "2/evaluate/scores.parquet", "scores")[0].to_pylist()
    assert {(row["alarm"], bool(row["reason"])) for row in rows} == {(True, True), (False, False)}


def test_results_artifacts_and_checkpoints(tmp_path):
    cycles = ssmon.read_cycles(STORED / "ingest")
    assert [cycle.meta["fault"] for cycle in cycles if cycle.is_bad] == ["breakage"]
    steps = storage.read_table(STORED / "segment/steps.parquet", "steps")[0]
    assert steps["step"].to_pylist() == [step.name for cycle in cycles for step in cycle.steps]
    scores = storage.read_table(STORED / "evaluate/scores.parquet", "scores")[0]
    assert scores["cycle_id"].to_pylist() == [cycle.id for cycle in cycles]
    assert storage.read_json(STORED / "evaluate/metrics.json", "metrics")["bad_cycles"] == 1
    assert Workspace(tmp_path).open(STORED / "ingest").summary["cycles"] == 7
    network = torch.nn.Linear(2, 1)
    optimiser = torch.optim.Adam(network.parameters())
    history = checkpoints.restore(STORED / "checkpoint.safetensors", network, optimiser)
    assert (history, len(optimiser.state)) == ([{"epoch": 1, "loss": 0.5}], 2)


def test_a_journal(tmp_path):
    shutil.copytree(STORED / "state", tmp_path / "state")
    service = Service(Options(models=[STORED / "models/envelope"], state=tmp_path / "state"))
    cycles, verdicts = ssmon.read_cycles(STORED / "ingest")[4:], service.journal.verdicts(9)
    assert [verdict["cycle_id"] for verdict in verdicts] == [cycle.id for cycle in cycles]
    assert (verdicts[0]["label"]["kind"], len(service.chosen(None)[0].running.versions.all)) == (
        "Chatter",
        1,
    )
    assert [verdict["reason"] for verdict in verdicts] == [None] * len(cycles)
    np.testing.assert_array_equal(service.journal.cycle(1).values, cycles[0].values)
    service.stop()


def test_a_journal_of_version_1_keeps_its_files_and_messages_and_goes_on(tmp_path):
    shutil.copytree(STORED / "state", tmp_path / "state")
    with contextlib.closing(sqlite3.connect(tmp_path / "state/journal.sqlite")) as db, db:
        db.execute("INSERT INTO files VALUES (?, '5 77 123 2')", [b"envelope\0/in/a.csv"])
        db.execute("INSERT INTO outbox (body) VALUES (?)", ['{"model": "envelope"}'])
        before = db.execute("SELECT seq, time, status, body FROM verdicts").fetchall()
    for _ in range(2):
        service = Service(Options(models=[STORED / "models/envelope"], state=tmp_path / "state"))
        client, journal = TestClient(create_app(service), "http://127.0.0.1"), service.journal
        for seq, time, state, body in before:
            then, now = json.loads(body), client.get(f"/api/verdicts/{seq}").json()["verdict"]
            assert {key: now[key] for key in then} == then
            assert (now["cycle_time"], now["open"]) == (time, state == "alarm" and seq != 1)
            assert client.get("/api/verdicts", params={"cycle_id": then["cycle_id"]}).json() == [
                now
            ]
        assert list(Files(journal, "envelope").alike(Mark(5, 77))) == [
            (Path("/in/a.csv"), (5, 77, "123", 2))
        ]
        assert len(journal.outbox.waiting("webhook", "envelope")) == 1
        for path in ("/api/status", "/api/verdicts.csv", "/metrics"):
            assert client.get(path).is_success
        service.stop()


def test_a_journal_of_version_2_and_a_wear_indicator(tmp_path):
    shutil.copytree(STORED.parent / "2/state", tmp_path / "state")
    service = Service(Options(teach=6, state=tmp_path / "state", wear=STORED.parent / "2"))
    client = TestClient(create_app(service), "http://127.0.0.1")
    now = status(client)
    assert (now["learned"], now["alpha"]) == ({"good": 1, "bad": 1}, 0.05)
    assert (now["tolerances"][0]["high"], len(client.get("/api/actions").json())) == (20, 5)
    (rest,) = post(client, strokes(1, "running")[0], rows=slice(50, None))
    assert service.journal.cycle(rest["seq"]).samples == 200
    assert post(client, strokes(1, "dent", dent=4)[0])[0]["reason"].endswith("case of Chatter")
    assert post(client, strokes(1, hum=1)[0])[0]["wear"] == pytest.approx(2.0409, rel=1e-3)
    service.stop()


def test_events_and_a_rule_set():
    cycles, events = press_line(1500, 40, 1, 0)
    assert open_events(STORED / "events") == events
    found, strokes = RuleSet.load(STORED / "rules"), list(cycles)[:400]
    rules = found.warnings((cycle, found.shape_of(cycle)) for cycle in strokes)
    said = {(c.meta.get("sign"), rule.kind) for c, rule in zip(strokes, rules, strict=True) if rule}
    assert said >= {("burr", "cutting fault"), ("slug", "scrap return")}


def test_a_journal_of_version_3_with_a_grown_model_and_a_proposal(tmp_path):
    shutil.copytree(STORED.parent / "3/state", tmp_path / "state")
    service = Service(Options(teach=12, state=tmp_path / "state"))
    client = TestClient(create_app(service), "http://127.0.0.1")
    now = status(client)
    assert (now["grown"][0]["parts"], now["learned"]) == (60, {"good": 0, "bad": 1})
    assert client.get(f"/api/revisions/{now['revision']}").json()["grown"] == now["grown"]
    assert accept_all(client) == 1
    assert status(client)["learned"]["good"] == 1
    service.stop()


def test_a_training_job_of_version_2_gets_its_kind_and_state():
    stored = {"after": 3, "cycles": 30, "have": 12, "group": None}
    job = TrainingJob.stored(stored)
    assert (job.kind, job.state, stored.items() <= job.plain().items()) == (
        "teach_in",
        "collecting",
        True,
    )
    failed = TrainingJob.stored({"after": 3, "cycles": 30, "have": 30, "error": "flat"})
    assert (failed.kind, failed.state) == ("relearning", "failed")
