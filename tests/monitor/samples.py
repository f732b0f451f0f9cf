import time

from tests.helpers import milling

GOOD, BAD = milling(30, 3, faults=("breakage",), strength=4, seed=7)


def posted(cycle, rows=slice(None), **more):
    channels = dict(zip(cycle.channels, cycle.values[rows].T.tolist(), strict=True))
    return {"cycle_id": cycle.id, "sample_rate": cycle.rate_hz, "channels": channels, **more}


def eventually(check, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result
