from pathlib import Path

import numpy as np
import pytest

import ssmon
from ssmon.errors import InputError
from ssmon.readers import reader
from tests.helpers import cycle_of, write_csv, write_recordings


def test_every_finding_is_named(cli):
    rng = np.random.default_rng(0)
    for number in range(11):
        a, b = rng.normal(size=(2, 300 if number < 5 else 200))
        a[7] = {1: np.nan, 2: 1e30}.get(number, 0)
        values = np.column_stack([a, np.clip(b, -9, 1), np.clip(b, -9, 1), np.full(len(a), 5)])
        write_csv(Path(f"data/{'good' if number < 5 else 'bad'}/{number}.csv"), cycle_of(values))
    Path("data/good/copy.csv").write_text(Path("data/good/0.csv").read_text())
    out = cli("ingest", "data.path=data").out
    for words in [
        "6 good, 6 bad",
        "2 to 3 s",
        "Absurd values in good/2: a reaches 1e+30",
        "Length alone predicts the label",
        "Duplicate cycles: good/copy = good/0",
        "c = b",
        "Constant channels: d",
        "Probably clipped",
        "1 missing values (NaN) interpolated in good/1: a",
    ]:
        assert words in out


def test_clean_recordings_get_no_warning(cli):
    assert "Warning" not in cli("ingest", f"data.path={write_recordings(Path('data'))}").out


def test_a_bad_file_stops_the_run_or_is_skipped_and_listed(cli):
    write_recordings(Path("data"), 3, 0)
    Path("data/good/cut.csv").write_text("time,x\n0,1\n1,oops\n2,3\n")
    (message,) = cli("ingest", "data.path=data", status=2).err.splitlines()
    assert "cut.csv: line 3" in message
    out = cli("ingest", "data.path=data", "data.on_error=skip").out
    assert "3 from 4 files" in out
    assert "cut.csv: line 3" in out


def test_mixed_rates_and_channels(tmp_path):
    for name, rate_hz in {"a": 100, "b": 100, "c": 400}.items():
        time = np.arange(2 * rate_hz) / rate_hz
        tone = np.sin(2 * np.pi * 130 * time) * (rate_hz > 260)
        write_csv(tmp_path / f"{name}.csv", cycle_of(50 + np.sin(6 * time) + tone, rate_hz=rate_hz))
    with pytest.raises(InputError, match=r"'c' has 400 Hz.*data\.resample=100"):
        ssmon.read_cycles(tmp_path)
    first, _, third = ssmon.read_cycles(tmp_path, resample=100)
    np.testing.assert_allclose(third.values[10:-10], first.values[10:-10], atol=0.01)
    write_csv(tmp_path / "c.csv", cycle_of(np.ones((9, 2))))
    with pytest.raises(InputError, match=r"'a' has no values for the channel 'b'.*data\.channels"):
        ssmon.read_cycles(tmp_path)


def test_ingesting_again_reads_only_what_is_new(cli, monkeypatch):
    opened, read = [], reader.cycles_of
    monkeypatch.setattr(
        reader, "cycles_of", lambda s, *rest: opened.append(s.name) or read(s, *rest)
    )
    files = sorted(write_recordings(Path("data"), 4, 0).glob("good/*"))
    cli("ingest", "data.path=data")
    files[0].unlink()
    files[1].write_text(files[2].read_text())
    Path("data/good/new.csv").write_text(files[3].read_text().replace("0.0005,", "0.00050,"))
    opened.clear()
    result = cli("ingest", "data.path=data", "data.crop=0.25")
    assert opened == ["good/new", f"good/{files[1].stem}"]
    stored = ssmon.read_cycles(Path(result.out.split()[-1]).parent)
    for kept, fresh in zip(stored, ssmon.read_cycles("data", crop=0.25), strict=True):
        assert vars(kept.info()) == vars(fresh.info())
        np.testing.assert_array_equal(kept.values, fresh.values)


def test_results_inside_the_data_folder_are_no_recordings(cli):
    write_recordings(Path(), 8, 0)
    for _ in range(2):
        assert "8 from" in cli("evaluate", "data.path=.", "detector=envelope", "out=.").out


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        (
            "bosch",
            ["84 good, 33 bad", "OP01 (21), OP02 (10), OP05 (17), OP07 (31), OP08 (21), OP11 (17)"],
        ),
        ("screw", ["2429 good, 571 bad", "833.333 Hz", "2: torque, angle"]),
        ("michigan", ["18 from 18 files", "47: X1_ActualPosition", "Constant channels"]),
        ("nasa", ["54 from 54 files", "Absurd values in cut18", "AE_spindle = AE.table"]),
        ("cwru", ["1 good, 1 bad"]),
        ("okuma", ["4 from 1 file", "16.8 to 605 s"]),
        ("mazak", ["46 from 1 file", "Sload"]),
        ("nist", ["Hurco04 (23), Mazak01 (46)"]),
        ("cover-op3", ["20 from 20 files", "Spindle_Speed, Feed_Rate"]),
    ],
)
def test_the_public_data_sets(cli, real_data, name, facts):
    out = cli("ingest", "--config", name).out
    assert [fact for fact in facts if fact not in out] == []
