"""Kills, full disks and damage end in a right result or a clear error, and the next run recovers.

tests/stages/test_sweeps.py takes an MLflow server away.
"""

import os
import random
import resource
import subprocess
import sys
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from ssmon.workspace.artifacts import Workspace
from tests.helpers import QUICK_SSMSPC, SMALL, SSMON, write_recordings

JOB = ["run", "data.path=data", "detector=envelope", "report.max_cycles=0", "screening.action=skip"]
QUIET = "tracking.enabled=false"
STAGES = ["ingest", "segment", "pretrain", "fit-limits", "evaluate", "report"]
# Dies as a kill -9 would, at the n-th time that it touches a file of its own.
DYING = """
import os, sys
from ssmon.cli.app import main
left, place = int(sys.argv.pop(1)), sys.argv.pop(1)
def count(event, given):
    global left
    if event in ("open", "os.rename", "os.mkdir", "os.remove") and place in str(given[0]):
        if not (left := left - 1):
            os._exit(9)
sys.addaudithook(count)
main()
"""


def scores(folder="out"):
    return pq.read_table(f"{folder}/scores.parquet")["score"].to_pylist()


@pytest.fixture
def right(cli):
    write_recordings(Path("data"), 12, 2)
    cli(*JOB, "workdir=other", "out=right")
    return scores("right")


def test_each_stage_is_killed_at_random_moments(cli, right):
    rng, kills = random.Random(0), 0
    for place in [*(f"artifacts/{stage}/." for stage in STAGES), "out/."]:
        for moment in sorted(rng.sample(range(1, 7), 2)):
            words = [sys.executable, "-c", DYING, str(moment), place, *JOB, QUIET, "out=out"]
            done = subprocess.run(words, capture_output=True, text=True)
            assert done.returncode in (0, 9), done.stderr
            kills += done.returncode == 9
    cli(*JOB, "out=out")
    assert (scores(), kills >= 12) == (right, True)
    assert not list(Path("ssmon-work/artifacts").glob("*/.*"))
    assert cli("score", "out/model", "data").out == cli("score", "right/model", "data").out


def test_a_kill_or_damage_does_not_end_the_tracking(cli, right):
    with subprocess.Popen([*SSMON, *JOB], stderr=subprocess.DEVNULL) as job:
        while job.poll() is None and not any(
            f.stat().st_size for f in Path().glob("ssmon-work/.mlflow*.tmp")
        ):
            time.sleep(0.005)
        job.kill()
    assert "Warning" not in cli(*JOB, tracked=True).err
    assert "envelope" in cli("compare").out
    os.truncate("ssmon-work/mlflow.db", 5000)
    done = subprocess.run([*SSMON, *JOB], capture_output=True, text=True)
    assert ("mlflow-damaged" in done.stderr, "mlflow ui" in done.stdout) == (True, True)


def with_files_up_to(size, *words):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return subprocess.run([*SSMON, *words, QUIET], capture_output=True, text=True, preexec_fn=limit)


def test_a_full_disk_is_named_at_each_size(cli, right):
    for size in (100, 100_000, 1_000_000):
        done = with_files_up_to(size, *JOB, "out=out")
        assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stderr
        assert "Check the free space" in done.stderr
    cli(*JOB, "out=out")
    assert scores() == right


def test_finished_training_outlives_a_failure_to_save_it(cli, monkeypatch):
    def full(*given):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("ssmon.model.store._versions", full)
        assert "No space left" in cli("pretrain", *SMALL, *QUICK_SSMSPC, status=2).err
    assert "after epoch 2 of 2" in cli("pretrain", *SMALL, *QUICK_SSMSPC).err


def test_any_truncated_file_of_any_artifact_is_made_again(cli, right):
    cli(*JOB)
    for stage in STAGES:
        for number in (0, -1):
            file = sorted(f for f in Path("ssmon-work/artifacts", stage).rglob("*") if f.is_file())[
                number
            ]
            os.truncate(file, file.stat().st_size // 2)
            said = cli(*JOB, "out=out").err
            assert (said.count("built in"), f"{stage}: built" in said, scores()) == (1, True, right)
    os.truncate("out/model/detector-0.safetensors", 99)
    assert "damaged" in cli("score", "out/model", "data", status=2).err
    cli(*JOB, "out=out")
    cli("score", "out/model", "data")


def test_two_jobs_share_each_artifact_and_one_results_folder(cli, right):
    jobs = [
        subprocess.Popen([*SSMON, *JOB, QUIET, "out=out"], stderr=subprocess.PIPE, text=True)
        for _ in range(2)
    ]
    said = "".join(job.communicate()[1] for job in jobs)
    assert ([job.returncode for job in jobs], said.count("built in"), scores()) == (
        [0, 0],
        6,
        right,
    )


def test_clean_frees_only_what_is_unused(cli, right):
    cli(*JOB)
    cli(*JOB, "detector.floor=0.5")
    for folder in Path("ssmon-work/artifacts").glob("*/*"):
        os.utime(folder, (0, 0))
    cli(*JOB)
    Path("ssmon-work/artifacts/ingest/.left.tmp").mkdir()

    def left():
        return [len(list(Path("ssmon-work/artifacts", stage).iterdir())) for stage in STAGES]

    assert ("unused for 7 days" in cli("clean").out, left()) == (True, [2, 1, 2, 2, 2, 2])
    with Workspace(Path("ssmon-work")).in_use():
        assert "job is running" in cli("clean", "--yes", status=2).err
    cli("clean", "--yes")
    assert left() == [1, 1, 1, 2, 1, 1]
    assert "built" not in cli(*JOB).err
    cli("clean", "--yes", "--models", "--days", "0")
    assert left() == [0] * 6
    assert "not a work folder" in cli("clean", "--workdir", "data", status=2).err
