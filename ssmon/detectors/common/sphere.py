"""Detectors that map good cycles close to one point."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.detectors.base import FitContext
from ssmon.detectors.common.on_curves import DeepDetector, Lessons
from ssmon.errors import ConfigError
from ssmon.settings import Natural

if TYPE_CHECKING:
    from ssmon.detectors.common.networks.curve_losses import Network, Sphere

# Of the centre's length: the least that the cycles must still differ by.
_COLLAPSED = 1e-4


@dataclass(kw_only=True, eq=False)
class SphereDetector(DeepDetector):
    """The encoder starts from an autoencoder's, where the thesis takes a variational one's."""

    pretrain_epochs: Natural = 10

    def _new_network(self) -> "Sphere":
        from ssmon.detectors.common.networks.curve_losses import Sphere

        return Sphere(*self._shape, self._nu())

    def _nu(self) -> float | None:
        return None

    def _trained(self, lessons: Lessons, context: FitContext) -> "Network":
        from ssmon.detectors.common.networks.curve_losses import Autoencoder
        from ssmon.detectors.common.networks.svdd import away_from_zero

        first = self._started(lambda: Autoencoder(*self._shape), context)
        self._train(first, lessons, self.pretrain_epochs, context, "autoencoder")
        sphere, pulled = (
            self._started(self._new_network, context),
            lessons.curves[lessons.signs > 0],
        )
        sphere.encoder.load_state_dict(first.encoder.state_dict())
        centre = away_from_zero(_points(sphere, pulled).mean(axis=0))
        sphere.centre.copy_(sphere.centre.new_tensor(centre))
        self._train(sphere, lessons, self.epochs, context)
        spread = np.linalg.norm(_points(sphere, pulled).std(axis=0)) / np.linalg.norm(centre)
        if spread < _COLLAPSED:
            raise ConfigError(
                "The sphere has collapsed: all cycles map to one point, so none could alarm. Lower "
                "detector.weight_decay or detector.epochs, and check that the cycles differ."
            )
        self.state["sphere_spread"] = np.array(spread)
        return sphere

    def diagnostics(self) -> dict[str, float]:
        return {**super().diagnostics(), "sphere spread": float(self.state["sphere_spread"])}


def _points(sphere: "Sphere", curves: FloatArray) -> FloatArray:
    import torch

    with torch.no_grad():
        some = sphere.centre.new_tensor(curves[:: len(curves) // 2000 + 1])
        return sphere.eval().encoder(some).cpu().numpy()
