"""ROCKET beside sktime's, with as many kernels and one thread each."""

import functools

import numpy as np
from sktime.transformations.panel.rocket import Rocket

from scripts.protocol import print_row
from scripts.speed.timing import best_seconds
from ssmon.signal.rocket import random_kernels, transform

KERNELS = 10_000


def main() -> None:
    ratios = []
    for points in (40, 250):
        series = np.random.default_rng(0).normal(size=(20, 5, points)).astype(np.float32)
        kernels, peer = random_kernels(KERNELS, 5, points, 0), Rocket(KERNELS, False, n_jobs=1)
        theirs = best_seconds(functools.partial(peer.fit(series).transform, series))
        ours = best_seconds(functools.partial(transform, series, kernels))
        ratios.append(f"{theirs / ours:.1f}")
    work = "ROCKET, 10,000 kernels on 20 windows of 5 × 40 and of 5 × 250"
    print_row([work, f"{ours:.2f} s for the longer", f"{' and '.join(ratios)} times sktime's"])


if __name__ == "__main__":
    main()
