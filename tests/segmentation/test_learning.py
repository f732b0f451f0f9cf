import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ssmon
from ssmon.cycles.cycle import Step
from ssmon.cycles.cycle_set import CycleSet
from ssmon.evaluation.borders import border_f1, covering
from ssmon.segmentation.base import SEGMENTERS
from ssmon.signal.changepoints import changepoints
from ssmon.signal.compiled import left_to_right_path
from tests.helpers import cycle_of, write_csv
from tests.naive.changepoints import changepoints as plain_changepoints

SPECS = [{"name": name} for name in ("bocpd", "cprd", "gmm_fsm", "hmm")]
every_segmenter = pytest.mark.parametrize(
    "spec", [*SPECS, {"name": "cprd", "use": "hazard"}], ids=str
)


def vibration(seed, burst=False):
    """Four steps of different loudness, with their borders near 1, 2.5 and 3.2 s."""
    rng = np.random.default_rng(seed)
    borders = [0, *(np.array([2000, 5000, 6400]) + rng.integers(-60, 60, 3)).tolist(), 8000]
    loudness = np.repeat([0.1, 3.0, 1.0, 0.3], np.diff(borders))
    loudness[3200:3800] *= 6 if burst else 1
    steps = tuple(Step(str(a), a, b) for a, b in itertools.pairwise(borders))
    return cycle_of(loudness * rng.normal(size=8000), str(seed), 2000, steps=steps)


TRAIN = CycleSet.of(map(vibration, range(14)))


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_pruned_bocpd_finds_the_borders_of_the_plain_one(seed, features):
    rng = np.random.default_rng(seed)
    levels = np.cumsum(rng.choice([-1, 1], (4, features)), axis=0)
    blocks = np.repeat(levels, rng.integers(8, 30, 4), axis=0).astype(float)
    blocks += rng.normal(0, 0.1, blocks.shape)
    given = (blocks, np.full(features, 0.02), np.full(len(blocks), 0.01))
    assert changepoints(*given) == plain_changepoints(*given) != []


@given(st.integers(0, 10**6), st.booleans())
def test_the_viterbi_path_is_the_best_of_all(seed, whole):
    rng = np.random.default_rng(seed)
    densities, leaving = rng.normal(size=(7, 3)), rng.uniform(0.1, 0.9, 3)

    def likelihood(path):
        chances = np.where(np.diff(path), leaving[path[:-1]], 1 - leaving[path[:-1]])
        return densities[np.arange(7), path].sum() + np.log(chances).sum()

    paths = [np.cumsum([0, *moves]) for moves in itertools.product((0, 1), repeat=6)]
    best = max((p for p in paths if p[-1] == 2 or (p[-1] < 2 and not whole)), key=likelihood)
    assert left_to_right_path(densities, leaving, whole).tolist() == best.tolist()


@every_segmenter
def test_it_finds_the_steps_of_a_new_cycle(spec):
    cycle = vibration(99)
    found = SEGMENTERS.create(spec).fit(TRAIN, None).steps(cycle)
    assert border_f1(found, cycle.steps, cycle.samples) == 1
    assert covering(found, cycle.steps) > 0.95


@every_segmenter
@pytest.mark.parametrize("samples", [1, 5, 300])
def test_flat_and_short_cycles_are_covered_by_steps(spec, samples):
    cycles = CycleSet.of(cycle_of(np.ones((samples, 8)), str(n)) for n in range(3))
    steps = SEGMENTERS.create(spec).fit(cycles, None).steps(cycles[0])
    assert (steps[0].start, steps[-1].stop) == (0, samples)


def test_recurrence_drops_spurious_changepoints_and_the_detector_scores_them():
    odd = vibration(99, burst=True)
    counts = [len(SEGMENTERS.create(spec).fit(TRAIN, None).steps(odd)) for spec in SPECS[:2]]
    assert counts == [6, 4]
    for features in (["count"], ["distance"], ["probability"]):
        model = ssmon.fit(TRAIN, detector={"name": "changepoints", "features": features})
        assert model.score(odd).score > 3 * model.score(vibration(99)).score
        assert 1.5 < model.members[None].detector.explain(odd).regions[0].start_s < 2


def test_border_measures():
    true, found = (Step("", 0, 50), Step("", 50, 100)), (Step("", 0, 20), Step("", 20, 52))
    assert border_f1((*found, Step("", 52, 100)), true, 100) == pytest.approx(2 / 3)
    assert covering(found[:1], true) == pytest.approx(0.2)


def test_a_model_keeps_its_segmenter_and_judges_each_step(cli):
    for cycle in map(vibration, range(20)):
        write_csv(Path(f"data/{cycle.id}.csv"), cycle)
    write_csv(Path("new.csv"), vibration(99, burst=True))
    cli("segment", "data.path=data", "segmenter=cprd", "out=steps")
    borders = json.loads(Path("steps/metrics.json").read_text())["recurrent_borders_s"]
    assert borders == pytest.approx([1, 2.5, 3.2], abs=0.05)
    words = ["segmenter=cprd", "detector=envelope", "per_step=true", "split=deploy"]
    cli("fit-limits", "data.path=data", *words, "out=out")
    (verdict,) = cli("score", "out/model", "new.csv", "--json").json_lines()
    assert verdict["regions"][0]["step"] == "step 2"
    assert 1.4 < verdict["regions"][0]["start_s"] < 1.9
