"""A warm verdict against the cycle's duration, and the service with a long journal."""

import itertools
import sys
import tempfile
from pathlib import Path

from starlette.testclient import TestClient

import ssmon
from scripts.protocol import print_row
from scripts.speed.scalogram import paper_sized_cycle
from scripts.speed.timing import best_seconds, peak_megabytes
from ssmon.cycles.export import as_file
from ssmon.monitor.options import Options
from ssmon.monitor.service import Service
from ssmon.monitor.web.app import create_app


def page_refresh(folder: Path) -> float:
    """The seconds of the two requests that the page makes each second."""
    service = Service(Options(models=[folder / "line"], state=folder / "state"))
    client = TestClient(create_app(service), "http://127.0.0.1")
    paths = ("/api/status", "/api/verdicts?limit=100&model=line")
    seconds = best_seconds(lambda: [client.get(path).raise_for_status() for path in paths], 10)
    service.stop()
    return seconds


def main() -> None:
    cycles = [
        ssmon.Cycle(id=str(n), values=paper_sized_cycle(n), channels=("x", "y", "z"), rate_hz=2000)
        for n in range(10)
    ]
    with tempfile.TemporaryDirectory() as name:
        folder, numbers, content = Path(name), itertools.count(), as_file(cycles[9])
        ssmon.fit(cycles[:9]).save(folder / "line")
        options = Options(models=[folder / "line"], state=folder / "state", accept_repeats=True)
        service = Service(options)
        client = TestClient(create_app(service), "http://127.0.0.1")

        def post() -> None:
            (verdict,) = client.post(
                f"/api/cycles?name={next(numbers)}.parquet", content=content
            ).json()
            assert verdict["score"] is not None

        seconds, duration_s = best_seconds(post, 5), cycles[9].duration_s
        work = f"Upload to journalled verdict, {duration_s:.0f} s × 3 channels × 2 kHz"
        print_row([work, f"{seconds:.2f} s", f"{100 * seconds / duration_s:.2f} % of the cycle"])
        body = service.journal.verdict(1) or {}
        service.stop()
        cells = []
        for count in (1000, 100_000):
            service = Service(options)
            with service.journal.transaction():
                for number in range(service.journal.last_seq(), count):
                    service.journal.record("line", str(number), body, None)
            service.stop()
            peak = peak_megabytes([sys.executable, "-m", "scripts.speed.monitor", name])
            cells.append(f"{1000 * page_refresh(folder):.0f} ms and {peak:.0f} MB")
        print_row(
            ["The page's refresh at 100,000 journalled cycles", cells[1], f"At 1,000: {cells[0]}"]
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        page_refresh(Path(sys.argv[1]))
    else:
        main()
