"""A stop or a failure, and the stored table of them."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from ssmon import storage

FILE = "events.parquet"
OPERATOR_STOP = "operator stop"
_SCHEMA = pa.schema(
    [
        ("time", pa.timestamp("us")),
        ("kind", pa.string()),
        ("tool", pa.string()),
        ("cycle_id", pa.string()),
        ("duration_s", pa.float64()),
    ]
)


class Event(NamedTuple):
    """It is placed by the cycle in which it happened, if that is given, and else by its time."""

    time: datetime | None
    kind: str
    tool: str | None = None
    cycle_id: str | None = None
    duration_s: float | None = None


def save_events(events: Iterable[Event], folder: Path) -> None:
    rows = [event._asdict() for event in events]
    storage.write_table(folder / FILE, "events", pa.Table.from_pylist(rows, _SCHEMA))


def open_events(folder: Path) -> list[Event]:
    return [Event(**row) for row in storage.read_table(folder / FILE, "events")[0].to_pylist()]
