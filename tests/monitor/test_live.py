"""The real process: in a browser, and killed."""

import subprocess

import httpx
import pytest

from tests.helpers import SSMON, free_port, write_csv
from tests.monitor.samples import BAD, GOOD, eventually, posted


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

    def run():
        options = ["--watch", "in", "--port", str(port), "--settle-s", "0.1"]
        processes.append(subprocess.Popen([*SSMON, "monitor", press, *options], cwd=tmp_path))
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
