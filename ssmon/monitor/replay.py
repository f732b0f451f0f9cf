"""Feed a monitor with recorded or simulated cycles, as a machine would."""

import json
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ssmon import storage
from ssmon.cycles.cycle import Cycle
from ssmon.errors import InputError
from ssmon.monitor.http import request
from ssmon.readers.find.files import find_files
from ssmon.readers.reader import read_all, scratch_writer
from ssmon.readers.settings import DataSettings
from ssmon.simulate.faults import FAULTS, plant_fault
from ssmon.simulate.milling import Milling

_PIECES = 10


def cycles_to_replay(path: str | None, sample_rate: float | None, count: int) -> Iterable[Cycle]:
    """Simulated ones come from the process of `ssmon run`, with a fault in every eighth."""
    if path:
        settings = DataSettings(path=path, sample_rate=sample_rate)
        return read_all(find_files(settings), settings, scratch_writer()).cycles.in_time_order()[
            :count
        ]
    return _simulated(count, int(time.time()))


def _simulated(count: int, seed: int) -> Iterator[Cycle]:
    rng = np.random.default_rng(seed)
    for number, cycle in enumerate(Milling(good=count, bad=0, seed=seed), 1):
        if number % 8 == 0:
            fault = list(FAULTS)[number // 8 % len(FAULTS)]
            cycle = plant_fault(
                cycle, fault, 1.0, rng, (cycle.steps[1].start, cycle.steps[-2].stop)
            )
        yield cycle


def replay(
    cycles: Iterable[Cycle], to: str, every_s: float, stream: bool, token: str | None
) -> Iterator[str]:
    """Yields each cycle's id once it is out. `to` is a watched folder, or a monitor's address."""
    for cycle in cycles:
        name = "/".join(part.strip(".") or "_" for part in cycle.id.split("/")) + ".parquet"
        if not to.startswith(("http://", "https://")):
            with storage.replacing(Path(to) / name) as draft:
                draft.write_bytes(as_file(cycle))
        elif stream:
            for number, rows in enumerate(np.array_split(cycle.values, _PIECES), 1):
                channels = dict(zip(cycle.channels, rows.T.tolist(), strict=True))
                body = {"cycle_id": cycle.id, "sample_rate": cycle.rate_hz, "channels": channels}
                _post(
                    to, "", json.dumps({**body, "more": number < _PIECES}).encode(), "json", token
                )
                time.sleep(every_s / _PIECES)
        else:
            _post(to, f"?name={quote(name)}", as_file(cycle), "octet-stream", token)
        yield cycle.id
        time.sleep(0 if stream and "://" in to else every_s)


def as_file(cycle: Cycle) -> bytes:
    columns = {"time": np.arange(cycle.samples) / cycle.rate_hz}
    columns |= dict(zip(cycle.channels, cycle.values.T, strict=True))
    steps = np.full(cycle.samples, "", object)
    for step in cycle.steps:
        steps[step.start : step.stop] = step.name
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table({**columns, "step": steps}), sink)
    return bytes(sink.getvalue())


def _post(url: str, query: str, body: bytes, kind: str, token: str | None) -> None:
    headers = {
        "Content-Type": f"application/{kind}",
        **({"Authorization": f"Bearer {token}"} if token else {}),
    }
    status, answer = request(f"{url.rstrip('/')}/api/cycles{query}", body, headers)
    if status != 200:
        raise InputError(
            f"The monitor answers with status {status}: {answer[:300].decode(errors='replace')}"
        )
