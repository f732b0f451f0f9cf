import threading
import time

import pytest

from ssmon.errors import StorageError
from ssmon.workspace.artifacts import Workspace


def write(folder):
    (folder / "result.txt").write_text("whole")
    return {"answer": 42}


def test_a_failed_build_leaves_nothing(tmp_path):
    def fill_the_disk(folder):
        write(folder)
        raise OSError(28, "full")

    workspace = Workspace(tmp_path)
    with pytest.raises(StorageError, match="No space left"):
        workspace.obtain("stage", "key", fill_the_disk)
    assert not list((tmp_path / "artifacts/stage").iterdir())
    assert not workspace.obtain("stage", "key", write).reused


@pytest.mark.parametrize("name", ["result.txt", "artifact.json"])
def test_a_damaged_artifact_is_built_again(tmp_path, name):
    workspace = Workspace(tmp_path)
    folder = workspace.obtain("stage", "key", write).folder
    assert workspace.obtain("stage", "key", write).reused
    (folder / name).write_text("wh")
    assert not workspace.obtain("stage", "key", write).reused
    assert (folder / "result.txt").read_text() == "whole"


def test_of_jobs_that_want_one_artifact_only_one_builds(tmp_path):
    results = []

    def slowly(folder):
        time.sleep(0.2)
        return write(folder)

    def job():
        results.append(Workspace(tmp_path).obtain("stage", "key", slowly))

    threads = [threading.Thread(target=job) for _ in range(3)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert sorted((r.reused, r.summary["answer"]) for r in results) == [(0, 42), (1, 42), (1, 42)]
