"""Rules from stroke shapes to events (Nieves Avendano et al. 2020, Section 3.3.3)."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

HEALTHY = "healthy"


class Transaction(NamedTuple):
    """The shapes of one time window, up to its first event, and that event's kind."""

    shapes: frozenset[int]
    outcome: str


@dataclass(frozen=True)
class Rule:
    """`windows` had all the `shapes`, and `hits` of them the event."""

    shapes: tuple[int, ...]
    kind: str
    hits: int
    windows: int
    lift: float
    p_value: float

    @property
    def confidence(self) -> float:
        return self.hits / self.windows


def mine(
    transactions: Sequence[Transaction], longest: int, confidence: float, lift: float, risk: float
) -> list[Rule]:
    """FP-growth on each kind's windows, then the filters. Beyond the paper's two, a rule must pass
    Fisher's test at `risk`, shared among all possible rules, or chance would yield some."""
    import pandas as pd
    from mlxtend.frequent_patterns import fpgrowth
    from scipy.stats import hypergeom

    shapes = sorted({shape for one in transactions for shape in one.shapes})
    present = np.array([[shape in one.shapes for shape in shapes] for one in transactions])
    outcomes = np.array([one.outcome for one in transactions])
    kinds, rules = sorted(set(outcomes.tolist()) - {HEALTHY}), []
    possible = len(kinds) * sum(math.comb(len(shapes), n + 1) for n in range(longest))
    for kind in kinds:
        own = outcomes == kind
        if own.sum() < 2:
            continue
        for items in fpgrowth(
            pd.DataFrame(present[own]), 1.5 / own.sum(), max_len=longest
        ).itemsets:
            fires = present[:, sorted(items)].all(axis=1)
            hits, windows = int((fires & own).sum()), int(fires.sum())
            gain = float(hits / windows / own.mean())
            if hits / windows >= confidence and gain >= lift:
                chance = float(hypergeom.sf(hits - 1, len(own), own.sum(), windows))
                if chance * possible <= risk:
                    rules.append(
                        Rule(
                            tuple(shapes[n] for n in sorted(items)),
                            kind,
                            hits,
                            windows,
                            gain,
                            chance,
                        )
                    )
    # A longer rule has to be clearly better than each one inside it.
    return [
        rule
        for rule in rules
        if not any(
            other.kind == rule.kind
            and set(other.shapes) < set(rule.shapes)
            and hypergeom.sf(rule.hits - 1, other.windows, other.hits, rule.windows)
            > risk / len(shapes)
            for other in rules
        )
    ]


def classifier(rules: Iterable[Rule], transactions: Sequence[Transaction]) -> list[Rule]:
    """Algorithm 5. Lift is the confidence weighted by the inverse frequency of the outcome. Errors
    are weighted likewise, or no rule for a rare event would pay. The default is always healthy."""
    counts = Counter(one.outcome for one in transactions)
    left, chosen, gains = list(transactions), [], [0.0]
    for rule in sorted(rules, key=lambda rule: (-rule.confidence, -rule.hits, -rule.lift)):
        covered = Counter(one.outcome for one in left if one.shapes.issuperset(rule.shapes))
        if covered[rule.kind]:
            chosen.append(rule)
            left = [one for one in left if not one.shapes.issuperset(rule.shapes)]
            lost = covered[HEALTHY] / (counts[HEALTHY] or 1)
            gains.append(gains[-1] + covered[rule.kind] / counts[rule.kind] - lost)
    return chosen[: int(np.argmax(gains))]


def window_metrics(rules: Sequence[Rule], transactions: Sequence[Transaction]) -> dict[str, Any]:
    """Table 5: F1 weighted by inverse frequency, and micro F1, beside always saying healthy."""
    truth = np.array([one.outcome for one in transactions])
    fired = ([r.kind for r in rules if one.shapes.issuperset(r.shapes)] for one in transactions)
    said = np.array([[*kinds, HEALTHY][0] for kinds in fired])
    kinds, counts = np.unique(truth, return_counts=True)
    metrics: dict[str, Any] = {"windows": len(truth)}
    for suffix, own in (
        (("", said), ("_baseline", np.full(len(truth), HEALTHY))) if len(truth) else ()
    ):
        f1 = [
            2 * np.sum((own == k) & (truth == k)) / (np.sum(own == k) + np.sum(truth == k))
            for k in kinds
        ]
        metrics[f"weighted_f1{suffix}"] = float(np.average(f1, weights=1 / counts))
        metrics[f"micro_f1{suffix}"] = float(np.mean(own == truth))
    return metrics
