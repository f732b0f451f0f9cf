"""Cycles that an operator has confirmed as good since the fit."""

import functools
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.detectors.fingerprint.bank import Bank, Reading, floored, in_time
from ssmon.detectors.fingerprint.warped import Warped

_MOST_BLENDED = 8


@dataclass(frozen=True)
class Vouched:
    """Each distance counts from the nearer of the `bank` and these cycles, in the bank's units.

    They do not join the bank. Operators answer alarms, so these are the rarest of the good cycles,
    and as a sample they would widen every scale a little more with each answer.
    """

    bank: Bank
    good: Arrays

    def eased(self, reading: Reading, described: Arrays, usual: Arrays) -> Reading:
        distances: Arrays = {}
        evidence: Arrays = {}
        for name, view in self.bank.views.items():
            if isinstance(view, Warped):
                left = self._warped[name].read(described[name], usual[name], None)
                distances |= in_time(name, left)
                evidence[name] = left.evidence
            else:
                weights = view.weights(None)[0]
                apart = [_from_blend(one, self.good[name], weights) for one in described[name]]
                distances[name] = floored(name, np.array(apart))
        nearer = {part: np.minimum(far, distances[part]) for part, far in reading.distances.items()}
        return Reading(nearer, evidence, reading.dead)

    @functools.cached_property
    def _warped(self) -> dict[str, Warped]:
        return {
            name: view.with_more(self.good[name])
            for name, view in self.bank.views.items()
            if isinstance(view, Warped)
        }


def _from_blend(one: FloatArray, good: FloatArray, weights: FloatArray) -> FloatArray:
    """By channel. A blend of few cycles scatters itself, and that share is taken out."""
    apart = np.sqrt(((good - one) ** 2 * weights).sum(axis=2)).sum(axis=1)
    nearest = apart.argsort()[:_MOST_BLENDED]
    shares = (apart[nearest] <= 2 * apart[nearest[0]]) / np.arange(1, len(nearest) + 1)
    shares /= shares.sum()
    left = one - np.tensordot(shares, good[nearest], 1)
    return np.sqrt((left * left * weights).mean(axis=1) / (1 + shares @ shares))
