from datetime import datetime, timedelta

import numpy as np
import pytest

import ssmon
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import FitContext
from tests.monitor.samples import strokes


def creeping(count, rise, seed=0):
    return [
        cycle.replace(
            values=cycle.values * [1 + rise * n / 60, 1],
            start_time=datetime(2024, 1, 1) + timedelta(minutes=n),
        )
        for n, cycle in enumerate(strokes(count, seed=seed))
    ]


@pytest.mark.parametrize("detector", ["signature", "fingerprint", "peer-curve"])
def test_drifting_cycles_are_named_and_calibrated_in_blocks(detector, caplog):
    cycles = creeping(60, 0.4)
    blocked, plain = (
        ssmon.fit(cycles, detector=detector, alpha=0.1, calibration={"blocks": how})
        for how in ("auto", "never")
    )
    assert "drift already: the " in caplog.text
    assert "of force has gone from" in blocked.members[None].drift
    assert blocked.score(cycles[0]).limit > 1.1 * plain.score(cycles[0]).limit


def test_steady_cycles_do_not_drift():
    assert not any(ssmon.fit(creeping(24, 0, seed)).members[None].drift for seed in range(15))


@pytest.mark.parametrize("name", ["signature", "fingerprint"])
def test_a_block_is_scored_without_any_of_its_cycles(name):
    cycles = CycleSet.of([*strokes(16), *strokes(4, "alike", gain=1.5)])
    detector = ssmon.fit(cycles, detector=name, screening={"action": "skip"}).members[None].detector
    one_by_one, in_fours = (
        detector.block_scores(cycles, np.arange(20) // n, FitContext()) for n in (1, 4)
    )
    assert in_fours[16:].min() > 2 * one_by_one[16:].max()
