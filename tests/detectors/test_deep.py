import json
from pathlib import Path

import numpy as np
import pytest
import torch

import ssmon
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import DETECTORS, FitContext
from ssmon.detectors.common.networks.curve_encoders import Residual, encoder
from ssmon.detectors.common.networks.curve_losses import Sphere
from ssmon.detectors.common.training.loop import Recipe, train
from ssmon.errors import ConfigError, InputError
from ssmon.evaluation.metrics import auroc
from tests.helpers import cycle_of, milling, write_csv

GOOD, BAD = milling(30, 4, faults=("chatter",), strength=3)


@pytest.mark.parametrize("kind", ["mlp", "fcn", "conv", "tcn"])
@pytest.mark.parametrize("name", ["autoencoder", "vae", "deep_svdd"])
def test_each_encoder_learns_under_each_loss(name, kind):
    context = FitContext()
    detector = DETECTORS.create({"name": name, "encoder": kind, "epochs": 12}).fit(
        GOOD[:22], context
    )
    losses = [row["loss"] for row in context.history if "loss" in row]
    scores = np.array([detector.score(cycle) for cycle in GOOD[22:] + BAD])
    assert losses[-1] < losses[0]
    assert auroc(scores, np.arange(12) >= 8) > 0.9
    assert not [n for n, _ in encoder(kind, 1, 64, 8).named_parameters() if "bias" in n]


def test_a_tcn_block_does_not_look_ahead():
    block, curves = Residual(2, 7, 2).eval(), torch.randn(1, 2, 64)
    assert torch.allclose(block(curves)[..., :40], block(curves[..., :40]), atol=1e-5)


def test_the_losses_are_the_thesiss():
    sphere, curves = Sphere("mlp", 1, 8, 4, None).eval(), torch.randn(10, 1, 8)
    squares = sphere(curves).detach().numpy()
    cycles = CycleSet.of(
        cycle_of([n, 1], str(n), label=label, meta={"p_bad": chance})
        for n, (label, chance) in enumerate([("bad", 0.6), ("good", 0.1), *[(None, 0)] * 8])
    )
    weak = DETECTORS.create({"name": "weak_sad", "eta": 2, "labels": "given"})
    loss = sphere.loss(curves, *map(torch.tensor, weak._targets(cycles)))
    labelled = 2 / (0.6 + 0.9) * 2 * (0.6 / (squares[0] + 1e-6) + 0.9 * squares[1])
    assert loss.item() == pytest.approx((squares[2:].sum() + labelled) / 10, 1e-4)
    sphere.nu = 0.2
    best = min(r + np.maximum(squares - r, 0).mean() / 0.2 for r in squares)
    assert sphere.loss(curves, None, None).item() == pytest.approx(best, 1e-4)
    with pytest.raises(InputError, match="p_bad 7"):
        weak._targets(cycles.with_infos(i.replace(meta={"p_bad": 7}) for i in cycles.infos))


def test_a_collapsed_sphere_is_reported():
    spec = {"name": "deep_svdd", "weight_decay": 1e8, "learning_rate": 0.03, "epochs": 200}
    with pytest.raises(ConfigError, match="collapsed"):
        DETECTORS.create(spec).fit(GOOD[:6])


@pytest.mark.parametrize("killed_at", [None, 4, 7])
def test_early_stopping_goes_back_to_the_best_weights_even_after_a_kill(tmp_path, killed_at):
    def run(stop):
        network, context, epochs = (
            torch.nn.Linear(1, 1, False),
            FitContext(checkpoints=tmp_path),
            [],
        )
        torch.nn.init.zeros_(network.weight)

        def batches(rng):
            epochs.append(1)
            if len(epochs) == stop:
                raise KeyboardInterrupt
            return [(torch.tensor(9.0),)]

        def losses(batch):
            return {"loss": (network.weight.sum() - batch[0]).abs()}

        train(network, batches, losses, Recipe(999, 0.1, 0, 3), context, "", (torch.tensor(0.5),))
        return network.weight.item(), len(context.history)

    if killed_at:
        with pytest.raises(KeyboardInterrupt):
            run(killed_at)
    assert run(None) == (pytest.approx(0.5, abs=0.01), 8)


def bumps(count, seed):
    """Good cycles vary widely in one bump. A third have a small second one, and are bad."""
    rng, time = np.random.default_rng(seed), np.linspace(0, 1, 64)
    for n in range(count):
        wide, small = (np.exp(-(((time - at) / 0.08) ** 2)) for at in (0.3, 0.7))
        values = rng.normal(5, 1) * wide + 0.5 * (n % 3 == 0) * small + rng.normal(0, 0.05, 64)
        yield cycle_of(values, f"{seed}-{n}", label="good" if n % 3 else "bad")


def test_a_few_labels_reveal_a_fault_that_hides_among_unlabelled_cycles():
    taught = [c if n < 20 else c.replace(label="unlabelled") for n, c in enumerate(bumps(150, 0))]
    found = {}
    for name in ("deep_svdd", "deep_sad", "weak_sad"):
        model = ssmon.fit(taught, detector={"name": name, "encoder": "mlp"})
        known = {row.cycle_id for row in model.members[None].known}
        assert known <= {cycle.id for cycle in taught if cycle.label == "good"}
        scores = np.array([verdict.score for verdict in model.score_all(bumps(60, 1))])
        found[name] = auroc(scores, np.arange(60) % 3 == 0)
    assert found["deep_svdd"] < 0.9 < found["deep_sad"]
    assert found["weak_sad"] > found["deep_svdd"]


def test_unlabelled_cycles_count_in_no_metric_and_the_report_has_the_embedding(cli, page):
    for n, cycle in enumerate(bumps(90, 0)):
        write_csv(Path("data", cycle.label if n < 45 else "unlabelled", f"{n}.csv"), cycle)
    out = cli("run", "data.path=data", "detector=deep_sad", "detector.epochs=3", "out=out").out
    assert "30 good, 15 bad, 45 marked unlabelled" in out
    metrics = json.loads(Path("out/metrics.json").read_text())
    assert (metrics["bad_cycles"], metrics["good_cycles"] < 20) == (7, True)
    page.goto(Path("out/report.html").absolute().as_uri())
    assert page.locator("#embedding .legendtext").all_text_contents() == [
        "Unlabelled",
        "Good",
        "Bad",
    ]
