from dataclasses import dataclass

import numpy as np

import ssmon
from ssmon.detectors.base import Band, FitContext, band_of
from ssmon.detectors.per_step import PerStep
from ssmon.model.judge import Judge
from tests.helpers import quick_detector
from tests.monitor.samples import strokes

STEPS = (ssmon.Step("down", 0, 100), ssmon.Step("up", 100, 200))


@dataclass(kw_only=True, eq=False)
class Own(ssmon.Detector):
    """It names no capability, and uses each."""

    name = "own"
    online = True

    def _fit(self, cycles, context):
        return {"seen": np.array(0)}

    def _explain(self, cycle):
        return ssmon.Finding(float(cycle.values.max() + 100 * self.state["seen"]))

    def _follow(self, cycles):
        return super()._follow(cycles)[0], self._with({"seen": self.state["seen"] + len(cycles)})

    def _band(self, cycle, limit):
        return Band(*[cycle.values] * 4)

    def early(self, beginning, limit):
        return super().early(beginning, limit) or ssmon.Region(0, 1)

    def paper_limit(self):
        return 50.0


def test_a_users_subclass_has_every_capability_without_naming_it():
    cycles = strokes(6)
    model = ssmon.fit(cycles, detector=Own(), limit="paper")
    judge, detector = Judge(model, learn=True), model.members[None].detector
    assert [judge(cycle).alarm for cycle in cycles[:2]] == [False, True]
    assert judge.early(cycles[0]) == ("own", ssmon.Region(0, 1))
    assert band_of(detector, cycles[0], 1).curve is not None
    assert (detector.embedding(cycles[0]), detector.t2_dimensions()) == (None, None)


def test_per_step_is_online_and_has_details_where_its_detector_is_and_has():
    each = {"name": "matrix_profile"}
    model = ssmon.fit(strokes(60, steps=STEPS), detector={"name": "per_step", "each": each})
    new = strokes(40, "new", hum=0.5, steps=STEPS)
    fixed, online = list(model.score_all(new)), list(Judge(model, learn=True).all(new))
    assert online[-1].score < fixed[-1].score / 2
    assert [verdict.score for verdict in map(Judge(model, learn=True), new)] == [
        verdict.score for verdict in online
    ]
    assert {key.partition("/")[0] for key in online[0].details} > {"down", "up"}


def test_per_step_logs_each_steps_losses():
    context = FitContext()
    PerStep(each=quick_detector("autoencoder", 1).spec()).fit(strokes(5, steps=STEPS), context)
    assert {"down/loss", "up/loss"} <= {key for row in context.history for key in row}
