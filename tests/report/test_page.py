from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.helpers import QUICK_SSMSPC, milling

MARKUP = "</script><img src=x onerror=alert(1)><a href='x'>%{x}"


def test_a_click_shows_the_cycle_offline_and_text_stays_text(cli, page):
    good, bad = milling(20, 2, strength=4, faults=("breakage",))
    tables = [
        pa.table(
            {
                "cycle": [f"{cycle.id}{MARKUP}"] * cycle.samples,
                "label": [cycle.label] * cycle.samples,
                "step": np.repeat(
                    [MARKUP + s.name for s in cycle.steps], [s.stop - s.start for s in cycle.steps]
                ),
                MARKUP: cycle.values[:, 0],
            }
        )
        for cycle in good + bad
    ]
    pq.write_table(pa.concat_tables(tables), "long.parquet")
    cli("run", "data.path=long.parquet", "data.sample_rate=2000", *QUICK_SSMSPC, "out=out")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(Path("out/report.html").absolute().as_uri())
    assert page.inner_text("#cycle-state") == "Alarm"
    assert MARKUP in page.inner_text("#regions li")
    assert page.inner_text("#reason").startswith(MARKUP)
    assert page.text_content("#signal .ytitle") == MARKUP
    assert page.text_content("#signal .annotation-text") == MARKUP + "approach"
    assert page.locator("#scalogram image").count() == 2
    assert page.locator("#roc .scatterlayer .trace").count() == 3

    box = page.locator("#chart .scatterlayer .trace").nth(1).locator(".point").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector("#chart .hovertext")
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector("#cycle-state:not(.alarm)")
    rows = pq.read_table("out/scores.parquet").to_pylist()
    first = next(row for row in rows if row["split"] == "test" and not row["alarm"])
    assert page.text_content("#cycle-name") == first["cycle_id"]
    assert page.locator("body img, .plotly a[href]").count() == 0
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [page.url]
