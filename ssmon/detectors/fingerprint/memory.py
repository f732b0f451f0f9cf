"""All that is learned from the good cycles' descriptions, and which of them do not belong."""

import math
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import Arrays, FloatArray, IntArray
from ssmon.detectors.base import part_of, under
from ssmon.detectors.fingerprint.bank import Bank, Reading
from ssmon.detectors.fingerprint.scale import Scale
from ssmon.detectors.fingerprint.states import States


@dataclass(frozen=True)
class Memory:
    """`own_scores` are those of the good cycles, each against the others."""

    bank: Bank
    states: States | None
    usual: Arrays
    scale: Scale
    own_scores: FloatArray

    @classmethod
    def learn(cls, good: Arrays, pooling: float, timing: float, lone: float) -> "Memory":
        states = None
        if "relation" in good:
            states, misfit = States.learn(good["relation"])
            good = {**good, "relation": misfit}
        return cls._of(Bank(good, pooling, timing), states, lone)

    @classmethod
    def restored(cls, state: Arrays, pooling: float, timing: float, lone: float) -> "Memory":
        # Sorted, since a file keeps no order and sums round by theirs.
        bank = Bank(dict(sorted(part_of(state, "good").items())), pooling, timing)
        states = States(**part_of(state, "states")) if "relation" in bank.good else None
        scale = Scale.restored(part_of(state, "scale"), lone)
        return cls(bank, states, part_of(state, "usual"), scale, state["own_scores"])

    def state(self) -> Arrays:
        return {
            **under("good", self.bank.good),
            **under("states", vars(self.states) if self.states else {}),
            **under("usual", self.usual),
            **under("scale", self.scale.state()),
            "own_scores": self.own_scores,
        }

    def read(self, described: Arrays, own: IntArray | None = None) -> Reading:
        if self.states:
            described = {**described, "relation": self.states.misfit(described["relation"])}
        return self.bank.read(described, self.usual, own)

    def scores(self, described: Arrays, own: IntArray | None = None) -> FloatArray:
        return self.scale.scores(self.read(described, own))

    def oddness(self) -> FloatArray:
        """The good cycles' scores against all but the worst of them: a tenth, and some to spare.

        Bad cycles among the good ones widen every scale and vouch for each other, so that
        `own_scores` understates them. With most of them set aside, the rest show too.
        """
        count = max(math.ceil(len(self.bank) / 10), len(self.bank) // 7)
        first = np.sort(np.argsort(-self.own_scores)[:count])
        scores = self._against_all_but(first)
        second = np.sort(np.argsort(-scores)[:count])
        return scores if np.array_equal(first, second) else self._against_all_but(second)

    def _against_all_but(self, worst: IntArray) -> FloatArray:
        rest = self._of(self.bank.without(worst), self.states, self.scale.lone)
        aside = {name: good[worst] for name, good in self.bank.good.items()}
        scores = np.empty(len(self.bank))
        scores[np.delete(np.arange(len(scores)), worst)] = rest.own_scores
        scores[worst] = rest.scale.scores(rest.bank.read(aside, rest.usual))
        return scores

    @classmethod
    def _of(cls, bank: Bank, states: States | None, lone: float) -> "Memory":
        usual, reading = bank.learn()
        scale = Scale.of(reading.distances, lone)
        return cls(bank, states, usual, scale, scale.scores(reading))
