import io
import re
import shutil
from datetime import datetime

import numpy as np
import pytest

import ssmon
from ssmon.errors import InputError
from ssmon.readers.decode.mtconnect.devices import devices_in, read_devices
from ssmon.readers.decode.mtconnect.shdr import ShdrParser
from ssmon.readers.decode.mtconnect.stops import stops
from ssmon.readers.decode.mtconnect.streams import read_streams
from tests.readers.mtconnect_samples import DEVICES, LOG, STREAMS, TWO_PATHS


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "Devices.xml").write_text(DEVICES)
    (tmp_path / "log.txt").write_text(LOG)
    return tmp_path


@pytest.mark.parametrize("with_model", [True, False])
def test_a_cycle_per_program_run(folder, with_model, caplog):
    if not with_model:
        (folder / "Devices.xml").unlink()
        (folder / "log.txt").write_text(
            LOG.replace("|s1|", "|load|").replace("|lathe:SLOAD|", "|load|")
        )
    first, second = ssmon.read_cycles(folder, sample_rate=1, step="tool")
    assert first.start_time == datetime(2024, 1, 1, 0, 0, 10)
    assert first.channels == ("load", "pos_x", "pos_y", "pos_z")
    assert first.values.T.tolist() == [
        [1, 5, 5, 7, 7, 9],
        [1, 1, 1, 1, 4, 4],
        [2, 2, 2, 2, 5, 5],
        [3, 3, 3, 3, 6, 6],
    ]
    assert [(step.name, step.start) for step in first.steps] == [("1", 0), ("2", 3)]
    assert (first.meta["program"], first.meta["ended_by"]) == ("A|B", "PROGRAM_COMPLETED")
    assert second.values[:, 0].tolist() == [9, 9]
    assert "incomplete" in caplog.text


def test_each_kind_of_line(folder):
    parser = ShdrParser(read_devices(folder / "Devices.xml"), "lathe")
    lines = [
        "2024-01-01T00:00:01.1234567Z|system|fault|E1|2|HIGH|too hot",
        "2024-01-01T00:00:02Z|note|7|hello|load|unavailable",
        "2024-01-01T00:00:03.000Z|vibration|3||1 2 3",
        "2024-01-01T00:00:04Z|vibration|2|4|4 5",
        "garbage",
    ]
    found = [(round(o.time_s % 60, 2), o.item.name, o.value) for o in parser.observations(lines)]
    assert found == [
        (1.12, "system", "FAULT"),
        (2, "note", "hello"),
        (2, "load", "UNAVAILABLE"),
        *[(2.8, "vibration", "1"), (2.9, "vibration", "2"), (3, "vibration", "3")],
        *[(3.75, "vibration", "4"), (4, "vibration", "5")],
    ]
    assert parser.unreadable == 1


def test_no_value_is_held_across_unavailable(folder):
    (folder / "log.txt").write_text(LOG.replace("|s1|5", "|s1|Unavailable"))
    assert "load" not in ssmon.read_cycles(folder)[0].channels
    with pytest.raises(InputError, match="'load' has no values for 20 of 60"):
        ssmon.read_cycles(folder, channels=["load"])


def test_cutting_by_a_counter(folder):
    (cycle,) = ssmon.read_cycles(folder, sample_rate=1, cut={"by": "counter", "column": "parts"})
    assert (cycle.start_time.second, cycle.samples) == (16, 6)


def test_streams_are_sorted_by_sequence(tmp_path):
    (tmp_path / "a.xml").write_text(STREAMS)
    assert ssmon.read_cycles(tmp_path, sample_rate=1)[0].values.ravel().tolist() == [1, 5, 5]
    entity = STREAMS.replace(
        "<MTConnectStreams", '<!DOCTYPE x [<!ENTITY e "5">]><MTConnectStreams', 1
    )
    (tmp_path / "a.xml").write_text(entity.replace(">5<", ">&e;<"))
    with pytest.raises(InputError, match="entities"):
        ssmon.read_cycles(tmp_path)


def test_a_real_run_is_the_same_as_shdr_as_xml_and_without_a_model(real_data, tmp_path):
    nist, wanted = real_data / "mtconnect/nist", {"channels": ["Spindle_Speed", "Feed_Rate"]}
    (log,) = ssmon.read_cycles(nist / "cover-op3/Cover-Op3-Hurco04-01of20.txt", **wanted)
    streamed = ssmon.read_cycles(nist / "Cover-Hurco04-01of20.xml", **wanted)[2]
    assert (log.start_time, log.meta["device"]) == (streamed.start_time, "Hurco04")
    np.testing.assert_allclose(log.values[30:], streamed.values[30:], rtol=1e-6)
    (tmp_path / "alone").mkdir()
    shutil.copy(real_data / "mtconnect/okuma/okuma.txt", tmp_path / "alone")
    assert len(ssmon.read_cycles(tmp_path / "alone")) == 4


def log_of(folder, *lines, devices=TWO_PATHS):
    (folder / "Devices.xml").write_text(devices)
    stamped = (re.sub(r"^(\d\d)\|", r"2024-01-01T00:00:\1Z|", line) for line in lines)
    (folder / "log.txt").write_text("\n".join(stamped))
    return folder


RUN = ["00|e2|READY|feed|600|heat|212|kw|3", "01|e2|ACTIVE", "04|e2|READY"]


def test_a_log_is_converted_as_the_agent_would(tmp_path):
    def first_row(*before, **settings):
        return ssmon.read_cycles(log_of(tmp_path, *before, *RUN), **settings)[0].values[0].tolist()

    assert first_row() == pytest.approx([10, 100, 30_000])
    assert first_row("* conversionRequired: no") == first_row(edition=1) == [600, 212, 3]
    older = TWO_PATHS.replace("<Devices>", '<Header version="1.4.0.12"/><Devices>')
    assert ssmon.read_cycles(log_of(tmp_path, *RUN, devices=older))[0].values[0, 2] == 300


@pytest.mark.parametrize("stale", ["READY", "UNAVAILABLE", "ACTIVE"])
def test_a_run_lasts_while_any_path_that_took_part_runs(tmp_path, stale):
    cycles = ssmon.read_cycles(log_of(tmp_path, f"00|e1|{stale}", *RUN), sample_rate=1)
    assert [(cycle.start_time.second, cycle.samples) for cycle in cycles] == [(1, 3)]
    both = ["00|e1|READY", *RUN[:2], "02|e1|ACTIVE", RUN[2], "07|e1|READY"]
    assert [c.samples for c in ssmon.read_cycles(log_of(tmp_path, *both), sample_rate=1)] == [6]


def test_relative_times_a_uuid_stray_lines_and_small_letters(tmp_path):
    lines = ["connected", "|u-1:feed|60", "5000.5|e2|ready|prog|o12.nc", "6000.5|e2|active"]
    lines += ["7000.5|u-1:feed|120", "|heat|32", "retry", "9000.5|e2|ready"]
    (cycle,) = ssmon.read_cycles(log_of(tmp_path, *lines), sample_rate=1, channels=["feed"])
    assert cycle.values.ravel().tolist() == pytest.approx([1, 2, 2])
    assert (cycle.meta["program"], cycle.start_time) == ("O12.NC", None)


def test_each_native_code_is_a_condition_of_its_own(tmp_path):
    lines = ["01|c1|fault|A|||x", "02|c1|fault|B|||y", "03|c1|normal|A|||", "04|c1|warning|C|||"]
    log = log_of(tmp_path, *lines, "08|c1|normal||||")
    parser = ShdrParser(read_devices(log / "Devices.xml"), "mill")
    events = stops(parser.observations((log / "log.txt").read_text().splitlines()))
    assert [(event.time.second, event.duration_s) for event in events] == [(1, 2), (2, 6)]


def test_streams_go_by_id_and_take_a_series_rate_from_the_model():
    def document(*elements):
        stamped = (
            f'<{tag} dataItemId="{key}" name="load" sequence="{n}" '
            f'timestamp="2024-01-01T00:00:01Z">{text}</{tag}>'
            for n, (tag, key, text) in enumerate(elements)
        )
        text = f'<MTConnectStreams><DeviceStream name="mill"><Samples>{"".join(stamped)}</Samples>'
        return io.BytesIO(f"{text}</DeviceStream></MTConnectStreams>".encode())

    for devices in ({}, devices_in(io.BytesIO(TWO_PATHS.encode()))):
        polls = [[("Load", "l1", 1), ("Load", "l2", 2)], [("Load", "l2", 2)]]
        found = [o for poll in polls for o in read_streams(document(*poll), devices).observations]
        assert [(o.item.name, o.value) for o in found] == [("load", "1"), ("l2", "2"), ("l2", "2")]
    series = read_streams(document(("LoadTimeSeries", "v1", "1 2 3")), devices).observations
    assert [round(o.time_s % 60, 2) for o in series] == [0.8, 0.9, 1]
