"""Baselines as representation x scorer. Both parts are chosen in YAML."""

from ssmon.detectors.composed.detector import Composed

__all__ = ["Composed"]
