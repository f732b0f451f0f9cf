"""HDBSCAN for a few rows. Importing scikit-learn's takes longer than all the rest of a report."""

from typing import Any

import numpy as np

from ssmon.arrays import FloatArray


def dense_clusters(rows: FloatArray, smallest: int) -> list[list[int]]:
    """The rows of each cluster, largest first (Campello et al. 2013). Memory grows as their square.

    Where all form one cluster, only its densest part counts, as in scikit-learn.
    """
    from scipy.cluster.hierarchy import linkage, to_tree
    from scipy.spatial.distance import pdist, squareform

    distances = squareform(pdist(rows))
    cores = np.sort(distances)[:, smallest - 1]  # a row is its own first neighbour
    reach = np.maximum(distances, np.maximum.outer(cores, cores))
    root = to_tree(linkage(squareform(reach, checks=False), "single"))
    nodes = _most_stable(root, 0.0, smallest)[1]
    return sorted((sorted(node.pre_order()) for node in nodes), key=len, reverse=True)


def _most_stable(top: Any, born: float, smallest: int) -> tuple[float, list[Any]]:
    """The excess of mass of the best choice of clusters under the node `top`, and their nodes."""
    node, densest, mass = top, top, 0.0
    while True:
        density = 1 / max(node.dist, 1e-100)
        densest = node if node.dist < densest.dist else densest
        large = [child for child in (node.left, node.right) if child.count >= smallest]
        if len(large) != 1:
            break
        mass += (node.count - large[0].count) * (density - born)
        node = large[0]
    mass += node.count * (density - born)
    parts = [_most_stable(child, density, smallest) for child in large]
    if (split := sum(own for own, _ in parts)) > mass:
        return split, [one for _, nodes in parts for one in nodes]
    return mass, [top if born else densest]
