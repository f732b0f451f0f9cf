"""What a release has stored opens, whole, in this one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import ssmon
from ssmon import storage
from ssmon.cycles.event import open_events
from ssmon.detectors.common.training import checkpoints
from ssmon.events.rule_set import RuleSet
from ssmon.monitor.options import Options
from ssmon.monitor.service import Service
from ssmon.simulate.press import press_line
from ssmon.workspace.artifacts import Workspace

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


def test_events_and_a_rule_set():
    cycles, events = press_line(1500, 40, 1, 0)
    assert open_events(STORED / "events") == events
    found, strokes = RuleSet.load(STORED / "rules"), list(cycles)[:400]
    rules = found.warnings((cycle, found.shape_of(cycle)) for cycle in strokes)
    said = {(c.meta.get("sign"), rule.kind) for c, rule in zip(strokes, rules, strict=True) if rule}
    assert said >= {("burr", "cutting fault"), ("slug", "scrap return")}
