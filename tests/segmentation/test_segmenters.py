import numpy as np
import pytest

from ssmon.cycles.cycle import Step
from ssmon.errors import InputError
from ssmon.segmentation.nc_lines import NcLines
from ssmon.segmentation.schedule import Schedule
from tests.helpers import cycle_of


def test_a_schedule_ends_with_the_cycle():
    steps = Schedule(starts_s={"late": 5, "cut": 0.25, "idle": 0}).steps(cycle_of(np.ones(100)))
    assert steps == (Step("idle", 0, 25), Step("cut", 25, 100))


def test_nc_lines_merge_into_named_steps():
    lines = ["N10", "20", "G0 X1", "N100 G81", "110", "20"]
    cycle = cycle_of(np.ones(6), steps=tuple(Step(n, at, at + 1) for at, n in enumerate(lines)))
    segmenter = NcLines(first_line={"facing": 10, "drilling": 100})
    steps = segmenter.steps(cycle)
    assert steps == (Step("facing", 0, 3), Step("drilling", 3, 5), Step("facing", 5, 6))
    assert segmenter.steps(cycle.replace(steps=steps)) == steps
    with pytest.raises(InputError, match=r"data\.step"):
        segmenter.steps(cycle_of(np.ones(6)))
