import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cluster import HDBSCAN

from ssmon.signal.clusters import dense_clusters


@given(st.lists(st.integers(10, 40), min_size=1, max_size=5), st.integers(0, 999))
def test_the_clusters_are_scikit_learns(sizes, seed):
    rng = np.random.default_rng(seed)
    blobs = [rng.normal(20 * rng.normal(size=30), rng.uniform(0.5, 2), (n, 30)) for n in sizes]
    rows = rng.permutation(np.concatenate([*blobs, rng.normal(0, 100, (3, 30))]))
    labels = HDBSCAN(5, allow_single_cluster=True, copy=True).fit_predict(rows)
    theirs = [np.flatnonzero(labels == label).tolist() for label in range(labels.max() + 1)]
    found = dense_clusters(rows, 5)
    assert sorted(found) == sorted(theirs)
    assert list(map(len, found)) == sorted(map(len, theirs), reverse=True)


def test_equal_rows_form_clusters():
    assert dense_clusters(np.zeros((1000, 3)), 5) == [list(range(1000))]
    rows = np.repeat([[0.0], [1.0]], [6, 8], axis=0)
    assert dense_clusters(rows, 5) == [list(range(6, 14)), list(range(6))]
