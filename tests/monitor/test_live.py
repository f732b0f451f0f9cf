"""The real process: in a browser, and killed."""

import subprocess

import httpx
import pytest

from tests.helpers import SSMON, free_port, write_csv
from tests.monitor.samples import BAD, GOOD, eventually, posted, strokes


@pytest.fixture
def monitor(press, tmp_path):
    (tmp_path / "in").mkdir()
    port, processes = free_port(), []
    client = httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60)

    def answers():
        try:
            return client.get("/healthz").is_success
        except httpx.TransportError:
            return False

    def run(*words):
        options = [*(words or [press]), "--watch", "in", "--port", str(port), "--settle-s", "0.1"]
        processes.append(subprocess.Popen([*SSMON, "monitor", *options], cwd=tmp_path))
        eventually(answers)
        return processes[-1], client

    yield run
    for process in processes:
        process.kill()
        process.wait()


def test_after_kill_9_every_cycle_has_one_verdict_and_labels_are_there(monitor, tmp_path, cli):
    process, client = monitor()
    for cycle in GOOD[:20]:
        write_csv(tmp_path / f"in/{cycle.id}.csv", cycle)
    eventually(lambda: client.get("/api/verdicts").json())
    assert client.post("/api/verdicts/1/label", json={"answer": "normal"}).is_success
    process.kill()
    process.wait()
    for cycle in GOOD[20:]:
        write_csv(tmp_path / f"more/{cycle.id}.csv", cycle)
    cli("replay", "more", "--to", "in", "--every-s", "0")
    _, client = monitor()
    eventually(lambda: len(client.get("/api/verdicts").json()) >= len(GOOD))
    for how in ([], ["--stream"]):
        cli("replay", "more", "--to", client.base_url, "--every-s", "0", "--count", "1", *how)
    verdicts = client.get("/api/verdicts").json()
    assert sorted(verdict["cycle_id"] for verdict in verdicts[:-2]) == [cycle.id for cycle in GOOD]
    assert [(v["cycle_id"], v["error"]) for v in verdicts[-2:]] == [(GOOD[20].id, None)] * 2
    assert verdicts[0]["label"]["answer"] == "normal"


def test_from_alarm_to_label_in_two_taps(monitor, page):
    process, client = monitor()
    name = "<img src=x onerror=alert(1)>"
    page.goto(str(client.base_url))
    page.fill("#annotator", "night shift")
    client.post("/api/cycles", json=posted(GOOD[0]))
    page.wait_for_selector(".state.ok")
    client.post("/api/cycles", json=posted(BAD[0].replace(id=name)))
    page.click(".state.alarm")
    page.wait_for_selector("#band .scatterlayer .trace")
    assert page.inner_text("#cycle-name") == f"Alarm: {name}"
    page.click("#answers >> text=Tool breakage")
    label = eventually(lambda: client.get("/api/verdicts").json()[1]["label"])
    assert (label["answer"], label["kind"], label["annotator"]) == (
        "anomaly",
        "Tool breakage",
        "night shift",
    )
    client.post("/api/cycles?name=cut.h5", content=b"no")
    page.wait_for_selector(".state.unscored")
    assert page.locator(".chart .point").count() == 3
    process.kill()
    page.wait_for_selector("text=OFFLINE")


def test_from_teach_in_to_an_answered_change_and_the_engineers_settings(monitor, page, tmp_path):
    def make(cycles):
        for cycle in cycles:
            write_csv(tmp_path / f"in/{cycle.id}.csv", cycle)
            eventually(lambda c=cycle: client.get(f"/api/verdicts?cycle_id={c.id}").json())

    _, client = monitor("--teach", "20", "--pin", "4711")
    page.add_init_script(
        "const start = OscillatorNode.prototype.start;"
        "OscillatorNode.prototype.start = function (at) {"
        "  window.beeped = true; start.call(this, at); };"
    )
    page.goto(str(client.base_url))
    page.click("#annotator")
    make(strokes(20)[:6])
    page.wait_for_selector(".state.teaching >> text=6 of 20")
    eventually(lambda: page.locator("#overlay .scatterlayer .trace").count() == 12)
    make([*strokes(20)[6:], *strokes(3, "good")])
    page.wait_for_selector(".state.ok")
    assert not page.evaluate("window.beeped")
    make([*strokes(9, "new", gain=1.3), *strokes(1, "usual")])
    page.wait_for_selector(".state.alarm >> text=Latest cycle: usual0, OK")
    eventually(lambda: page.evaluate("window.beeped"))
    page.set_viewport_size({"width": 390, "height": 800})
    page.click(".notice.change button")
    page.wait_for_selector("#signal .scatterlayer .trace")
    assert (
        page.locator("#signal").bounding_box()["y"] < page.locator("#answers").bounding_box()["y"]
    )
    page.click("#answers >> text=Process adaptation")
    page.click("button:text-is('Review')")
    page.wait_for_selector("#proposal-effect >> text=9 earlier alarms would then pass")
    page.wait_for_selector("#proposal-curves .scatterlayer .trace")
    page.click("#accept")
    page.fill("#pin", "4711")
    page.click("#yes")
    page.wait_for_selector("text=answers: 9 good")
    make(strokes(2, "later", gain=1.3))
    page.wait_for_selector(".state.ok >> text=later1")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.click("#open-engineer")
    page.select_option("#alpha", "0.2")
    page.wait_for_selector("#alpha-preview .point")
    page.click("#add-window")
    page.fill("#windows [name=high]", "12")
    page.click("#set-windows")
    page.wait_for_selector("#question >> text=11 of the last 15 cycles")
    page.fill("#pin", "4711")
    page.click("#yes")
    page.wait_for_selector("#toast >> text=The windows are set")
    make(strokes(1, "high", gain=1.3))
    page.wait_for_selector(".state.alarm >> text=above the tolerance 12")
    page.click("#open-history")
    page.fill("[name=search]", "usual")
    page.click("#period button")
    page.wait_for_selector("#cycles >> text=usual0")
    page.click("#actions tr:has-text('tolerances') button")
    page.fill("#pin", "4711")
    page.click("#yes")
    page.wait_for_selector("#actions >> text=Undid: Set the tolerances")
