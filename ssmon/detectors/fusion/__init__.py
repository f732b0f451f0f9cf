"""Several views of a cycle, fused on one scale."""

from ssmon.detectors.fusion.detector import Fusion

__all__ = ["Fusion"]
