"""Hotelling's T² on learned features (Biegel et al. 2023, Eq. 6).

Features are cycles x positions x variables. The paper's embedding has one position.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import FloatArray, IntArray
from ssmon.signal.alignment import align

_MOST_CENTRES = 256


@dataclass(frozen=True)
class T2:
    """T² = |(features - centre) @ whitening|², against the best of the `centres` at each position.

    Each centre is first aligned to the cycle, by at most the share `timing` of its length.
    """

    centres: FloatArray
    whitening: FloatArray
    timing: float

    @classmethod
    def fit(cls, features: FloatArray, shrinkage: float, nearest: bool, timing: float) -> "T2":
        """All positions share one covariance, moved by `shrinkage` towards a sphere.

        With `nearest`, each good cycle is a centre, since good cycles of several machines or
        periods form clusters whose mean resembles none of them. Directions in which the training
        cycles do not vary at all are left out, as by a pseudo-inverse.
        """
        features = np.asarray(features, dtype=float)
        count, positions, variables = features.shape
        mean = features.mean(axis=0, keepdims=True)
        residuals = (features - mean).reshape(-1, variables)
        covariance = residuals.T @ residuals / (max(count - 1, 1) * positions)
        spreads, axes = np.linalg.eigh(covariance)
        spreads = (1 - shrinkage) * spreads + shrinkage * spreads.mean()
        if spreads.max() < 1e-12:  # identical cycles: any deviation is a large one
            spreads = np.full(variables, 1e-12)
        kept = spreads > 1e-10 * spreads.max()
        rows = np.linspace(0, count - 1, min(count, _MOST_CENTRES)).astype(int)
        whitening = axes[:, kept] / np.sqrt(spreads[kept])
        return cls(features[rows] if nearest else mean, whitening, timing)

    def __call__(self, features: FloatArray) -> FloatArray:
        """T² at each position of one cycle."""
        return np.asarray(self._aligned(features)[1].min(axis=0))

    def gradient(self, features: FloatArray) -> FloatArray:
        """Of the largest T², by the features."""
        matches, distances = self._aligned(features)
        position = distances.min(axis=0).argmax()
        centre = distances[:, position].argmin()
        offset = features[position] - self.centres[centre, matches[centre, position]]
        gradient = np.zeros(features.shape)
        gradient[position] = 2 * offset @ self.whitening @ self.whitening.T
        return gradient

    def _aligned(self, features: FloatArray) -> tuple[IntArray, FloatArray]:
        reach = round(self.timing * len(features))
        return align(features @ self.whitening, self._whitened_centres, reach)

    @functools.cached_property
    def _whitened_centres(self) -> FloatArray:
        return self.centres @ self.whitening
