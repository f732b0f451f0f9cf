import json

import pytest

import ssmon
from ssmon.errors import StorageError
from tests.helpers import milling, quick_detector


@pytest.fixture(scope="module")
def model():
    return ssmon.fit(milling(6)[0], detector=quick_detector("ssmspc", epochs=0))


@pytest.mark.parametrize("name", ["manifest.json", "detector-0.safetensors", "scores.parquet"])
def test_a_truncated_file_is_named(model, tmp_path, name):
    model.save(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-20])
    with pytest.raises(StorageError, match=f"{name} is missing or damaged"):
        ssmon.load(tmp_path)


def test_a_name_in_the_manifest_is_never_imported(model, tmp_path):
    model.save(tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["members"][0]["detector"]["name"] = "collections.Counter"
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(StorageError, match="Unknown detector"):
        ssmon.load(tmp_path)


def test_saving_replaces_a_model_but_nothing_else(model, tmp_path):
    model.save(tmp_path)
    model.save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(StorageError, match=r"notes\.txt"):
        model.save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"
