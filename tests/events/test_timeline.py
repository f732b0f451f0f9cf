import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from ssmon.cycles.cycle import CycleInfo
from ssmon.cycles.event import Event, open_events
from ssmon.errors import InputError
from ssmon.events.evaluation import warning_metrics
from ssmon.events.timeline import Events, Timeline
from ssmon.simulate.lathe import shdr_lines

START = datetime(2024, 3, 5, 8)
INFOS = [
    CycleInfo(
        id=f"c{n}", channels=("a",), rate_hz=1, samples=30, start_time=START + timedelta(minutes=n)
    )
    for n in range(20)
]


def at(seconds, kind="break", **rest):
    return Event(START + timedelta(seconds=seconds), kind, **rest)


def test_only_cycles_that_had_ended_can_warn():
    events = [
        at(5 * 60 + 10),  # during c5
        at(12 * 60 + 45, tool="T1"),  # after c12
        at(15 * 60 + 5, "operator stop"),
        at(17 * 60 + 5, duration_s=4),
        at(9999),
    ]
    timeline = Timeline.of(INFOS, events, Events(ahead=2, guard=3), 0)
    infos = timeline.relabelled(INFOS)
    assert "".join((info.label or ".")[0] for info in infos) == "..ubbu....ubb..u...."
    alarms = np.isin(np.arange(20), [5, 8, 11, 15])
    found = warning_metrics(timeline, infos, alarms, 0)
    assert (found["recall"], found["recall_by_cycles_before"]) == (0.5, [0, 0.5])
    assert (found["lead_cycles"], found["lead_s"]) == (2, 75)
    assert found["false_warnings_per_1000"] == pytest.approx(1000 / 12)
    assert found["kinds"]["break at tool T1"] == {"events": 1, "recall": 1}
    assert warning_metrics(timeline, infos, alarms, 4)["events"] == 1


def test_odd_lengths_are_left_out():
    infos = [info.replace(samples=30 + n % 2 + 20 * (n == 15)) for n, info in enumerate(INFOS)]
    assert np.flatnonzero(Timeline.of(infos, [], Events(length_sigmas=1), 0).void).tolist() == [15]


@pytest.mark.parametrize(
    ("infos", "event", "cause"),
    [
        (INFOS, at(-7200), "time zones"),
        (INFOS, Event(None, "break", cycle_id="x"), "'x'"),
        ([INFOS[0].replace(start_time=None)], at(0), "no start time"),
    ],
)
def test_events_that_cannot_be_placed_are_explained(infos, event, cause):
    with pytest.raises(InputError, match=cause):
        Timeline.of(infos, [event], Events(), 0)


def ingested_events(cli, *words):
    cli("ingest", "data.path=data", *words)
    return open_events(next(Path("ssmon-work/artifacts/ingest").iterdir()))


def test_a_table_of_events_as_a_spreadsheet_saves_it(cli):
    Path("data").mkdir()
    Path("data/a.csv").write_text("time,x\n0,1\n1,2\n2,4\n")
    rows = "Zeit;Reason;Tool;Duration [min]\n"
    rows += "25.03.2024 08:10:00;Bruch;T5;1,5\n26.03.2024 09:00:00;Span;;\n"
    Path("data/stops.csv").write_text(rows, "utf-16")
    assert ingested_events(cli, "data.events=stops.csv") == [
        Event(datetime(2024, 3, 25, 8, 10), "Bruch", "T5", None, 90),
        Event(datetime(2024, 3, 26, 9), "Span"),
    ]


def test_stops_and_conditions_of_a_log(cli):
    Path("data").mkdir()
    lines = list(shdr_lines(80, 2, 1, 0))
    Path("data/lathe.shdr").write_text("".join(lines))
    events = ingested_events(cli, "data.events=mtconnect")
    faults = [(e.kind, e.tool, e.duration_s) for e in events if e.kind != "operator stop"]
    assert faults == [("fault of tool_monitor", "T505", 600)] * 2
    assert len(events) - 2 == sum("FEED_HOLD" in line for line in lines) > 0


@pytest.mark.parametrize("detector", ["detector=deepant", "detector=rocket_ocsvm"])
def test_planted_tool_failures_are_found_and_shuffled_ones_are_not(cli, page, detector):
    words = [
        "--config",
        "lathe",
        "simulate.good=500",
        "simulate.bad=12",
        "limit.alpha=0.05",
        detector,
    ]
    cli("run", *words, "report.max_cycles=3", "out=out")
    metrics = json.loads(Path("out/metrics.json").read_text())
    assert (metrics["events"]["recall"], metrics["auroc"] > 0.85) == (1, True)
    page.goto(Path("out/report.html").absolute().as_uri())
    assert page.locator("#events .bars .point").count() == 8
    assert "t-SNE" in page.locator("#embedding").text_content()
    assert page.locator("#groups .js-plotly-plot").count() >= 1
    cli("evaluate", *words, "events.shuffle=true", "out=out")
    assert json.loads(Path("out/metrics.json").read_text())["auroc"] < 0.75


def test_a_real_log_goes_to_a_report(cli, real_data):
    words = ["--config", "cover-op3", "data.events=mtconnect", "data.sample_rate=1"]
    assert "False warnings" in cli("run", *words, "detector=rocket_ocsvm").out
