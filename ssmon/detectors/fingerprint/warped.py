"""A view that follows the cycle through time, against good cycles warped to it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ssmon.arrays import FloatArray, IntArray
from ssmon.detectors.fingerprint.neighbours import LEAST_VARIANCE, ranked
from ssmon.signal.alignment import nearest_residuals
from ssmon.signal.robust import tamed

_CANDIDATES, _MATCHES = 6, 2


class Left(NamedTuple):
    """Cycles x channels of distances, and cycles x positions x channels of evidence."""

    overall: FloatArray
    worst_moment: FloatArray
    evidence: FloatArray


@dataclass(frozen=True)
class Warped:
    """`table` is good cycles x positions x variables: their numbers less `centre`, over `unit`."""

    table: FloatArray
    norms: FloatArray
    centre: FloatArray
    unit: FloatArray
    reach: int

    @classmethod
    def of(cls, good: FloatArray, timing: float) -> "Warped":
        """`good` is cycles x positions x channels x numbers."""
        calm = tamed(good)
        mean = calm.mean(axis=0)
        centre = mean.mean(axis=0)
        unit = np.sqrt(((calm - mean) ** 2).mean(axis=(0, 1)) + LEAST_VARIANCE)
        table = ((good - centre) / unit).reshape(*good.shape[:2], -1)
        norms = np.einsum("npv,npv->n", table, table)
        return cls(table, norms, centre, unit, round(timing * good.shape[1]))

    def with_more(self, good: FloatArray) -> "Warped":
        """With more cycles to warp to, in the same units."""
        table = np.concatenate([self.table, self._scaled(good)], dtype=self.table.dtype)
        return replace(self, table=table, norms=np.einsum("npv,npv->n", table, table))

    def learn(self, good: FloatArray) -> tuple[FloatArray, Left]:
        """The squares that warping usually leaves of each number, and what it leaves of `good`."""
        squares = self._residuals(good, np.arange(len(good)))
        means = np.stack([np.einsum("npcv->ncv", x) / x.shape[1] for x in squares], axis=1)
        usual = tamed(means).mean(axis=0) + 1e-3
        return usual, _left(*squares, usual)

    def read(self, described: FloatArray, usual: FloatArray, own: IntArray | None) -> Left:
        return _left(*self._residuals(described, own), usual)

    def _scaled(self, described: FloatArray) -> FloatArray:
        return ((described - self.centre) / self.unit).reshape(*described.shape[:2], -1)

    def _residuals(
        self, described: FloatArray, own: IntArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """Squares left against the best whole cycles, and against the best at each moment."""
        scaled = self._scaled(described)
        products = scaled.reshape(len(scaled), -1) @ self.table.reshape(len(self.table), -1).T
        chosen = ranked(self.norms - 2 * products, own)[:, :_CANDIDATES]
        whole, piecewise = nearest_residuals(scaled, self.table, chosen, self.reach, _MATCHES)
        return whole.reshape(described.shape), piecewise.reshape(described.shape)


def _left(whole: FloatArray, piecewise: FloatArray, usual: FloatArray) -> Left:
    weights = 1 / (usual * usual.shape[2])
    overall = np.vecdot(np.einsum("npcv->ncv", whole), weights[0]) / whole.shape[1]
    evidence = np.einsum("npcv,cv->npc", piecewise, weights[1])
    lasting = (evidence + np.concatenate([evidence[:, 1:], evidence[:, -1:]], axis=1)) / 2
    return Left(np.sqrt(overall), np.sqrt(lasting.max(axis=1)), evidence)
