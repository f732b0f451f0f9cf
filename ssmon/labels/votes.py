"""A generative model of votes whose truth is never seen (Reich 2019, Eqs. 6.15 to 6.19)."""

from dataclasses import dataclass

import numpy as np

from ssmon.arrays import FloatArray, IntArray

# Votes, as in the thesis.
BAD, ABSTAIN, GOOD = -1, 0, 1
# Until the votes show otherwise, one is worth these log-odds, held as firmly as by a few cycles.
_USUAL_WEIGHT, _FIRMNESS = 2.0, 0.5
_SPARSITY = 0.005
_ALL_ROUND = 0.9  # the share of pairs
# Midway between a MAD rule's good and bad.
_EVEN_AT = 2.0


@dataclass(frozen=True)
class LabelModel:
    """Each voter has a weight for its bad votes and one for its good ones, where the thesis has one
    accuracy: with few bad cycles the two differ. Pairs that agree more than the truth explains get
    a `dependency`, which keeps them from counting twice. As in Bach et al. 2017, it is fitted by
    pseudolikelihood under an L1 penalty, so nothing is sampled."""

    bias: FloatArray
    weights: FloatArray
    dependency: FloatArray

    @classmethod
    def fit(cls, votes: IntArray) -> "LabelModel":
        """`votes` is cycles x voters. Unless they bear on one truth, they are counted."""
        if bear_on_one_truth(votes):
            return cls.generative(votes).hedged(votes)
        return cls.counting(votes)

    @classmethod
    def counting(cls, votes: IntArray) -> "LabelModel":
        """Equal weights. The odds are even where the count lies two robust deviations above the
        usual one, since a fault seldom shows to most voters; and at the latest for a majority."""
        counts, voters = -votes.sum(axis=1), votes.shape[1]
        usual = np.median(counts)
        spread = max(1.4826 * np.median(np.abs(counts - usual)), 1.0)
        even, weight = min(usual + _EVEN_AT * spread, 0.0), _USUAL_WEIGHT / spread
        weights = np.full((2, voters), weight)
        return cls(np.array([-weight * even]), weights, np.zeros((voters, voters)))

    @classmethod
    def generative(cls, votes: IntArray) -> "LabelModel":
        """For voters that answer the same question."""
        from scipy.optimize import minimize

        rows, counts = np.unique(votes, axis=0, return_counts=True)
        voters = votes.shape[1]
        pairs = voters * (voters - 1) // 2
        start = np.concatenate([np.zeros(1 + 3 * voters), np.ones(2 * voters), np.zeros(pairs)])
        bounds = [(None, None)] * (1 + 3 * voters) + [(0, None)] * (2 * voters + pairs)
        given = (np.eye(3)[rows + 1], counts.astype(float))
        found = minimize(objective, start, given, "L-BFGS-B", True, bounds=bounds).x
        bias, _, weights, dependency = _unpacked(found, voters)
        return cls(np.array([bias]), weights, dependency)

    def hedged(self, votes: IntArray) -> "LabelModel":
        """Halfway to a count in which dependent voters share a vote. Real voters that see a fault
        alone are often right, and the model gives them nothing. It expects as many bad cycles."""
        from scipy.optimize import brentq

        learned, share = self.weights.mean(axis=0), self.p_bad(votes).mean()
        weights = np.tile(learned + learned.mean() / (1 + self.dependency.sum(axis=1)), (2, 1)) / 2

        def with_bias(bias: float) -> LabelModel:
            return LabelModel(np.array([bias]), weights, self.dependency)

        reach = weights.sum() + 50
        return with_bias(brentq(lambda b: with_bias(b).p_bad(votes).mean() - share, -reach, reach))

    def log_odds(self, votes: IntArray) -> FloatArray:
        """That a cycle is bad. The last axis of `votes` is the voters."""
        return self.bias[0] + (votes == BAD) @ self.weights[0] - (votes == GOOD) @ self.weights[1]

    def p_bad(self, votes: IntArray) -> FloatArray:
        return (1 + np.tanh(self.log_odds(votes) / 2)) / 2

    def accuracies(self, votes: IntArray) -> FloatArray:
        """The share of each voter's votes that the model expects to be right."""
        chance = self.p_bad(votes)
        right = chance @ (votes == BAD) + (1 - chance) @ (votes == GOOD)
        return right / np.maximum((votes != ABSTAIN).sum(axis=0), 1)


def bear_on_one_truth(votes: IntArray) -> bool:
    """Whether the voters that agree with any other agree all round, beyond chance.

    Voters that each see the truth must. Where they form camps, such as those that see a short cycle
    and those that see a slow start, nothing but labels can tell which camp is right. The model
    would follow the larger one, and give the others no weight.
    """
    centred = votes - votes.mean(axis=0)
    units = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-12)
    # Correlations, in standard errors.
    agreement = np.sqrt(len(votes)) * (units.T @ units - np.eye(votes.shape[1]))
    partnered = np.flatnonzero(agreement.max(axis=0) > 3)
    pairs = agreement[np.ix_(partnered, partnered)][np.triu_indices(len(partnered), 1)]
    return len(partnered) >= 3 and bool(np.mean(pairs > 1) >= _ALL_ROUND)


def _unpacked(flat: FloatArray, voters: int) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    bias, habits, weights, pairs = np.split(flat, [1, 1 + 3 * voters, 1 + 5 * voters])
    upper = np.zeros((voters, voters))
    upper[np.triu_indices(voters, 1)] = pairs
    return bias[0], habits.reshape(voters, 3), weights.reshape(2, voters), upper + upper.T


def objective(flat: FloatArray, chosen: FloatArray, counts: FloatArray) -> tuple[float, FloatArray]:
    """The penalised negative log pseudolikelihood per cycle, and its gradient.

    `chosen` is rows x voters x (bad, abstain, good). With the truth summed out, a row's weight is
    exp(habits + dependencies) * cosh(log-odds / 2).
    """
    voters, total = chosen.shape[1], counts.sum()
    bias, habits, weights, dependency = _unpacked(flat, voters)
    pull = np.column_stack([weights[0], np.zeros(voters), -weights[1]])
    own = (chosen * pull).sum(axis=2)
    # Rows x voters x votes: had this voter alone voted otherwise.
    odds = (bias + own.sum(axis=1, keepdims=True) - own)[:, :, None] + pull
    energy = habits + dependency @ chosen + np.logaddexp(odds / 2, -odds / 2)
    logs = energy - np.logaddexp.reduce(energy, axis=2, keepdims=True)
    by_energy = (np.exp(logs) - chosen) * counts[:, None, None]
    by_odds = by_energy * np.tanh(odds / 2) / 2
    each = by_odds.sum(axis=2)
    by_pull = by_odds.sum(axis=0) + np.einsum("rj,rjv->jv", each.sum(1)[:, None] - each, chosen)
    by_pair = np.tensordot(by_energy, chosen, ([0, 2], [0, 2]))
    offset, penalty = weights - _USUAL_WEIGHT, _SPARSITY * total + np.sqrt(total) / 2
    value = -counts @ (chosen * logs).sum(axis=(1, 2)) + penalty * dependency.sum() / 2
    value += _FIRMNESS / 2 * ((offset**2).sum() + 0.1 * bias**2 + 0.01 * (habits**2).sum())
    gradient = [
        [each.sum() + _FIRMNESS * 0.1 * bias],
        (by_energy.sum(axis=0) + _FIRMNESS * 0.01 * habits).ravel(),
        (np.stack([by_pull[:, 0], -by_pull[:, 2]]) + _FIRMNESS * offset).ravel(),
        (by_pair + by_pair.T)[np.triu_indices(voters, 1)] + penalty,
    ]
    return float(value / total), np.concatenate(gradient) / total
