"""The F-distribution limit for Hotelling's T² of a new observation."""

from dataclasses import dataclass

from ssmon.errors import TooFewCycles
from ssmon.limits.base import Limit, Scores, Threshold


@dataclass(frozen=True, kw_only=True)
class Hotelling(Limit):
    """p(n + 1)(n - 1) / (n(n - p)) x F(1 - α; p, n - p), for p normal variables and n cycles.

    A score that is no plain T² has no p. It gets the scaled F with the mean and variance of the
    calibration scores instead, which extends Box's approximation by their uncertainty.
    """

    name = "hotelling"

    def fit(self, scores: Scores) -> Threshold:
        from scipy.special import fdtri

        count, p = len(scores.training), scores.t2_dimensions
        if p is None:
            values = scores.calibration
            base = min(values.min(), 0.0)
            mean, variance = values.mean() - base, values.var(ddof=1)
            freedom = 2 * mean**2 / variance if variance else 1.0
            ratio = fdtri(freedom, freedom * len(values), 1 - self.alpha) if variance else 1.0
            basis = (
                f"The score is no plain T², so F was matched to {len(values)} calibration scores"
            )
            return Threshold.unguaranteed(float(base + mean * ratio), basis)
        if count < p + 2:
            raise TooFewCycles(
                f"limit=hotelling needs more than {p + 1} training cycles, and has {count}. "
                "Record more, or use limit=conformal."
            )
        factor = p * (count + 1) * (count - 1) / (count * (count - p))
        basis = f"The F limit for {p} normal variables and {count} cycles"
        return Threshold.unguaranteed(float(factor * fdtri(p, count - p, 1 - self.alpha)), basis)
