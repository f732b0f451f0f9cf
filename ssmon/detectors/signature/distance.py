"""How far a cycle lies from the good ones in one view.

Its numbers are standardised, and a blend of the nearest good cycles is subtracted, which follows
operating points and drift. What is left, the residual, is measured as a Mahalanobis distance, so
that it counts little along directions in which the good cycles' residuals are large too.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.signal.robust import tamed

# No number is taken to repeat more closely than 1 % of its channel's swing.
_LEAST_VARIANCE = 1e-4
_LEAST_SHRINKAGE = 0.01
_MOST_VOUCHING = 8


@dataclass(frozen=True)
class Standardiser:
    """Turns a view into rows of z-scores. With `compress`, their arcsinh is taken, so that one
    number far out does not drown out many that are a little out."""

    centre: FloatArray
    spread: FloatArray
    compress: bool

    @classmethod
    def of(cls, good: FloatArray, shared_variance: float, compress: bool) -> "Standardiser":
        """Few cycles show a number's variance poorly, so the share `shared_variance` of it is the
        mean variance of its channel's numbers."""
        variance = tamed(good).var(axis=0)
        variance += shared_variance * (variance.mean(axis=1, keepdims=True) - variance)
        centre = np.sort(good, axis=0)[len(good) // 2]
        return cls(centre, np.sqrt(variance + _LEAST_VARIANCE), compress)

    def __call__(self, table: FloatArray) -> FloatArray:
        rows = ((table - self.centre) / self.spread).reshape(len(table), -1).astype(np.float32)
        return np.arcsinh(rows) if self.compress else rows


@dataclass(frozen=True)
class Neighbours:
    """The good cycles' standardised `rows`. A blend takes the `count` nearest, and weighs the k-th
    with 1/k, so that a lone bad cycle among them cannot vouch for its like. Those twice as far away
    as the nearest `mates` belong to another operating point, and stay out."""

    rows: FloatArray
    norms: FloatArray
    count: int
    mates: int

    @classmethod
    def of(cls, rows: FloatArray, share: float) -> "Neighbours":
        count = min(max(int(share * len(rows)), 1), max(len(rows) - 1, 1))
        return cls(rows, np.vecdot(rows, rows), count, max(len(rows) // 8, 4))

    def residuals(self, rows: FloatArray) -> FloatArray:
        """What is left of each of the `rows` once its blend is subtracted."""
        return rows - row_by_row(self.shares(rows), self.rows)

    def shares(self, rows: FloatArray) -> FloatArray:
        """Each good cycle's share in the blend for each of the `rows`."""
        products = row_by_row(rows, self.rows.T)
        return self._shares(np.vecdot(rows, rows)[:, None] + self.norms - 2 * products)

    def own_residuals(self) -> FloatArray:
        """Those of the good cycles, each against the others."""
        return self.rows - self._shares(self.between()) @ self.rows

    def between(self) -> FloatArray:
        """Squared distances between the good cycles. Each is infinitely far from itself."""
        squares = self.norms + self.norms[:, None] - 2 * self.rows @ self.rows.T
        np.fill_diagonal(squares, np.inf)
        return np.maximum(squares, 0)

    def _shares(self, apart: FloatArray) -> FloatArray:
        cycles, nearest = np.arange(len(apart))[:, None], apart.argsort(axis=1)[:, : self.count]
        squares = np.maximum(apart[cycles, nearest], 0)
        reach = squares[:, : self.mates][:, -1:]
        weights = (squares <= 4 * reach) / np.arange(1, self.count + 1)
        shares = np.zeros_like(apart)
        shares[cycles, nearest] = weights / weights.sum(axis=1, keepdims=True)
        return shares


@dataclass(frozen=True)
class Mahalanobis:
    """Squared distances under a covariance that is shrunk as by Ledoit and Wolf 2004.

    With more numbers than cycles, Woodbury's identity keeps `whitening` at cycles x numbers, and
    `ridge` is then what the shrinkage adds to each variance.
    """

    whitening: FloatArray
    ridge: float | None

    @classmethod
    def of(cls, residuals: FloatArray) -> "Mahalanobis":
        from scipy.linalg.lapack import dtrtri

        rows = residuals.astype(float)
        count, numbers = rows.shape
        is_wide = numbers > count
        gram = (rows @ rows.T if is_wide else rows.T @ rows) / count
        total, squares = np.trace(gram), np.sum(gram * gram)
        noise = (np.mean(np.vecdot(rows, rows) ** 2) - squares) / count
        structure = max(squares - total**2 / numbers, 1e-12)
        shrinkage = min(max(noise / structure, _LEAST_SHRINKAGE), 1)
        ridge = float(shrinkage * max(total / numbers, 1e-3))
        root = np.linalg.cholesky((1 - shrinkage) * gram + ridge * np.eye(len(gram)))
        inverse = dtrtri(root, lower=True)[0].astype(np.float32)
        if is_wide:
            return cls(float(np.sqrt((1 - shrinkage) / count)) * inverse @ residuals, ridge)
        return cls(inverse, None)

    def __call__(self, residuals: FloatArray) -> FloatArray:
        white = row_by_row(residuals, self.whitening.T).astype(float)
        squares = np.vecdot(white, white)
        if self.ridge is None:
            return squares
        exact = residuals.astype(float)
        return np.maximum(np.vecdot(exact, exact) - squares, 0) / self.ridge


@dataclass(frozen=True)
class Distance:
    """One view's distances. Without `mahalanobis` there is a plain one for each channel.

    `vouched` are cycles that a person has called good since the fit, and `usual` the squares that
    good cycles usually have.
    """

    neighbours: Neighbours
    mahalanobis: Mahalanobis | None
    channels: int
    vouched: Neighbours | None = None
    usual: FloatArray | None = None

    def with_vouched(self, rows: FloatArray, usual: FloatArray) -> "Distance":
        vouched = Neighbours(rows, np.vecdot(rows, rows), min(len(rows), _MOST_VOUCHING), 1)
        return dataclasses.replace(self, vouched=vouched, usual=usual)

    def squares(self, rows: FloatArray) -> FloatArray:
        """Cycles x distances, squared, from the nearer of the good cycles and the vouched ones."""
        squares = self._measured(self.neighbours.residuals(rows))
        if self.vouched is None or self.usual is None:
            return squares
        # A blend of few cycles has noise of its own. Subtracting that, where dividing by it would
        # be as right on average, does nothing for a cycle that is far from them.
        shares = self.vouched.shares(rows)
        noise = np.vecdot(shares, shares)[:, None] * self.usual
        others = self._measured(rows - row_by_row(shares, self.vouched.rows)) - noise
        return np.minimum(squares, np.maximum(others, self.usual))

    def _measured(self, residuals: FloatArray) -> FloatArray:
        """Near and very near are alike, so each has a floor."""
        if self.mahalanobis:
            return self.mahalanobis(residuals)[:, None] + 0.01
        by_channel = residuals.reshape(len(residuals), self.channels, -1).astype(float)
        return np.vecdot(by_channel, by_channel) / by_channel.shape[2] + 0.09


def row_by_row(rows: FloatArray, matrix: FloatArray) -> FloatArray:
    """`rows @ matrix`, rounded for each row as if it stood alone. A plain product rounds by the
    number of rows, and a cycle's score must not depend on the others in the call."""
    return (rows[:, None] @ matrix)[:, 0]
