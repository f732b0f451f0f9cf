"""The reconstruction error of a cycle's curves (Reich 2019, Eq. 6.1)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ssmon.detectors.deep.detector import DeepDetector

if TYPE_CHECKING:
    from ssmon.detectors.deep.losses import Network


@dataclass(kw_only=True, eq=False)
class Autoencoder(DeepDetector):
    name = "autoencoder"

    def _new_network(self) -> "Network":
        from ssmon.detectors.deep import losses

        return losses.Autoencoder(*self._shape)
