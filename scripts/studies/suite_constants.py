"""Choose the default detector's settings, leaving one set out. It takes about half an hour.

For each of nine sets, the suite's seven with screw driving and Bosch, every setting gets the value
that does best on the other eight, with the other settings at their defaults. The detector with all
of those values is then measured on the set that was left out.
"""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from scripts.protocol import OPERATIONS, SUITE, bosch, print_row, scores, screw, suite, trial
from scripts.studies.hard_cases import planted
from scripts.studies.suite import ALPHA, SCENARIOS, SEEDS, print_means
from ssmon.arrays import FloatArray
from ssmon.detectors.fingerprint import Fingerprint
from ssmon.evaluation.splits import ScenarioSplit
from ssmon.model.screening import Screening

Choice: TypeAlias = frozenset[tuple[str, Any]]
SETS = (*SUITE, "screw", "bosch")
VALUES: dict[str, tuple[Any, ...]] = {
    "lone": (0.0, 0.15, 0.25, 0.4),
    "pooling": (0.05, 0.2, 0.5),
    "timing": (0.0, 0.05, 0.12),
    "tail": (1.6, 2.0, 2.4),
    "threshold": (4.0, 5.0, 6.5),
    "without": (None, *Fingerprint.views),
}
_MOST_FALSE = 7.0
DEFAULTS = {**Fingerprint().spec(), "threshold": Screening().threshold, "without": None}


def changes(values: dict[str, Any]) -> Choice:
    return frozenset((key, value) for key, value in values.items() if value != DEFAULTS[key])


@functools.cache
def measured(name: str, choice: Choice) -> FloatArray:
    """Scenarios x (AUROC, false alarms, detected, planted faults detected)."""
    detector = DEFAULTS | dict(choice)
    screening, without = {"threshold": detector.pop("threshold")}, detector.pop("without")
    detector["views"] = [view for view in detector["views"] if view != without]
    sets = (
        map(bosch, OPERATIONS) if name == "bosch" else [screw() if name == "screw" else suite(name)]
    )
    rows = []
    for cycles in sets:
        for seed in range(SEEDS):
            for scenario in SCENARIOS:
                how = ScenarioSplit(scenario=scenario)
                one = trial(cycles, seed, how, alpha=ALPHA, detector=detector, screening=screening)
                count = 6 if name == "bosch" else 30
                faults = [cycle for cycle, _ in planted(one.test.labelled(bad=False), seed, count)]
                rows.append([*one.figures(), 100 * np.mean(scores(one.model, faults) > one.limit)])
    return np.reshape(rows, (-1, len(SCENARIOS), 4)).mean(axis=0)


def merit(names: Sequence[str], choice: Choice) -> float:
    """In points of AUROC. Ten points of detections are worth two, or one for planted faults, and a
    point of false alarms above α costs a half. A value is ruled out if it takes them past 7 %."""
    auroc, false, detected, of_planted = np.mean([measured(n, choice) for n in names], axis=0).T
    usual = np.mean([measured(n, frozenset()) for n in names], axis=0)[:, 1]
    if false.max() > max(_MOST_FALSE, usual.max()):
        return -np.inf
    return np.mean(auroc + detected / 5 + of_planted / 10 - np.maximum(false - 100 * ALPHA, 0) / 2)


def chosen_on(names: list[str]) -> Choice:
    def best(key: str) -> Any:
        return max(VALUES[key], key=lambda value: merit(names, changes({key: value})))

    return changes({key: best(key) for key in VALUES})


def main() -> None:
    def words(choice: Choice) -> str:
        return ", ".join(f"{key} {value}" for key, value in sorted(choice)) or "the defaults"

    print_row(["Left out", "Chosen on the others", f"AUROC: {', '.join(SCENARIOS)}"], header=True)
    unseen = {}
    for name in SETS:
        choice = chosen_on([other for other in SETS if other != name])
        unseen[name] = measured(name, choice)
        print_row([name, words(choice), ", ".join(f"{x:.1f}" for x in unseen[name][:, 0])])
    print(f"\nChosen on all nine: {words(chosen_on(list(SETS)))}\n")
    means = {
        "Leave-one-set-out": [unseen[name] for name in SUITE],
        "The defaults": [measured(name, frozenset()) for name in SUITE],
    }
    print_means({caption: np.array(tables)[:, :, :3] for caption, tables in means.items()})
    print()
    print_row(["Change", "Merit on all nine, against the defaults"], header=True)
    for choice in filter(None, (changes({k: v}) for k, values in VALUES.items() for v in values)):
        print_row([words(choice), f"{merit(SETS, choice) - merit(SETS, frozenset()):+.2f}"])


if __name__ == "__main__":
    main()
