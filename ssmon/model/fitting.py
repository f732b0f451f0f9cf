"""From good cycles to a model that lacks only its limit."""

import dataclasses
from dataclasses import dataclass, field

from ssmon import storage
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import Detector, FitContext, Screens
from ssmon.errors import SsmonError, TooFewCycles
from ssmon.model.calibration import Calibration, scored
from ssmon.model.model import Model, in_group
from ssmon.model.screening import Screening
from ssmon.segmentation.base import Segmenter
from ssmon.segmentation.given import Given

_FEWEST_KNOWN = 6


@dataclass(frozen=True, kw_only=True)
class Plan:
    detector: Detector
    calibration: Calibration = field(default_factory=Calibration)
    screening: Screening = field(default_factory=Screening)
    segmenter: Segmenter = field(default_factory=Given)
    group_by: str | None = None

    def fit(self, good: CycleSet, validation: CycleSet, context: FitContext) -> Model:
        """`validation` cycles, good or bad, are only scored, for limits that use labels."""
        if not len(good):
            raise TooFewCycles("There is no good cycle to learn from. Check the labels and split.")
        members = {}
        suspects: list[str] = []
        apart: list[str] = []
        checked, examples = self.groups(validation), self.groups(context.examples)
        for group, given in self.groups(good).items():
            cycles, unlabelled = known_good(given)
            others = CycleSet([*examples.get(group, CycleSet([])).entries, *unlabelled.entries])
            folder = context.checkpoints and context.checkpoints / storage.digest(group)
            validated = checked.get(group, CycleSet([]))
            own = dataclasses.replace(
                context,
                checkpoints=folder,
                history=[],
                examples=others,
                held_out=validated.labelled(bad=False),
            )
            try:
                kept, odd, rare, done = self.screening.sift(self.detector, cycles)
                member = self.calibration.fit(self.detector, kept, own, done)
            except SsmonError as error:
                raise in_group(error, self.group_by, group) from None
            extra = scored(member.detector, validated, "validation")
            if len(kept) < len(cycles) and isinstance(self.detector, Screens):
                share = len(member.scores.calibration) / len(kept)
                extra += scored(member.detector, odd.spread(round(share * len(odd))), "dropped")
            members[group] = dataclasses.replace(member, known=(*member.known, *extra))
            suspects += [info.id for info in odd.infos]
            apart += [info.id for info in rare.infos]
            prefix = f"{group}/" if group else ""
            context.history.extend(
                {name if name == "epoch" else prefix + name: value for name, value in row.items()}
                for row in own.history
            )
        model = Model(
            members,
            self.segmenter,
            self.group_by,
            reading=good.reading,
            suspects=tuple(suspects),
            apart=tuple(apart),
        )
        return model.with_probes(good)

    def warnings(self, model: Model) -> list[str]:
        """What the user should know of the `model` that this plan has made."""
        doubts = [
            f"For '{group}': {doubt}" if group else doubt
            for group, member in model.members.items()
            for doubt in member.detector.doubts()
        ]
        drifts = [
            f"The training cycles{f' of {group}' if group else ''} drift already: {member.drift}. "
            "Expect more false alarms as that goes on, until they are answered in the monitor."
            for group, member in model.members.items()
            if member.drift
        ]
        return [*self.screening.warnings(model, self.detector), *doubts, *drifts]

    def groups(self, cycles: CycleSet) -> dict[str | None, CycleSet]:
        return cycles.grouped(self.group_by)


def known_good(cycles: CycleSet) -> tuple[CycleSet, CycleSet]:
    """The cycles to take as good, and the unlabelled ones. These stand in if few are good."""
    marked = [info.label == "unlabelled" for info in cycles.infos]
    if marked.count(False) < _FEWEST_KNOWN:
        return cycles, CycleSet([])
    good, others = (
        cycles.take(n for n, mark in enumerate(marked) if mark == wanted)
        for wanted in (False, True)
    )
    return good, others
