"""AUROC of `ssmspc` on the suite, Bosch and screw driving, trained and untrained."""

import argparse
import time
from typing import Any

import numpy as np

from scripts.protocol import OPERATIONS, SEVEN, bosch, print_row, screw, spread, suite, trial
from ssmon.evaluation.splits import ScenarioSplit

VARIANTS: dict[str, dict[str, Any]] = {
    "ssmspc": {"name": "ssmspc"},
    "untrained": {"name": "ssmspc", "epochs": 0},
}
_SHORT = 300  # samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    few, many = ScenarioSplit(scenario="few"), ScenarioSplit(scenario="many")
    columns = {
        "Suite, few": [(suite(name), few) for name in SEVEN],
        "Suite, many": [(suite(name), many) for name in SEVEN],
        "Bosch": [(bosch(operation), many) for operation in OPERATIONS],
        "Screw, many": [(screw(), many)],
    }
    print_row(["Variant", *columns, "CPU s a split, short cycles"], header=True)
    for name, spec in VARIANTS.items():
        cells, seconds = [], []
        for cases in columns.values():
            table = np.empty((len(seeds), len(cases)))
            for seed, number in np.ndindex(table.shape):
                (cycles, how), began = cases[number], time.process_time()
                table[seed, number] = trial(cycles, seed, how, detector=spec).auroc
                seconds += [time.process_time() - began] * (cycles.infos[0].samples < _SHORT)
            cells.append(spread(table.mean(axis=1)))
        print_row([name, *cells, f"{np.median(seconds):.1f} (at most {max(seconds):.1f})"])


if __name__ == "__main__":
    main()
