import shutil
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import ssmon
from ssmon.cycles.cycle import Step
from ssmon.errors import InputError
from ssmon.readers.decode.text import decoding

RNG = np.random.default_rng(0)
TIME = np.linspace(0, 1, 200)
STROKES = [
    (9 * np.minimum(TIME * 5, 1) + 3 * np.sin(9 * TIME**2) + 1 + RNG.normal(0, 0.02, 200)).round(4)
    for _ in range(6)
]


@pytest.fixture(autouse=True, params=[2**20, 3000])
def block_size(request, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", request.param)


def read(tmp_path, table, /, **settings):
    pd.DataFrame(table).to_csv(tmp_path / "data.csv", index=False)
    return ssmon.read_cycles(tmp_path / "data.csv", **settings)


def long_table():
    return pd.concat(
        pd.DataFrame(
            {
                "Cycle ID": f"00{n}",
                "time": np.arange(200) / 100,
                "force": stroke,
                "die": f"D{n % 2}",
                "result": ["OK", "NOK"][n == 5],
                "step": np.repeat(["Close", "press", "Press"], [50, 75, 75]),
            }
        )
        for n, stroke in enumerate(STROKES)
    )


def assert_strokes(cycles):
    np.testing.assert_array_equal([cycle.values.ravel() for cycle in cycles], STROKES)


@pytest.mark.parametrize("interleaved", [False, True])
def test_a_long_table(tmp_path, interleaved):
    table = long_table().sort_values("time", kind="stable") if interleaved else long_table()
    cycles = read(tmp_path, table, group="die")
    assert_strokes(cycles)
    assert [(c.id, c.label, c.group) for c in cycles[4:]] == [
        ("004", "good", "D0"),
        ("005", "bad", "D1"),
    ]
    assert cycles[0].steps == (Step("Close", 0, 50), Step("press", 50, 200))


def test_one_cycle_per_row(tmp_path, monkeypatch):
    monkeypatch.undo()
    table = pd.DataFrame(STROKES).add_prefix("force_")
    assert_strokes(read(tmp_path, table, sample_rate=1, layout="rows"))
    table = pd.concat([table, pd.DataFrame(STROKES).add_prefix("way_")], axis=1).copy()
    table = table.assign(part_id=list("abcdef"), label=[0, 0, 0, 0, 0, 1])
    table.loc[5, ["force_199", "way_199"]] = np.nan
    last = read(tmp_path, table, sample_rate=1, layout="rows")[5]
    assert (last.id, last.label, last.channels, last.samples) == ("f", "bad", ("force", "way"), 199)


def test_rows_are_recognised_where_that_is_clear(tmp_path, monkeypatch):
    monkeypatch.undo()
    cycles = read(tmp_path, pd.DataFrame(STROKES, columns=np.arange(200) / 50))
    assert_strokes(cycles)
    assert cycles[0].rate_hz == 50
    with pytest.raises(InputError, match=r"data\.layout"):
        read(tmp_path, RNG.normal(size=(100, 60)), sample_rate=1)


def recording():
    """The strokes with pauses between, after the end of an earlier one."""
    parts = [(STROKES[0][-40:], 1, 0)]
    for number, stroke in enumerate(STROKES):
        parts += [(RNG.normal(0, 0.02, 90 + 9 * number), 0, number), (stroke, 1, number + 1)]
    parts.append((RNG.normal(0, 0.02, 99), 0, 6))
    table = pd.concat(
        pd.DataFrame({"force": force, "on": on, "parts": count}) for force, on, count in parts
    )
    return table.assign(time=np.arange(len(table)) / 100)


@pytest.mark.parametrize(
    ("trigger", "cut"),
    [
        (lambda on: on, {}),
        (lambda on: on == 1, {}),
        (lambda on: 24 * on + RNG.normal(size=len(on)), {}),
        (lambda on: np.where(on, "PRESS", "WAIT"), {"active": ["press"]}),
        (lambda on: on * (np.arange(len(on)) != 200), {"pause_s": 0.1}),
    ],
)
def test_cutting_by_a_trigger(tmp_path, trigger, cut, caplog):
    table = recording().drop(columns="parts")
    assert_strokes(
        read(
            tmp_path,
            table.assign(on=trigger(table["on"])),
            cut={"by": "trigger", "column": "on", **cut},
        )
    )
    assert "incomplete or too short: data rows 1 to 40" in caplog.text


@pytest.mark.parametrize(
    "cut", [{"by": "counter", "column": "parts"}, {"by": "edge", "column": "on"}]
)
def test_cutting_from_start_to_start(tmp_path, cut):
    cycles = read(tmp_path, recording(), cut=cut, channels=["force"])
    assert_strokes(cycle.cropped(200) for cycle in cycles)


def test_cutting_at_gaps_and_idle_stretches(tmp_path):
    table = recording()[40:]
    assert_strokes(read(tmp_path, table[table["on"] == 1], cut={"by": "gaps"}, channels=["force"]))
    cycles = read(tmp_path, table[["time", "force"]], cut={"by": "idle"})
    assert [cycle.samples for cycle in cycles] == pytest.approx([200] * 6, abs=5)


def test_cutting_by_a_template_that_the_model_keeps(tmp_path):
    pd.DataFrame({"force": STROKES[0]}).to_csv(tmp_path / "one.csv", index=False)
    cycles = read(
        tmp_path,
        recording()[["force"]],
        sample_rate=100,
        cut={"by": "template", "template": "one.csv"},
    )
    assert_strokes(cycles)
    ssmon.fit(cycles, detector="envelope").save(tmp_path / "model")
    (tmp_path / "one.csv").unlink()
    assert_strokes(ssmon.read_cycles(tmp_path / "data.csv", like=ssmon.load(tmp_path / "model")))


@pytest.mark.parametrize("dated", [False, True])
def test_steps_from_a_slower_log(tmp_path, dated):
    def clock(seconds):
        return [datetime(2024, 1, 1) + timedelta(seconds=s) for s in seconds] if dated else seconds

    pd.DataFrame({"time": clock([9.5, 10.5, 11.25]), "line": [10, 20, 30]}).to_csv(
        tmp_path / "data_nc.csv"
    )
    read(tmp_path, {"time": clock(10 + np.arange(200) / 100), "force": STROKES[0]})
    (cycle,) = ssmon.read_cycles(tmp_path, step_log="{name}_nc.csv")
    assert cycle.steps == (Step("10", 0, 50), Step("20", 50, 125), Step("30", 125, 200))


def test_labels_and_fields_from_folders_names_and_a_side_table(tmp_path):
    read(tmp_path, {"time": TIME, "force": STROKES[0]})
    root = tmp_path / "root"
    for name in ("OK/A_10", "OK/A_9", "NOK/B_3", "new/B_4"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(tmp_path / "data.csv", root / f"{name}.CSV")
    for stray in (
        ".DS_Store",
        "README.txt",
        "~$book.xlsx",
        "OK/._A_9.csv",
        "photo.jpg",
        "howto.txt",
    ):
        (root / stray).write_text("Ask the day shift.\n")
    (root / "labels.csv").write_text("file;Result;Date;operator no\nB_4.csv;n.i.O.;25.03.2024;7\n")
    cycles = ssmon.read_cycles(root, pattern="{press}_{number}")
    assert [(c.id, c.label) for c in cycles] == [
        ("NOK/B_3", "bad"),
        ("OK/A_9", "good"),
        ("OK/A_10", "good"),
        ("new/B_4", "bad"),
    ]
    assert cycles[3].meta == {"folder": "new", "press": "B", "number": "4", "operator no": 7}
    assert cycles[3].start_time == datetime(2024, 3, 25)


@pytest.mark.parametrize("key", ["3", "3.0", "3.00E+00", "003"])
def test_a_side_table_finds_ids_that_a_spreadsheet_has_changed(tmp_path, key):
    (tmp_path / "side.csv").write_text(f"cycle,verdict,date\n{key},fail,45000\n")
    cycle = read(tmp_path, long_table(), table="side.csv")[3]
    assert (cycle.label, cycle.start_time) == ("bad", datetime(2023, 3, 15))


def test_uneven_time(tmp_path):
    def signal(time):
        return {"time": time, "force": np.sin(time)}

    for time, rate_hz in [
        (np.delete(np.arange(300) / 100, [50, 51, 200]), 100),
        (np.cumsum(RNG.uniform(0.002, 0.018, 2000)), pytest.approx(100, abs=2)),
    ]:
        (cycle,) = read(tmp_path, signal(time))
        assert cycle.rate_hz == rate_hz
        np.testing.assert_allclose(
            cycle.values[:-1, 0],
            np.sin(time[0] + np.arange(cycle.samples - 1) / cycle.rate_hz),
            atol=2e-4,
        )
    (rounded,) = read(tmp_path, {"time": (np.arange(200) * 0.0012).round(3), "force": STROKES[0]})
    assert rounded.rate_hz == pytest.approx(833.3, rel=0.005)
    np.testing.assert_array_equal(rounded.values.ravel(), STROKES[0])


def test_a_side_table_keeps_its_first_rows_where_they_lack_a_number(tmp_path):
    for name in "abcdef":
        (tmp_path / f"{name}.csv").write_text("time,x\n0,1\n1,2\n2,4\n")
    rows = "file,label,wear\na,bad,\nb,,\nc,good,\nd,good,0.1\ne,bad,0.5\nf,bad,\n"
    (tmp_path / "labels.csv").write_text(rows)
    labels = [cycle.label for cycle in ssmon.read_cycles(tmp_path)]
    assert labels == ["bad", None, "good", "good", "bad", "bad"]


def test_a_label_column_can_mark_a_cycle_unlabelled(tmp_path):
    rows = [
        f"{n},{word},{t},{t * n}"
        for n, word in enumerate(["ok", "unknown", ""], 1)
        for t in range(3)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["cycle,label,time,x", *rows]))
    assert [cycle.label for cycle in ssmon.read_cycles(tmp_path)] == ["good", "unlabelled", None]
    assert ssmon.read_cycles(tmp_path, no_label="unlabelled")[2].label == "unlabelled"
