"""The strokes that describe the others best (Nieves Avendano et al. 2020, Algorithms 2 to 4)."""

import numpy as np

from ssmon.arrays import BoolArray, FloatArray, IntArray

_CANDIDATES = 10


def discretised(strokes: FloatArray, low: float, high: float, bits: int) -> IntArray:
    """Eq. 1, counted from 0, with each stroke's channels end to end."""
    levels = np.clip((strokes - low) / ((high - low) or 1), 0, 1) * (2**bits - 1)
    return levels.round().astype(np.uint8).reshape(len(strokes), -1)


def salient(
    digits: IntArray, profile: FloatArray, neighbours: IntArray, bits: int, trivial: int
) -> list[int]:
    """The hypotheses, and the strokes that they compress, until compressing no longer pays.

    `neighbours` is each stroke's nearest one by channel. The saving is Eq. 2 minus Eq. 3.
    """
    length = digits.shape[1]

    def saving(stroke: int, others: IntArray) -> float:
        differing = np.count_nonzero(others != digits[stroke], axis=1).min(initial=length)
        return float(length * bits - differing * (np.log2(length) + bits))

    queue = [int(n) for n in np.argsort(profile, kind="stable") if np.isfinite(profile[n])]
    free, chosen = np.ones(len(digits), bool), []
    hypotheses, count = np.empty((len(digits) // (trivial + 1) + 1, length), digits.dtype), 0
    # By stroke: what it saves as a hypothesis, and compressed by the first so many hypotheses.
    known: dict[int, tuple[float, float, int]] = {}
    while candidates := _candidates(queue, free, trivial):
        for one in candidates:
            own, best, tried = known.get(one) or (saving(one, digits[neighbours[one]]), -np.inf, 0)
            if tried < count:
                best = max(best, saving(one, hypotheses[tried:count]))
            known[one] = own, best, count
        pick = max(candidates, key=lambda one: max(known[one][:2]))
        own, best, _ = known[pick]
        if own > best:
            hypotheses[count], count = digits[pick], count + 1
        elif best < 0:
            break
        chosen.append(pick)
        free[max(pick - trivial, 0) : pick + trivial + 1] = False
    return sorted(chosen)


def _candidates(queue: list[int], free: BoolArray, trivial: int) -> list[int]:
    """Algorithm 3. It also clears the head of the `queue` of strokes that are taken."""
    found: list[int] = []
    at = 0
    while at < len(queue) and len(found) < _CANDIDATES:
        if not free[queue[at]]:
            del queue[at]
            continue
        if all(abs(queue[at] - other) > trivial for other in found):
            found.append(queue[at])
        at += 1
    return found
