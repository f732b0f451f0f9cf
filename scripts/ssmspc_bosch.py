"""AUROC of SSMSPC on Bosch: the default, the literal recipe, and the steps between them."""

import argparse
from typing import Any

import numpy as np

from scripts.protocol import OPERATIONS, bosch, print_row, spread, trial

VARIANTS: dict[str, dict[str, Any]] = {
    "default": {"name": "ssmspc"},
    "untrained": {"name": "ssmspc", "epochs": 0},
    "paper": {"name": "ssmspc-paper"},
    "untrained, linear magnitude": {
        "name": "ssmspc",
        "epochs": 0,
        "scalogram": {"magnitude": "linear"},
    },
    "untrained, dense embedding": {"name": "ssmspc", "epochs": 0, "features": "embedding"},
    "untrained, mean as centre": {"name": "ssmspc", "epochs": 0, "centre": "mean"},
    "untrained paper": {"name": "ssmspc-paper", "epochs": 0},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="*", default=list(VARIANTS), help=", ".join(VARIANTS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print_row(["Variant", *OPERATIONS, "Bosch mean"], header=True)
    for name in arguments.variants:
        table = np.array(
            [
                [trial(bosch(op), seed, detector=VARIANTS[name]).auroc for op in OPERATIONS]
                for seed in range(arguments.seeds)
            ]
        )
        print_row([name, *map(spread, table.T), spread(table.mean(axis=1))])


if __name__ == "__main__":
    main()
