import shutil
from datetime import datetime

import numpy as np
import pytest

import ssmon
from ssmon.errors import InputError
from ssmon.readers.decode.mtconnect.devices import read_devices
from ssmon.readers.decode.mtconnect.shdr import ShdrParser
from tests.readers.mtconnect_samples import DEVICES, LOG, STREAMS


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
