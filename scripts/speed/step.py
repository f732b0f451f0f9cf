"""A training step of the paper's network in ssmon's loop, beside plain eager torch."""

import statistics
import time

import torch

from scripts.protocol import print_row
from ssmon.detectors.base import FitContext
from ssmon.detectors.common.networks.lenet import LeNet
from ssmon.detectors.common.training.loop import Recipe, train
from ssmon.detectors.ssmspc.pretext import PretextNetwork, losses
from tests.naive.network import Network, stepper

STEPS = 10


def main() -> None:
    batch = (torch.rand(8, 3, 128, 512), torch.randint(4, (8,)), torch.randint(6, (8,)))
    network, plain = PretextNetwork(LeNet(3, 128, 512), 4, 5), stepper(Network())
    tasks, rounds = ("transformation", "location"), []
    for _ in range(7):  # in turns, so that both meet the same load
        began = time.perf_counter()
        for _ in range(STEPS):
            plain(*batch)
        middle = time.perf_counter()
        train(
            network,
            lambda rng: [batch] * STEPS,
            lambda one: losses(network, tasks, one),
            Recipe(1, 1e-4, 1e-3),
            FitContext(),
        )
        rounds.append((middle - began, time.perf_counter() - middle))
    theirs, ours = (statistics.median(own) / STEPS for own in zip(*rounds, strict=True))
    beside = f"{theirs / ours:.2f} times plain eager torch ({theirs:.3f} s)"
    print_row(["A training step of the paper's network, batch 8", f"{ours:.3f} s", beside])


if __name__ == "__main__":
    main()
