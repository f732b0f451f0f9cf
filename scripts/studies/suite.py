"""Detectors on the suite's seven processes, beside its eight peers. It takes about half an hour.

`ssmon evaluate --config suite` runs the same splits and detectors as a tracked sweep.
"""

import argparse
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from scripts.protocol import SUITE, print_row, suite, trial
from ssmon.arrays import FloatArray
from ssmon.cycles.cycle_set import CycleSet
from ssmon.evaluation.splits import ScenarioSplit
from ssmon.jobs.catalogue import described

Scenario: TypeAlias = Literal["few", "many", "spoiled"]
SCENARIOS: tuple[Scenario, ...] = ("few", "many", "spoiled")
PEERS = tuple(name for name in described("detector") if name.startswith("peer-"))
ALPHA, SEEDS = 0.05, 3


def measured(cycles: CycleSet, **settings: Any) -> FloatArray:
    """Scenarios x (AUROC, false alarms, detected), as means over the seeds."""
    rows = [
        trial(cycles, seed, ScenarioSplit(scenario=scenario), alpha=ALPHA, **settings).figures()
        for scenario in SCENARIOS
        for seed in range(SEEDS)
    ]
    return np.reshape(rows, (len(SCENARIOS), SEEDS, -1)).mean(axis=1)


def print_means(results: Mapping[str, FloatArray]) -> None:
    """`results` holds sets x scenarios x figures."""
    print_row(["Detector", *(f"{name}: AUROC, false, detected" for name in SCENARIOS)], header=True)
    for name, table in results.items():
        print_row(
            [name, *("{:.1f}, {:.1f} %, {:.0f} %".format(*row) for row in table.mean(axis=0))]
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detectors", nargs="*", default=["fingerprint", "fusion", *PEERS])
    names = parser.parse_args().detectors
    results = {n: np.array([measured(suite(one), detector=n) for one in SUITE]) for n in names}
    print_means(results)
    columns = {names[0]: results[names[0]][:, :, 0]}
    if peers := [results[name][:, :, 0] for name in names if name in PEERS]:
        columns["Best peer"] = np.max(peers, axis=0)
    print()
    print_row([f"AUROC: {', '.join(SCENARIOS)}", *columns], header=True)
    for number, name in enumerate([*SUITE, "Mean"]):
        rows = (np.vstack([table, table.mean(axis=0)])[number] for table in columns.values())
        print_row([name, *(", ".join(f"{value:.1f}" for value in row) for row in rows)])


if __name__ == "__main__":
    main()
