"""Where in the cycle T² comes from (Biegel et al. 2023, Eqs. 9-12)."""

import numpy as np
import torch
from torch import Tensor

from ssmon.arrays import FloatArray
from ssmon.signal.density import kde_upper_quantile


def heatmap(maps: Tensor, features: Tensor, gradient: FloatArray) -> FloatArray:
    """Eqs. 9 and 10 for one cycle. `gradient` is that of T² by `features`, made from `maps`."""
    (by_maps,) = torch.autograd.grad(features, maps, torch.from_numpy(gradient).to(features))
    weights = by_maps.mean(dim=(2, 3), keepdim=True)
    return (weights * maps).sum(dim=1).relu()[0].detach().cpu().numpy().astype(float)


def evidence_over_time(
    heat: FloatArray, first_centre: float, bins: int, alpha: float
) -> tuple[FloatArray, float]:
    """Each time bin's highest heat, and the KDE threshold δ of Eq. 11.

    A bin whose highest heat exceeds δ is one whose column sum in Eq. 12 is not zero. The paper
    stretches the map over the whole cycle. Its convolutions drop the edges, so here each column
    is put at the centre of what it has seen.
    """
    centres = first_centre + 4 * np.arange(heat.shape[1])
    evidence = np.interp(np.arange(bins) + 0.5, centres, heat.max(axis=0))
    return evidence, float(kde_upper_quantile(heat.ravel(), alpha))
