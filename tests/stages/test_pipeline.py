import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import ssmon
from tests.helpers import QUICK_SSMSPC, SMALL, SSMON, in_new_process, write_recordings


def built(result):
    return [line.partition(":")[0] for line in result.err.splitlines() if "built in" in line]


def test_run_places_its_results_and_reuses_them(cli):
    first = cli("run", *SMALL, *QUICK_SSMSPC, "out=out")
    assert built(first) == ["ingest", "segment", "pretrain", "fit-limits", "evaluate", "report"]
    assert "simulated" in first.out
    assert {p.name for p in Path("out").iterdir()} == {
        "model",
        "scores.parquet",
        "metrics.json",
        "report.html",
    }
    metrics = json.loads(Path("out/metrics.json").read_text())
    test = [
        row for row in pq.read_table("out/scores.parquet").to_pylist() if row["split"] == "test"
    ]
    assert (metrics["good_cycles"], metrics["bad_cycles"], len(test)) == (8, 5, 13)
    assert not {row["cycle_id"] for row in test} & {
        k.cycle_id for k in ssmon.load("out/model").members[None].known
    }
    assert built(cli("run", *SMALL, *QUICK_SSMSPC, "out=out")) == []
    assert built(cli("evaluate", *SMALL, *QUICK_SSMSPC, "limit=kde")) == ["fit-limits", "evaluate"]
    code = "import sys\nfrom ssmon.cli.app import app\napp(sys.argv[1:], standalone_mode=False)\n"
    code += "print('torch' in sys.modules)"
    again = in_new_process(code, "run", *SMALL, *QUICK_SSMSPC, "tracking.enabled=false")
    assert again.endswith("False\n")


def test_the_key_follows_the_content_of_files(cli):
    folder = write_recordings(Path("data"), 4, 1)
    cli("ingest", "data.path=data", "out=out")
    assert pq.read_table("out/cycles.parquet")["label"].to_pylist() == ["bad"] + ["good"] * 4
    shutil.copytree(folder, "moved/data")
    assert built(cli("ingest", "data.path=moved/data")) == []
    file = next(folder.glob("good/*.csv"))
    file.write_text(file.read_text().replace("0.0005,", "0.00050,", 1))
    assert built(cli("ingest", "data.path=data")) == ["ingest"]


def test_steps_from_config_reach_the_model(cli):
    write_recordings(Path("data"), strength=4)
    steps = ["segmenter=schedule", "segmenter.starts_s={early: 0, late: 0.25}"]
    cli("segment", "data.path=data", *steps, "out=out")
    assert pq.read_table("out/steps.parquet")["step"].to_pylist()[:2] == ["early", "late"]
    cli("fit-limits", "data.path=data", *steps, *QUICK_SSMSPC, "out=out")
    verdicts = cli("score", "out/model", "data/bad", "--json").json_lines()
    assert {r["step"] for verdict in verdicts for r in verdict["regions"]} == {"early", "late"}


def test_a_sweep_is_tracked_and_trains_once_per_seed(cli):
    from mlflow import MlflowClient

    sweep = ["-m", "seed=0,1", "limit.alpha=0.1,0.2", "out=out"]
    result = cli("evaluate", *sweep, *SMALL, *QUICK_SSMSPC, tracked=True)
    assert built(result).count("pretrain") == 2
    assert [json.loads(Path(f"out/{n}/metrics.json").read_text())["alpha"] for n in range(4)] == [
        0.1,
        0.2,
    ] * 2
    cli("pretrain", "simulate.good=2", status=2, tracked=True)
    client = MlflowClient(f"sqlite:///{Path('ssmon-work/mlflow.db').absolute()}")
    failed, *runs = client.search_runs([client.get_experiment_by_name("ssmon").experiment_id])
    assert (failed.info.status, {run.info.status for run in runs}) == ("FAILED", {"FINISHED"})
    assert len({(run.data.params["seed"], run.data.params["limit.alpha"]) for run in runs}) == 4
    last = runs[0].info.run_id
    assert (
        runs[0].data.metrics["auroc"] == json.loads(Path("out/3/metrics.json").read_text())["auroc"]
    )
    assert [point.step for point in client.get_metric_history(last, "loss")] == [1, 2]
    assert "fit-limits/model" in [file.path for file in client.list_artifacts(last, "fit-limits")]


def test_a_killed_training_resumes(cli):
    words = ["fit-limits", *SMALL, *QUICK_SSMSPC, "detector.epochs=12", "tracking.enabled=false"]
    with subprocess.Popen([*SSMON, *words], stderr=subprocess.DEVNULL) as job:
        while job.poll() is None and not list(Path().glob("ssmon-work/checkpoints/*/*/network.*")):
            time.sleep(0.005)
        job.kill()
    assert "Resuming training after epoch" in cli(*words, "out=resumed").err
    cli(*words, "out=unbroken", "workdir=other")
    states = [
        ssmon.load(f"{out}/model").members[None].detector.state for out in ("resumed", "unbroken")
    ]
    np.testing.assert_equal(*states)
    assert not list(Path().glob("ssmon-work/checkpoints/*")) + list(
        Path().glob("ssmon-work/artifacts/*/.*")
    )


@pytest.mark.parametrize("split", ["chronological", "deploy"])
def test_other_splits_reach_the_report(cli, split):
    result = cli("run", *SMALL, *QUICK_SSMSPC, f"split={split}")
    assert ("not measured" in result.out) == (split == "deploy")


def test_the_papers_scenario_on_real_files(cli, real_data):
    small = ["detector.epochs=1", "detector.scalogram.scales=50", "detector.scalogram.bins=64"]
    cli(
        "fit-limits",
        "--config",
        "ssmspc-bosch",
        "data.join=[OP01,OP07]",
        "split.train=0.3",
        *small,
        "out=out",
    )
    verdicts = cli("score", "out/model", real_data / "bosch", "--json").json_lines()
    assert len(verdicts) == 21
    assert {region["step"] for verdict in verdicts for region in verdict["regions"]} <= {
        "OP01",
        "OP07",
    }
    assert ssmon.load("out/model").reading["crop"] == {"OP01": 17.408, "OP07": 14.72}


def test_an_out_folder_that_cannot_be_made_is_named(cli):
    Path("taken").touch()
    assert "Cannot write taken/out" in cli("ingest", *SMALL, "out=taken/out", status=2).err
