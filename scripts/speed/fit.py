"""A warm fit of the default detector, with screening and limit, beside eight statistics and
scikit-learn's isolation forest on the same real cycles, with one thread each."""

import functools
import statistics
from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats
from sklearn.ensemble import IsolationForest
from threadpoolctl import threadpool_limits

import ssmon
from scripts.protocol import SUITE, bosch, print_row, screw, suite
from scripts.speed.timing import best_seconds
from ssmon.arrays import FloatArray
from ssmon.signal.features import eight_statistics


def by_scipy(values: FloatArray) -> FloatArray:
    """As most would write them."""
    measures = (np.mean, np.std, np.min, np.max, np.ptp, stats.iqr, stats.skew, stats.kurtosis)
    return np.nan_to_num([measure(values, axis=0) for measure in measures])


def forest(describe: Callable[[FloatArray], FloatArray], cycles: Sequence[ssmon.Cycle]) -> None:
    table = np.array([describe(cycle.values).ravel() for cycle in cycles])
    IsolationForest(random_state=0, contamination=0.05).fit(table)


def ranged(values: Sequence[float], digits: int = 1) -> str:
    low, middle, high = (f"{f(values):.{digits}f}" for f in (min, statistics.median, max))
    return f"{middle} ({low} to {high})"


def main() -> None:
    sets = [*map(suite, SUITE), screw(), bosch("OP07")]
    for count in (20, 300):
        own, ratios, planting = [], [], []
        for good in (cycles.labelled(bad=False) for cycles in sets):
            if len(good) < count:
                continue
            cycles = list(good[:count])
            own.append(best_seconds(functools.partial(ssmon.fit, cycles), 5))
            peers = (functools.partial(forest, way, cycles) for way in (by_scipy, eight_statistics))
            ratios.append([own[-1] / best_seconds(peer, 5) for peer in peers])
            model = ssmon.fit(cycles)
            assert model.limit
            planting.append(best_seconds(lambda m=model: m.with_limit(m.limit).sensitivity(), 1))  # type: ignore[misc]
        usual, tuned = (ranged(column) for column in zip(*ratios, strict=True))
        print_row(
            [
                f"A warm `ssmon.fit` on {count} cycles: median and range over {len(own)} real sets",
                f"{ranged(own, 2)} s; planting faults afterwards, {ranged(planting)} s",
                f"{usual} times as long as eight statistics by SciPy and an isolation forest; "
                f"{tuned} with ssmon's own, quicker statistics",
            ]
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
