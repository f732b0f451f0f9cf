"""What instruments export is read right, or refused with advice that works."""

import json
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import yaml

import ssmon
from ssmon.errors import InputError
from ssmon.readers.decode.text import decoding
from tests.readers.instruments import PLAIN, TEXTS, VALUES, rows


def read(tmp_path, name, text, **settings):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return ssmon.read_cycles(tmp_path / name, **settings)


@pytest.mark.parametrize("name", TEXTS)
def test_each_layout_gives_the_recording(tmp_path, name):
    text, channels, units = TEXTS[name]
    cycles = read(tmp_path, name, text.replace("\n", "\r\n"))
    (cycle,) = cycles
    assert (cycle.channels, cycle.rate_hz, cycles.reading["units"]) == (channels, 50, units)
    np.testing.assert_allclose(cycle.values, VALUES, atol=1e-9)


def test_the_shared_exports(real_data):
    folder = real_data / "../exports"
    if not folder.is_dir():
        pytest.skip("there is no folder exports beside SSMON_DATA")
    for name, due in json.loads((folder / "expected.json").read_text()).items():
        pairs = (word.removeprefix("data.").split("=") for word in due["args"])
        settings = {key: yaml.safe_load(value) for key, value in pairs}
        if name == "imc_famos":
            with pytest.raises(InputError, match="imc FAMOS file, which ssmon does not read"):
                ssmon.read_cycles(folder / name)
            continue
        cycles = ssmon.read_cycles(folder / name, **settings)
        first = cycles[0]
        found = (len(cycles), list(first.channels), first.samples)
        assert found == (due["cycles"], due["channels"], due["samples"]), name
        assert [first.rate_hz, *first.values[0]] == pytest.approx([due["rate_hz"], *due["first"]])


@pytest.mark.parametrize("block_bytes", [2**20, 1500])
@pytest.mark.parametrize("between", ["Part:,{}\nTime,F,s\ns,N,mm\n", "Time,F,s\n", "Shot {}\n"])
def test_a_table_that_begins_anew_is_a_new_cycle(tmp_path, monkeypatch, between, block_bytes):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block_bytes)
    blocks = (between.format(n) * bool(n) + rows("{t},{a},{b}", VALUES + n) for n in range(4))
    cycles = read(tmp_path, "a.csv", "Time,F,s\n" + "".join(blocks))
    assert [cycle.id for cycle in cycles] == ["a/1", "a/2", "a/3", "a/4"]
    np.testing.assert_allclose([c.values for c in cycles], [VALUES + n for n in range(4)])


def test_channels_at_two_rates_meet_on_the_faster_clock(tmp_path):
    lines = [
        f"{n / 100},{n},{n / 50 if n < 20 else ''},{4 * n if n < 20 else ''}" for n in range(39)
    ]
    (cycle,) = read(tmp_path, "a.csv", "\n".join(["t [s],force,t [s],travel", *lines]))
    assert (cycle.rate_hz, cycle.channels) == (100, ("force", "travel"))
    np.testing.assert_allclose(cycle.values, np.arange(39)[:, None] * [1, 2])


def test_a_historian_holds_values_and_parts_machines(tmp_path):
    lines = ["Machine,Tag,Time,Value,Quality"]
    for machine in ("P1", "P2"):
        lines += [
            f"{machine},force,{n},{n if n != 7 else -999},{0 if n == 7 else 192}" for n in range(40)
        ]
        lines += [f"{machine},valve,{n},{v},192" for n, v in ((0, 0), (10, 5), (31, 2))]
    first, second = read(tmp_path, "a.csv", "\n".join(lines))
    assert (first.meta["Machine"], second.id) == ("P1", "a/P2")
    assert first.values.T.tolist() == [list(range(40)), [0] * 10 + [5] * 21 + [2] * 9]


def test_a_rising_channel_is_no_clock_where_the_rate_is_known(tmp_path):
    ramp = np.column_stack([np.arange(40) * 0.37, VALUES[:, 0]])
    np.save(tmp_path / "a.npy", ramp)
    np.testing.assert_array_equal(ssmon.read_cycles(tmp_path, sample_rate=50)[0].values, ramp)
    text = "T,F\n" + rows("{a},{b}", ramp)
    assert read(tmp_path, "b.csv", text, sample_rate=50)[0].channels == ("T", "F")
    assert read(tmp_path, "c.csv", PLAIN, sample_rate=50)[0].channels == ("ch0", "ch1")


@pytest.mark.parametrize(
    ("stroke", "count"),
    [
        (np.sin(np.arange(40) / 13).round(3), 1),
        (np.round(900 * np.sin(np.arange(40) / 13)).astype(int), 1),
        (np.arange(40) // 10 + 7, 4),
    ],
)
def test_a_stroke_is_a_travel_or_an_id_by_its_values(tmp_path, stroke, count):
    lines = (f"{a},{s}" for a, s in zip(VALUES[:, 0], stroke, strict=True))
    cycles = read(tmp_path, "a.csv", "\n".join(["force,stroke", *lines]), sample_rate=1)
    assert (len(cycles), "stroke" in cycles[0].channels) == (count, count == 1)


@pytest.mark.parametrize("order", ["as logged", "newest first", "sorted", "spring"])
def test_no_row_is_lost_when_the_clocks_change(tmp_path, order):
    start = datetime(2025, 3, 30, 1) if order == "spring" else datetime(2025, 10, 26, 1)
    change, hour = (60, 60) if order == "spring" else (120, -60)
    stamps = [start + timedelta(minutes=n + hour * (n >= change)) for n in range(240)]
    lines = [f"{stamp},{n / 2}" for n, stamp in enumerate(stamps)]
    if order == "sorted":
        lines.sort(key=lambda line: line[:19])
    lines = lines[::-1] if order == "newest first" else lines
    (cycle,) = read(tmp_path, "a.csv", "\n".join(["time,temp", *lines]))
    assert cycle.values.ravel().tolist() == [n / 2 for n in range(240)]


def with_table(folder, header, cells):
    for number in range(4):
        (folder / f"p{number}.csv").write_text("time,F,s\n" + rows("{t},{a},{b}", VALUES + number))
    lines = (f"p{number};{cell}" for number, cell in enumerate(cells))
    (folder / "labels.csv").write_text("\n".join([f"Datei;{header}", *lines]))
    return folder


@pytest.mark.parametrize("header", ["Bewertung", "Spalte B"])
def test_a_side_table_gives_labels_by_its_words(tmp_path, header):
    cycles = ssmon.read_cycles(
        with_table(tmp_path, header, ["i.O.", "n.i.O.", "i.O.", "Ausschuss"])
    )
    assert [cycle.label for cycle in cycles] == ["good", "bad", "good", "bad"]


@pytest.mark.parametrize("header", ["Bewertung", "Spalte B"])
def test_a_side_table_in_codes_is_never_taken_as_all_good(tmp_path, header):
    with pytest.raises(InputError, match=f"data.label={header} and .* data.bad_labels"):
        ssmon.read_cycles(with_table(tmp_path, header, "1211"))
    cycles = ssmon.read_cycles(tmp_path, label=header, bad_labels=["2"])
    assert [cycle.is_bad for cycle in cycles] == [False, True, False, False]
    assert not any(cycle.label for cycle in ssmon.read_cycles(tmp_path, label="none"))


def test_the_archives_classes(tmp_path):
    series = [",".join(map(str, VALUES[:, 0] + n)) for n in range(4)]
    classes, rate = ["1", "-1", "1", "1"], {"sample_rate": 1}
    pairs = list(zip(series, classes, strict=True))
    texts = {
        "a.ts": "@problemName x\n@classLabel true 1 -1\n@data\n" + "\n".join(map(":".join, pairs)),
        "a.arff": "@relation x\n@attribute r relational\n@attribute t0 numeric\n@end r\n"
        "@attribute target {1,-1}\n@data\n" + "\n".join(f"'{s}',{c}" for s, c in pairs),
        "a.tsv": "\n".join(f"{c},{s}" for s, c in pairs).replace(",", "\t"),
    }
    for name, text in texts.items():
        settings = rate | ({"layout": "rows"} if name == "a.tsv" else {})
        cycles = read(tmp_path, name, text, **settings)
        assert [str(cycle.meta["class"]) for cycle in cycles] == classes, name
        np.testing.assert_allclose(cycles[1].values.ravel(), VALUES[:, 0] + 1)
        labelled = ssmon.read_cycles(tmp_path / name, good_labels=["1"], **settings)
        assert [cycle.label for cycle in labelled] == ["good", "bad", "good", "good"], name


def test_json_keeps_results_steps_and_cycles_apart(tmp_path):
    (cycle,) = read(tmp_path, "a.json", TEXTS["stages.json"][0])
    assert (cycle.label, [(s.name, s.start) for s in cycle.steps]) == (
        "bad",
        [("find", 0), ("tighten", 25)],
    )
    line = {"rate": 5, "torque": VALUES[:, 0].tolist()}
    lines = (
        json.dumps({**line, "id": f"x{n}", "result": said}) for n, said in enumerate(["OK", "NOK"])
    )
    cycles = read(tmp_path, "b.jsonl", "\n".join(lines))
    assert [(c.meta["id"], c.label) for c in cycles] == [("x0", "good"), ("x1", "bad")]


def test_a_file_that_describes_each_recording_changes_nothing(tmp_path, caplog):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("time,F,s\n" + PLAIN)
        (tmp_path / f"{name}.json").write_text(json.dumps({"gains": [1, 2, 3, 4]}))
    assert [cycle.id for cycle in ssmon.read_cycles(tmp_path)] == ["a", "b"]
    assert "another format: .json" in caplog.text


def test_units_are_brought_to_the_models(tmp_path, caplog):
    (tmp_path / "good").mkdir()
    for n in range(6):
        unit, factor = ("N", 1000) if n == 3 else ("kN", 1)
        text = f"time,F,x\ns,{unit},mm\n" + rows("{t},{a},{b}", (VALUES + n / 9) * [factor, 1])
        (tmp_path / f"good/{n}.csv").write_text(text)
    cycles = ssmon.read_cycles(tmp_path / "good")
    np.testing.assert_allclose(cycles[3].values, VALUES + 3 / 9)
    model = ssmon.fit(cycles)
    assert model.units == {"F": "kN", "x": "mm"}
    new = read(tmp_path, "n.csv", "time,F,x\ns,N,in\n" + rows("{t},{a},{b}"), like=model)
    np.testing.assert_allclose(new[0].values, VALUES * [1e-3, 1])
    assert "x in in, not mm" in caplog.text


def test_an_older_model_goes_on_misreading_as_it_did(tmp_path):
    """The released rules named these channels after their units, and kept the record number."""
    text = "time,RECORD,F\ns,RN,N\n-,count,fg = 5 Hz\n" + rows("{t},{n},{a}")
    (tmp_path / "a.csv").write_text(text)
    assert ssmon.read_cycles(tmp_path)[0].channels == ("F",)
    then = ssmon.read_cycles(tmp_path, edition=1, time="s")
    assert then[0].channels == ("RN", "N")
    ssmon.fit([*then] * 4).save(tmp_path / "model")
    manifest = json.loads((tmp_path / "model/manifest.json").read_text())
    reading = {key: value for key, value in then.reading.items() if key not in ("edition", "units")}
    older = manifest | {"format_version": 1, "reading": reading}
    (tmp_path / "model/manifest.json").write_text(json.dumps(older))
    again = ssmon.read_cycles(tmp_path / "a.csv", like=ssmon.load(tmp_path / "model"))
    np.testing.assert_array_equal(again[0].values, then[0].values)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.dat", b"|CF,2,1,1;|CK,1,3,1,1;\0\0", "imc FAMOS"),
        ("a.dxd", b"\0\1\2", "Dewesoft"),
        ("a.csv", b"SQLite format 3\0", "a database"),
        ("a.trc", b"#9000001350WAVEDESC\0", "LeCroy"),
    ],
)
def test_another_format_is_refused_by_its_name(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{message}.*does not read. (Export|Save)"):
        read(tmp_path, name, content)
    with pytest.raises(InputError, match=message):
        ssmon.read_cycles(tmp_path)


WIDE = "\n".join(",".join(map(str, row)) for row in np.random.default_rng(0).random((70, 60)))
ADVICE = [
    ("F,s\n" + rows("{a},{b}"), "data.sample_rate", {"sample_rate": 50}),
    ("Dauer,F\n" + rows("{t},{a}"), "data.time", {"time": "Dauer"}),
    ("time\tF\n0\t1,234\n1\t2,345\n", "data.decimal", {"decimal": "comma"}),
    ("time,F,s\n" + PLAIN + PLAIN, "data.cut.by=gaps", {"cut": {"by": "gaps"}}),
    ("Los,time,F\n" + rows("3,{t},{a}") + rows("4,{t},{b}"), "data.cycle", {"cycle": "Los"}),
    ("time,F\n" + rows("{t},{a}") + rows("{t},{a}", first=99), "data.max_gap", {"max_gap": 0.6}),
    (
        "time,F,s\n" + PLAIN.replace(f",{VALUES[9, 1]}", ",OVER"),
        "data.channels",
        {"channels": ["F"]},
    ),
    ("time,F,label\n" + rows("{t},{a},7"), "data.bad_labels", {"bad_labels": ["7"]}),
    (
        "time,F\n01/02/2025 23:59:59,1\n01/03/2025 00:00:00,2\n",
        "data.day_first",
        {"day_first": False},
    ),
    (WIDE, "data.layout=rows", {"layout": "rows", "sample_rate": 1}),
    ("Rate: 50 Hz\nF,s\n" + rows("{a},{b}"), "data.sample_rate out", {"sample_rate": None}),
]


@pytest.mark.parametrize(("text", "advice", "settings"), ADVICE, ids=[row[1] for row in ADVICE])
def test_following_a_refusals_advice_mends_the_file(tmp_path, text, advice, settings):
    wrong = {"sample_rate": 7} if advice.endswith("out") else {}
    with pytest.raises(InputError, match=re.escape(advice)):
        read(tmp_path, "a.csv", text, **wrong)
    assert len(ssmon.read_cycles(tmp_path, **settings))


def test_doubled_commas_that_cannot_be_paired_are_refused(tmp_path):
    text = TEXTS["doubled commas.csv"][0].replace(str(VALUES[5, 0]).replace(".", ","), "21")
    with pytest.raises(InputError, match=r"line 7: commas .* semicolons"):
        read(tmp_path, "a.csv", text)


def test_ingest_says_what_it_decided_and_draws_it(cli, page):
    Path("in").mkdir()
    Path("in/a.csv").write_text("Lfd,Messzeit,<b>F,x\n-,s,N,mm\n" + rows("{n},{t},{a},{b}"))
    for _ in range(2):  # the second time from its artifact
        out = cli("ingest", "data.path=in", "out=out").out
        assert re.search(r"Lfd +not used +it counts the rows", out)
        assert re.search(r"Messzeit +s +time +its unit", out)
    page.goto(Path("out/preview.html").absolute().as_uri())
    assert page.locator(".ytitle").text_content() == "<b>F (N)"
    assert page.locator(".scatterlayer .trace").count() == 2
