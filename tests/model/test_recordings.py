from datetime import datetime, timedelta

import numpy as np
import pytest

import ssmon
from ssmon.errors import ConfigError, InputError
from ssmon.model.recordings import recordings
from tests.helpers import cycle_of


def recorded(count, seed):
    """Simulated: each recording has a shape of its own, which its four cycles share."""
    rng = np.random.default_rng(seed)
    return [
        cycle_of(shape + rng.normal(0, 0.05, 64), f"{n}-{k}", meta={"recording": n})
        for n, shape in enumerate(rng.normal(size=(count, 64)).cumsum(axis=1))
        for k in range(4)
    ]


@pytest.mark.parametrize(
    "settings", [{}, {"detector": "peer-curve"}, {"calibration": {"method": "holdout"}}]
)
def test_alpha_holds_on_new_recordings_only_if_they_are_left_out_together(settings):
    def false_alarms(together):
        calibration = {**settings.get("calibration", {}), "together": together}
        model = ssmon.fit(recorded(20, 0), alpha=0.05, **{**settings, "calibration": calibration})
        return np.mean([verdict.alarm for verdict in model.score_all(recorded(40, 1)[::4])])

    assert false_alarms("auto") <= 0.2 < 0.4 <= false_alarms("none")


def test_files_and_days_are_found_and_a_folder_is_not_a_recording():
    def infos(**changes):
        return [cycle_of([1.0]).replace(**{k: f(n) for k, f in changes.items()}) for n in range(12)]

    pairs = [n // 2 for n in range(12)]
    cut = infos(id=lambda n: f"log{n // 2}/{n}", meta=lambda n: {"cycle": n})
    assert recordings(cut, "auto", False).tolist() == pairs
    assert recordings(infos(id=lambda n: f"folder{n // 2}/{n}"), "auto", False) is None
    dated = infos(start_time=lambda n: datetime(2024, 1, 1) + timedelta(hours=12 * n))
    assert recordings(dated, "auto", True).tolist() == pairs
    assert recordings(dated, "auto", False) is None
    with pytest.raises(InputError, match="no field 'batch'"):
        recordings(cut, "batch", False)
    with pytest.raises(ConfigError, match="the same batch"):
        recordings(infos(meta=lambda n: {"batch": 1}), "batch", False)
