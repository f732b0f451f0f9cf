"""Scores for cycles beyond the good ones, where a scorer's own stops rising."""

from collections.abc import Callable

import numpy as np

from ssmon.arrays import Arrays, FloatArray, IntArray
from ssmon.detectors.composed.scorers.scaling import fit_scaling, scaled

# So many times as far out as any good cycle. Nearer than that, a method is left as published.
_FAR = 10.0


def fit_guard(features: FloatArray) -> Arrays:
    """Forests, histograms and kernels give all distant cycles one score, not always a high one."""
    state = fit_scaling(features, "standard")
    reach = _FAR * max(np.linalg.norm(scaled(features, state), axis=1).max(), 1e-9)
    return {**state, "reach": np.array(reach)}


def guarded(score: float, features: FloatArray, guard: Arrays) -> float:
    """`score` within reach. Beyond it, the score rises with the distance."""
    beyond = float(np.linalg.norm(scaled(features, guard)) / guard["reach"]) - 1
    return score + (abs(score) + 1) * max(beyond, 0)


def glosh(rows: FloatArray, clusters: IntArray, neighbours: int) -> Callable[[FloatArray], float]:
    """HDBSCAN's own outlier score (Campello et al. 2015), for a new row.

    That is 1 - a / b, where b is the radius at which the row joins a cluster, and a that of the
    cluster's densest row. This gives b / a, which ranks alike and has no upper end. PyOD's score
    is the mean of the nearest training rows', however far away those are.
    """
    from scipy.spatial import KDTree

    tree, neighbours = KDTree(rows), min(neighbours, len(rows))
    cores = tree.query(rows, [neighbours])[0][:, 0]  # a row is its own first neighbour
    clusters = clusters if clusters.max() >= 0 else np.zeros_like(clusters)
    members = np.flatnonzero(clusters >= 0)
    densest = np.array([cores[clusters == one].min() for one in range(clusters.max() + 1)])
    densest = np.maximum(densest, 1e-3 * cores.mean() + 1e-12)

    def score(row: FloatArray) -> float:
        distances = np.linalg.norm(rows - row, axis=1)
        core = np.sort(distances)[max(neighbours - 2, 0)]
        joins = np.maximum(distances[members], cores[members])
        nearest = int(joins.argmin())
        return float(max(joins[nearest], core) / densest[clusters[members[nearest]]])

    return score
