"""False alarms and detections of each limit on screw driving, by the number of good cycles."""

import numpy as np

import ssmon
from scripts.protocol import Trial, print_row, screw
from scripts.studies.targets import rates
from ssmon.limits.base import LIMITS

DRAWS = 20


def drawn(count: int, seed: int) -> Trial:
    rng = np.random.default_rng(seed)
    good, bad = (
        rng.permutation(np.flatnonzero([i.is_bad == b for i in screw().infos])) for b in (0, 1)
    )
    model = ssmon.fit(screw().take(good[:count]), screening={"action": "skip"})
    test = screw().take(np.sort([*good[count : count + 400], *bad[:50]]))
    scores = np.array([model.members[None].detector.score(cycle) for cycle in test])
    return Trial(model, test, scores, np.array([info.is_bad for info in test.infos]))


def main() -> None:
    names = ("conformal", "kde", "quantile", "sigma", "hotelling")
    print_row(["Good cycles", "α", *names], header=True)
    for count in (10, 30, 100):
        trials = [drawn(count, seed) for seed in range(DRAWS)]
        for alpha in (0.01, 0.05):
            pairs = (rates(trials, LIMITS.create({"name": n, "alpha": alpha})) for n in names)
            print_row([count, f"{100 * alpha:g} %", *(f"{a:.1f} / {b:.0f}" for a, b in pairs)])


if __name__ == "__main__":
    main()
