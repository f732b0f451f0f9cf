"""All views of the good cycles, ready to measure other cycles against."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import Arrays, FloatArray, IntArray
from ssmon.detectors.signature.description import rows_of
from ssmon.detectors.signature.distance import Distance, Mahalanobis, Neighbours, Standardiser
from ssmon.detectors.signature.views import Views

# The spectral views are logarithms already, and `level` is there to keep a deviation's size.
_COMPRESSED = ("statistics", "curve", "relation")


@dataclass(frozen=True)
class Recipe:
    """The detector's settings, with the `weights` of the views that it uses."""

    weights: dict[str, float]
    shared_variance: float
    neighbours: float


@dataclass(frozen=True)
class Encoder:
    """Turns descriptions into standardised rows, by view. `length` standardises the cycle's
    length, which is one more of the statistics."""

    views: Views
    standardisers: dict[str, Standardiser]
    length: Standardiser

    @classmethod
    def of(cls, good: Arrays, recipe: Recipe) -> tuple["Encoder", Arrays]:
        """Also the rows of the `good` cycles."""
        views = Views.of(good)
        tables = views.tables(good)
        standardisers = {
            name: Standardiser.of(tables[name], recipe.shared_variance, name in _COMPRESSED)
            for name in recipe.weights
        }
        encoder = cls(views, standardisers, Standardiser.of(_log_lengths(good), 0, True))
        return encoder, encoder._rows(tables, good)

    def __call__(self, described: Arrays) -> Arrays:
        return self._rows(self.views.tables(described), described)

    def _rows(self, tables: Arrays, described: Arrays) -> Arrays:
        rows = {name: scale(tables[name]) for name, scale in self.standardisers.items()}
        if "statistics" in rows:
            length = self.length(_log_lengths(described))
            rows["statistics"] = np.concatenate([rows["statistics"], length], axis=1)
        return rows


@dataclass(frozen=True)
class Reference:
    encoder: Encoder
    distances: dict[str, Distance]

    @classmethod
    def of(cls, good: Arrays, recipe: Recipe) -> "Reference":
        encoder, rows = Encoder.of(good, recipe)
        distances = {}
        for name, own in rows.items():
            near = Neighbours.of(own, recipe.neighbours)
            measure = None if name == "level" else Mahalanobis.of(near.own_residuals())
            distances[name] = Distance(near, measure, len(encoder.views.swing))
        return cls(encoder, distances)

    def with_vouched(self, described: Arrays, usual: Arrays) -> "Reference":
        """A copy in which these cycles are good too. They change no scale: people answer alarms, so
        they are the rarest of the good cycles, and would widen every scale with each answer.
        `usual` are the good cycles' usual log distances."""
        rows = self.encoder(described)
        distances = {
            name: one.with_vouched(rows[name], np.exp(2 * usual[name]))
            for name, one in self.distances.items()
        }
        return dataclasses.replace(self, distances=distances)

    def log_distances(self, described: Arrays) -> Arrays:
        """By view, cycles x distances: one per channel for `level`, and one for each other."""
        rows = self.encoder(described)
        return {name: np.log(one.squares(rows[name])) / 2 for name, one in self.distances.items()}

    def residuals(self, described: Arrays) -> Arrays:
        """By view, channels x numbers of what the nearest good cycles leave of one cycle."""
        rows, found = self.encoder(described), {}
        for name, scale in self.encoder.standardisers.items():
            left = self.distances[name].neighbours.residuals(rows[name])[0]
            found[name] = left[: scale.centre.size].reshape(scale.centre.shape)
        return found


def cross_fitted(good: Arrays, folds: IntArray, recipe: Recipe) -> Arrays:
    """The `log_distances` of each good cycle from a reference that lacks its whole fold."""
    parts = [
        Reference.of(rows_of(good, folds != fold), recipe).log_distances(
            rows_of(good, folds == fold)
        )
        for fold in np.unique(folds)
    ]
    places = np.argsort(np.argsort(folds, kind="stable"))
    return {name: np.concatenate([part[name] for part in parts])[places] for name in parts[0]}


def _log_lengths(described: Arrays) -> FloatArray:
    return np.log(described["samples"])[:, None, None]
