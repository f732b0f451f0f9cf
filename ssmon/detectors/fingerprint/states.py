"""How channels relate, sample by sample, in whichever operating state the machine is."""

from dataclasses import dataclass

import numpy as np

from ssmon.arrays import FloatArray, IntArray

_MOST_ROWS, _MOST_STATES, _ROWS_PER_CHANNEL = 4000, 8, 40
_ROUNDS, _FOLDS = 8, 10
_FARTHEST = 100.0


@dataclass(frozen=True)
class States:
    """A Gaussian for each state. `roots` are the Cholesky factors of their precisions.

    In its state, each sample of a channel is predicted from the other channels. A drifting sensor
    or a changed coupling shifts or widens what is left, long before the channel alone looks odd.
    """

    means: FloatArray
    roots: FloatArray
    priors: FloatArray

    @classmethod
    def learn(cls, cycles: FloatArray) -> tuple["States", FloatArray]:
        """From cycles x rows x channels. Also their `misfit`, each by states without its rows."""
        count, each, channels = cycles.shape
        taken = np.random.default_rng(0).permutation(count * each)[:_MOST_ROWS]
        rows = np.clip(cycles.reshape(-1, channels)[taken], -_FARTHEST, _FARTHEST).astype(float)
        labels = _clusters(rows, min(len(rows) // (_ROWS_PER_CHANNEL * channels), _MOST_STATES))
        for _ in range(_ROUNDS):
            labels = cls._of(rows, labels)._likeliest(rows)[0]
        folds, misfit = taken // each % _FOLDS, np.empty((count, channels, 2), np.float32)
        for fold in range(min(_FOLDS, count)):
            others = cls._of(rows[folds != fold], labels[folds != fold])
            misfit[fold::_FOLDS] = others.misfit(cycles[fold::_FOLDS])
        return cls._of(rows, labels), misfit

    def misfit(self, cycles: FloatArray) -> FloatArray:
        """Cycles x channels x (mean, log size) of what is left, in standard deviations."""
        _, each, channels = cycles.shape
        rows = np.clip(cycles.reshape(-1, channels), -_FARTHEST, _FARTHEST)
        labels, left = self._likeliest(rows)
        for state, root in enumerate(self.roots):
            back = root / np.linalg.norm(root, axis=1, keepdims=True)
            left[labels == state] @= back.T
        left = np.clip(left, -5, 5).reshape(cycles.shape)
        sizes = np.log(np.einsum("nrc,nrc->nc", left, left) / each + 0.01) / 2
        return np.stack([np.einsum("nrc->nc", left) / each, sizes], 2).astype(np.float32)

    def _likeliest(self, rows: FloatArray) -> tuple[IntArray, FloatArray]:
        """Each row's state, and the row whitened by it."""
        white = rows @ self.roots - self.means[:, None] @ self.roots
        labels = (self.priors[:, None] - np.einsum("knc,knc->kn", white, white) / 2).argmax(axis=0)
        return labels, white[labels, np.arange(len(rows))]

    @classmethod
    def _of(cls, rows: FloatArray, labels: IntArray) -> "States":
        channels = rows.shape[1]
        kept = np.flatnonzero(np.bincount(labels) >= 4 * channels)
        groups = [rows[labels == state] for state in kept] or [rows]
        means = np.array([group.mean(axis=0) for group in groups])
        centred = (group - mean for group, mean in zip(groups, means, strict=True))
        covariances = np.array([x.T @ x / len(x) for x in centred]) + 1e-5 * np.eye(channels)
        roots = np.linalg.inv(np.linalg.cholesky(covariances)).swapaxes(1, 2)
        sizes = np.log([len(group) for group in groups])
        return cls(means, roots, sizes + np.log(np.einsum("kcc->kc", roots)).sum(axis=1))


def _clusters(rows: FloatArray, count: int) -> IntArray:
    """A few rounds of k-means, from the first `rows`, which are in random order."""
    means = rows[: max(count, 1)]
    for _ in range(4):
        labels = (np.vecdot(means, means) - 2 * rows @ means.T).argmin(axis=1)
        members = labels == np.flatnonzero(np.bincount(labels))[:, None]
        means = members @ rows / members.sum(axis=1, keepdims=True)
    return labels
