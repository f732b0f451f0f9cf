import numpy as np
import pytest

from ssmon.detectors.nearest_centroid import NearestCentroid
from tests.helpers import cycle_of


def bumps(first=30, second=70, height=1.0):
    time = np.arange(100)
    return cycle_of(
        np.exp(-(((time - first) / 4) ** 2)) + height * np.exp(-(((time - second) / 4) ** 2))
    )


GOOD = [bumps(30 + by, 70 + by) for by in (-1, 0, 0, 0, 1)]


def test_euclidean_is_the_distance_to_the_mean():
    detector = NearestCentroid(metric="euclidean").fit(GOOD)
    distance = np.linalg.norm(bumps(40).values - np.mean([c.values for c in GOOD], axis=0))
    assert detector.score(bumps(40)) * detector.state["unit"][0] == pytest.approx(distance)


@pytest.mark.parametrize(
    ("metric", "forgives"),
    [("euclidean", [0, 0]), ("aligned", [1, 0]), ("dtw", [1, 1]), ("soft_dtw", [1, 1])],
)
def test_what_each_metric_forgives(metric, forgives):
    detector = NearestCentroid(metric=metric).fit(GOOD)
    fault = detector.explain(bumps(height=1.6))
    shifted, warped = bumps(36, 76), bumps(24, 76)
    assert [detector.score(cycle) < fault.score for cycle in (shifted, warped)] == forgives
    assert fault.regions[0].start_s < 0.7 < fault.regions[0].end_s


def test_a_running_centroid_follows():
    detector = NearestCentroid(metric="euclidean", memory=0.25).fit(GOOD)
    new = bumps(height=1.2)
    assert detector.updated(new).score(new) == pytest.approx(0.75 * detector.score(new))
