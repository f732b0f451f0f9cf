import json
import os
import shutil
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from ssmon.errors import InputError
from ssmon.monitor.sources.folder import source
from tests.helpers import write_csv
from tests.monitor.samples import answer, status, strokes

GOOD, BAD = strokes(6), strokes(3, "bad", dent=4)
MONTH_AGO = time.time() - 30 * 86_400


class Watched:
    def __init__(self, start, folder):
        self._start, self.folder = start, folder
        folder.mkdir()

    def start(self, **options):
        self.service, self.client = self._start(webhook="http://127.0.0.1:9", **options)
        self.station = self.service.chosen(None)[0]
        self.scan = source.FolderSource(self.station, self.folder)
        return self

    def write(self, name, cycle, at=None):
        write_csv(self.folder / name, cycle)
        if at:
            os.utime(self.folder / name, (at, at))

    def seen(self):
        while self.scan() == 0:
            pass
        return [(v["cycle_id"], v["status"]) for v in self.verdicts()]

    def verdicts(self):
        return self.client.get("/api/verdicts").json()

    def sent(self):
        waiting = self.service.journal.outbox.waiting("webhook", self.station.name)
        return [
            (m["event"], m["cycle_id"], m["status"]) for m in (json.loads(w[1]) for w in waiting)
        ]


@pytest.fixture
def watched(start, line, tmp_path):
    return Watched(lambda **options: start(**{"models": [line], **options}), tmp_path / "in")


def test_a_file_is_judged_once_and_only_when_whole_and_a_replaced_verdict_is_corrected(watched):
    assert watched.start().seen() == []
    write_csv(whole := watched.folder.parent / "whole.csv", GOOD[0])
    lines, path = whole.read_text().splitlines(keepends=True), watched.folder / "a.csv"
    with path.open("w") as file:
        file.writelines(lines[:100])
        file.flush()
        assert watched.seen() == []
    assert watched.seen() == [("a", "alarm")]  # its writer has paused with the file closed
    answer(watched.client, watched.verdicts()[0], "normal")
    with path.open("a") as file:
        file.writelines(lines[100:])
    (watched.folder / "corrupt.h5").write_text("no")
    assert watched.seen() == [("a", "ok"), ("corrupt", "unscored")]
    assert watched.sent()[:2] == [("alarm", "a", "alarm"), ("correction", "a", "ok")]
    watched.service.learn()
    assert status(watched.client)["learned"]["good"] == 0
    path.touch()
    assert len(watched.seen()) == 2
    watched.write("a.csv", BAD[0])
    assert watched.seen()[2:] == [("a", "alarm")]
    shutil.rmtree(watched.folder)
    with pytest.raises(InputError, match="is gone"):
        watched.scan()


def test_new_cycles_go_before_old_files_which_keep_their_time_and_alarm_no_one(
    watched, monkeypatch
):
    monkeypatch.setattr(source, "_TURN_S", 0.0)
    for number in range(120):
        watched.write(f"old{number}.csv", BAD[1] if number == 2 else GOOD[1], MONTH_AGO + number)
    watched.start().scan()
    now = status(watched.client)
    assert (now["state"], now["last"], now["backlog"] > 100) == ("WAITING", None, True)
    watched.write("new.csv", BAD[0])
    watched.scan()
    assert (status(watched.client)["state"], status(watched.client)["backlog"] > 50) == (
        "ALARM",
        True,
    )
    assert ("old2", "alarm") in watched.seen()
    assert watched.sent() == [("alarm", "new", "alarm")]
    (old,) = watched.client.get("/api/verdicts?cycle_id=old2").json()
    assert datetime.fromisoformat(old["cycle_time"]).timestamp() == pytest.approx(
        MONTH_AGO + 2, abs=1
    )
    assert len(status(watched.client)["unanswered"]) == 1


def test_a_wrong_clock_mutes_no_alarm(watched):
    watched.start().scan()
    watched.write("new.csv", BAD[0], MONTH_AGO)
    watched.scan()
    assert watched.sent() == [("alarm", "new", "alarm")]


def test_existing_files_are_skipped_once_but_not_those_made_while_it_was_down(watched):
    watched.write("before.csv", BAD[0])
    assert watched.start(skip_existing=True).seen() == []
    watched.write("meanwhile.csv", BAD[1])
    assert watched.start(skip_existing=True).seen() == [("meanwhile", "alarm")]
    assert watched.sent() == [("alarm", "meanwhile", "alarm")]


@pytest.mark.parametrize("for_long", [False, True])
def test_a_locked_file_is_tried_again(watched, monkeypatch, for_long):
    watched.start().scan()
    watched.write("a.csv", GOOD[0])
    opened = Path.open

    def locked(path, *args, **kwargs):
        if path.name == "a.csv":
            raise PermissionError(13, "Permission denied")
        return opened(path, *args, **kwargs)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", locked)
        patch.setattr(source, "_LOCKED_S", 0 if for_long else 60)
        assert watched.seen() == watched.seen() == [("a", "unscored")] * for_long
    assert watched.seen() == [("a", "ok")]
    assert status(watched.client)["state"] == "OK"


def test_a_moved_file_is_not_judged_again(watched):
    watched.start()
    for name, cycle in zip("abc", GOOD, strict=False):
        watched.write(f"{name}.csv", cycle)
    assert len(watched.seen()) == 3
    (done := watched.folder / "done").mkdir()
    (watched.folder / "a.csv").rename(done / "a.ok.csv")
    shutil.copy(watched.folder / "b.csv", done)
    (watched.folder / "b.csv").unlink()
    watched.write("d.csv", GOOD[2])  # the same content as c, which is still there
    assert [name for name, _ in watched.start().seen()] == ["a", "b", "c", "d"]


def test_a_file_that_is_overwritten_or_removed_before_it_settles_is_still_judged(watched):
    watched.start(settle_s=60).scan()
    for name in ("last", "gone", "renamed"):
        watched.write(f"{name}.csv", strokes(1, name, dent=4)[0])
    assert watched.seen() == []
    watched.write("last.csv", GOOD[0])
    (watched.folder / "gone.csv").unlink()
    (watched.folder / "renamed.csv").rename(watched.folder / "final.csv")
    assert sorted(watched.seen()) == [("gone", "alarm"), ("last", "alarm")]
    assert "overwritten" in watched.client.get("/api/verdicts?cycle_id=last").json()[0]["notes"][0]
    assert sorted(watched.start().seen()[2:]) == [("final", "alarm"), ("last", "ok")]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [(slice(96, 104), "unscored"), (slice(99, 101), "unscored"), (slice(40, 41), "ok")],
)
def test_missing_values_at_the_peak_are_never_green(watched, rows, expected):
    values = GOOD[0].values.copy()
    values[rows, 0] = np.nan
    watched.write("a.csv", GOOD[0].replace(values=values))
    assert watched.start().seen() == [("a", expected)]
    (verdict,) = watched.verdicts()
    assert "missing values" in verdict["notes"][0]
    assert expected == "ok" or "force from 0.9" in verdict["error"]


def test_a_log_that_grows_by_cycles_gives_each_one_verdict(watched):
    watched.start().scan()
    (log := watched.folder / "log.csv").write_text("cycle,time,force,travel\n")
    for number, cycle in enumerate([GOOD[0], BAD[0], GOOD[1]]):
        with log.open("a") as file:
            file.writelines(
                f"{number},{n / 100},{a},{b}\n" for n, (a, b) in enumerate(cycle.values)
            )
        seen = watched.seen()
    assert [state for _, state in seen] == ["ok", "alarm", "ok"]
    assert watched.sent() == [("alarm", "log/1", "alarm")]


def test_teach_in_from_files_without_a_clock_and_with_descriptions_beside_them(watched):
    for cycle in strokes(13):
        write_csv(watched.folder / f"{cycle.id}.csv", cycle, time=False)
    for name in ("part0.json", "about.json"):
        (watched.folder / name).write_text('{"operator": "night shift"}')
    seen = watched.start(models=[], teach=12, overrides=["data.sample_rate=100"]).seen()
    assert [state for _, state in seen] == ["unscored"] * 12 + ["ok"]
    assert watched.station.running.in_use.model.reading["sample_rate"] == 100
