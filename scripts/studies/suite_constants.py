"""Leave one set out: choose the default detector's settings on eleven of the suite's sets, and
measure them on the twelfth. It takes about ten minutes.

The candidates differ from the defaults in one key each. The best has the highest mean of `low` and
of the detected share, less five times the false alarms, over few and many cycles. The windows
stay on, as a plain fault must always alarm; the last rows show what they cost.
"""

from typing import Any, get_args

import numpy as np

from scripts.protocol import SUITE, print_row
from scripts.studies.suite import FIGURES, on_all_sets, print_means
from ssmon.detectors.signature.views import ViewName

DETECTOR: list[dict[str, Any]] = [
    {},
    *({"neighbours": share} for share in (0.2, 0.8)),
    *({"shared_variance": share} for share in (0.05, 0.5)),
    *({"window_margin": margin} for margin in (4, 10)),
    *({"without": [view]} for view in get_args(ViewName)),
]
CANDIDATES = [
    *({"detector": {"name": "signature", **changes}} for changes in DETECTOR),
    *({"screening": {"threshold": threshold}} for threshold in (3.5, 10)),
]


def main() -> None:
    print_row(["Settings", "Scenario", *FIGURES], header=True)
    tables = []
    for settings in CANDIDATES:
        tables.append(on_all_sets(**settings))
        print_means(str(settings), tables[-1])
    results = np.array(tables)
    merits = (results[:, :, :2] @ np.array([0.5, 0, -5, 0.5])).mean(axis=2)
    chosen = (merits.sum(axis=1, keepdims=True) - merits).argmax(axis=0)
    print_means("One set left out", results[chosen, np.arange(len(SUITE))])
    for name, number in zip(SUITE, chosen, strict=True):
        print(f"Without {name}: {CANDIDATES[number]}")
    print_means("No windows", on_all_sets(detector={"name": "signature", "window_margin": None}))


if __name__ == "__main__":
    main()
