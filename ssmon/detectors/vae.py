"""A variational autoencoder's reconstruction probability (Reich 2019, Eq. 6.3)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ssmon.detectors.deep.detector import DeepDetector

if TYPE_CHECKING:
    from ssmon.detectors.deep.losses import Network


@dataclass(kw_only=True, eq=False)
class Vae(DeepDetector):
    name = "vae"

    def _new_network(self) -> "Network":
        from ssmon.detectors.deep import losses

        return losses.Variational(*self._shape)
