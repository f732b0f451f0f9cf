"""Each cycle gets one verdict of its own: none is overwritten, doubled or taken for another's."""

import csv
import io
import shutil

import numpy as np
import pytest

import ssmon
from ssmon.monitor.sources.folder import tail
from ssmon.monitor.sources.folder.source import FolderSource
from ssmon.monitor.station import files
from tests.monitor.samples import answer, judged, post, strokes


def rows_of(cycles):
    return "".join(
        f"{cycle.id},{n / 100},{force:.6f},{travel:.6f}\n"
        for cycle in cycles
        for n, (force, travel) in enumerate(cycle.values)
    )


HEADER = "cycle,time,force,travel\n"


def test_ids_in_one_file_that_end_alike_keep_their_own_verdicts(start, line):
    _, client = start(models=[line])
    cycles = [strokes(1, dent=4)[0].replace(id="LOT7/1"), strokes(1, "b")[0].replace(id="LOT8/1")]
    for _ in range(2):
        client.post("/api/cycles?name=lots.csv", content=HEADER + rows_of(cycles))
    assert [(v["cycle_id"], v["status"]) for v in client.get("/api/verdicts").json()] == [
        ("lots/LOT7/1", "alarm"),
        ("lots/LOT8/1", "ok"),
    ]


def test_a_post_with_a_corrected_part_type_is_judged_as_that(start, tmp_path):
    taught = [*strokes(20, meta={"type": "A"}), *strokes(20, "b", gain=2, meta={"type": "B"})]
    ssmon.fit(taught, group_by="type").save(tmp_path / "typed")
    _, client = start(models=[tmp_path / "typed"])
    (cycle,) = strokes(1, "fine")
    verdicts = [post(client, cycle, meta={"type": part})[0] for part in "ABAB"]
    assert [(v["seq"], v["status"]) for v in verdicts] == [(1, "ok"), (2, "alarm")] * 2


@pytest.mark.parametrize("with_offsets", [False, True])
def test_every_piece_may_be_sent_again(start, line, with_offsets):
    service, client = start(models=[line])
    (cycle,) = strokes(1)

    def send(first, last):
        offset = {"offset": first} if with_offsets else {}
        return post(client, cycle, rows=slice(first, last), more=last < 200, **offset)

    replies = [send(*span) for span in ((0, 70), (70, 140), (140, 200)) for _ in range(2)]
    assert (send(70, 140), replies[-1]) == ([], replies[-2])
    assert post(client, cycle, rows=slice(0)) == replies[-1]
    (verdict,) = client.get("/api/verdicts").json()
    np.testing.assert_array_equal(service.journal.cycle(verdict["seq"]).values, cycle.values)


def test_a_hold_is_no_repeat_and_a_lost_piece_is_named(start, line):
    service, client = start(models=[line])
    hold = strokes(1)[0].replace(values=np.ones((50, 2)))
    post(client, hold, more=True)
    assert "has 50 samples so far" in post(client, hold, offset=100)["detail"]
    assert service.journal.cycle(post(client, hold)[0]["seq"]).samples == 100


def test_two_machines_equal_ids_stay_apart_in_the_labels(start, line, tmp_path):
    shutil.copytree(line, tmp_path / "other")
    _, client = start(models=[line, tmp_path / "other"])
    for verdict, word in zip(post(client, strokes(1)[0]), ("anomaly", "normal"), strict=True):
        answer(client, verdict, word)

    def labels(query=""):
        rows = csv.DictReader(io.StringIO(client.get(f"/api/labels.csv{query}").text))
        return {row["cycle_id"]: row["label"] for row in rows}

    assert labels() == {"line/part0": "bad", "other/part0": "good"}
    assert labels("?model=line") == {"part0": "bad"}


def test_a_growing_log_is_read_from_its_end_and_no_counter_falls(
    start, line, tmp_path, monkeypatch
):
    monkeypatch.setattr(tail, "LONG_BYTES", 0)
    service, client = start(models=[line], frozen=True)
    (tmp_path / "in").mkdir()
    source, log = FolderSource(service.stations["line"], tmp_path / "in"), tmp_path / "in/log.csv"
    cycles, sizes, counts, read = strokes(14), [], [], files.read_file
    monkeypatch.setattr(
        files, "read_file", lambda *a: sizes.append(a[1].stat().st_size) or read(*a)
    )
    lines = (HEADER + rows_of(cycles)).splitlines(keepends=True)
    for end in (2001, 2100, 2350, 2401, 2801):
        log.write_text("".join(lines[:end]))
        source(), source()
        counts.append(service.journal.counts().get(("line", "alarm"), 0))
    assert max(sizes[1:]) < sizes[0] / 2
    assert counts == sorted(counts) != [0] * 5
    whole = ssmon.load(line).score_all(ssmon.read_cycles(log))
    assert [(v["cycle_id"], v["score"]) for v in client.get("/api/verdicts").json()] == [
        (f"log/{verdict.cycle_id}", verdict.score) for verdict in whole
    ]
    assert judged(client, strokes(1, "next"))[0]["seq"] == 15
