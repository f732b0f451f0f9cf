"""Deep SAD on labels that may be wrong (Reich 2019, Eq. 6.12)."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.cycles.cycle import CycleInfo
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.deep_sad import DeepSad
from ssmon.errors import InputError
from ssmon.labels.doubt import FEWEST_OF_EACH, checked_p_bad
from ssmon.labels.functions import Functions, described
from ssmon.labels.model import LabelModel


@dataclass(kw_only=True, eq=False)
class WeakSad(DeepSad):
    """Each label weighs as much as it is likely to be right. That is its field `p_bad`, if it has
    one. Else the given labels are checked against each other, or, if there are hardly any, the
    label model says. With `labels="all"`, cycles without a label get the likelier one."""

    name = "weak_sad"

    labels: Literal["all", "given"] = "all"
    functions: Functions = field(default_factory=Functions)

    def _labels(self, cycles: CycleSet) -> tuple[FloatArray, FloatArray]:
        given = super()._labels(cycles)[0]
        votes = np.column_stack([self.functions.fit(cycles).votes(cycles), given.astype(int)])
        if min(np.sum(given > 0), np.sum(given < 0)) >= FEWEST_OF_EACH:
            believed = checked_p_bad(np.hstack([votes[:, :-1], described(cycles)]), given)
        else:
            believed = LabelModel.fit(votes).p_bad(votes)
        p_bad = np.array(list(map(_stated, cycles.infos, believed)))
        found = np.where(p_bad > 0.5, -1, 1) * votes.any(axis=1) * (self.labels == "all")
        signs = np.where(given != 0, given, found)
        return signs, np.where(signs < 0, p_bad, 1 - p_bad)


def _stated(info: CycleInfo, otherwise: float) -> float:
    value = info.meta.get("p_bad", otherwise)
    if isinstance(value, str) or not 0 <= value <= 1:
        raise InputError(f"Cycle '{info.id}' has p_bad {value}. Give a number from 0 to 1.")
    return float(value)
