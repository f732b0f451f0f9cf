from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssmon import storage
from ssmon.cycles.cycle import Step
from ssmon.cycles.cycle_set import CycleSet
from ssmon.cycles.store import open_cycles, save_cycles
from ssmon.errors import InputError, StorageError
from tests.helpers import cycle_of

meta = st.dictionaries(st.text(max_size=5), st.text(max_size=5) | st.integers(), max_size=2)


@given(st.lists(st.tuples(st.integers(1, 90_000), st.integers(1, 3), meta), min_size=1, max_size=5))
def test_round_trip(tmp_path_factory, shapes):
    rng = np.random.default_rng(0)
    cycles = [
        cycle_of(
            rng.normal(size=(samples, width)),
            f"ü/{number}",
            meta=fields,
            label="bad",
            steps=(Step("all", 0, samples),),
            start_time=datetime(2024, 2, 29, 1, 2, 3, 4),
        )
        for number, (samples, width, fields) in enumerate(shapes)
    ]
    folder = tmp_path_factory.mktemp("set")
    save_cycles(CycleSet.of(cycles), folder)
    for stored, cycle in zip(open_cycles(folder), cycles, strict=True):
        assert vars(stored.info()) == vars(cycle.info())
        np.testing.assert_array_equal(stored.values, cycle.values)


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setitem(storage.VERSIONS, "cycles", 99)
        save_cycles(CycleSet.of([cycle_of([1, 2])]), tmp_path)
    with pytest.raises(StorageError, match="Upgrade ssmon"):
        open_cycles(tmp_path)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"channels": ("a",)}, "one column per channel"),
        ({"channels": ("a", "a")}, "twice"),
        ({"rate_hz": 0}, "above 0"),
        ({"label": "ok"}, "good, bad"),
    ],
)
def test_a_cycle_checks_itself(changes, cause):
    with pytest.raises(InputError, match=cause):
        cycle_of(np.ones((3, 2)), **changes)
