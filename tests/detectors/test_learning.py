"""Each network, with its shipped settings, beats its untrained self on its own objective.

The objective is measured on cycles that it has not seen. Only the images are cut to size.
"""

import copy

import numpy as np
import pytest
import torch

from ssmon.detectors.base import DETECTORS, FitContext
from ssmon.detectors.common.training import loop as training
from ssmon.detectors.common.training import objective
from ssmon.jobs.config import Reduce
from ssmon.settings import CONFIGS, preset
from tests.helpers import milling

GOOD = [cycle.cropped(780) for cycle in milling(48, duration_s=0.4)[0]]
# The other rows of these two differ only in the scorer.
SHARED = {
    f"{network}-{scorer}"
    for network in ("lenet", "rotnet")
    for scorer in ("pca", "kpca", "ocsvm", "iforest")
}


def shipped(name):
    return DETECTORS.create(Reduce(scales=50, bins=64).applied(preset("detector", name)))


NAMES = [
    name
    for name in sorted(file.stem for file in (CONFIGS / "detector").glob("*.yaml"))
    if name not in SHARED and (shipped(name).trains_network() or name == "dagmm")
]


def before_and_after(detector, monkeypatch):
    """Each phase's held-out loss. Both use the batches' own statistics, since a batch norm that
    has merely seen the data would otherwise pass for learning."""
    held_out, found, train = {}, {}, training.train

    def collect(network, batches, losses, recipe, context, phase="", validation=None):
        held_out[phase] = list(batches(np.random.default_rng(0)))
        network.eval()

    def measure(network, batches, losses, recipe, context, phase="", validation=None):
        def loss():
            state = copy.deepcopy(network.train().state_dict())
            with torch.no_grad(), training.seeded(0):
                mean = np.mean([losses(batch)["loss"].item() for batch in held_out[phase]])
            network.load_state_dict(state)
            network.eval()
            return mean

        before = loss()
        train(network, batches, losses, recipe, context, phase, validation)
        found[phase] = before, loss()

    for stand_in, cycles in ((collect, GOOD[24:]), (measure, GOOD[:24])):
        for module in (training, objective):
            monkeypatch.setattr(module, "train", stand_in)
        detector.fit(cycles, FitContext(seed=1))
    return found


@pytest.mark.parametrize("name", NAMES)
def test_training_lowers_the_held_out_loss(name, monkeypatch):
    found = before_and_after(shipped(name), monkeypatch)
    assert found
    assert all(after < before - 0.02 * abs(before) for before, after in found.values()), found


def test_a_network_that_does_not_train_fails_that_test(monkeypatch):
    idle = DETECTORS.create({"name": "deepant", "learning_rate": 1e-12})
    ((before, after),) = before_and_after(idle, monkeypatch).values()
    assert after == pytest.approx(before)
