"""The contract: `Detector` is its core, and `capabilities.py` has what only some can do."""

from ssmon.arrays import part_of, under
from ssmon.detectors.base.capabilities import (
    Bands,
    Embeddings,
    OwnLimits,
    Streaming,
    band_of,
    is_online,
    own_limits,
)
from ssmon.detectors.base.context import FitContext, Precision
from ssmon.detectors.base.detector import DETECTORS, Detector
from ssmon.detectors.base.findings import Band, Finding, Region

__all__ = [
    "DETECTORS",
    "Band",
    "Bands",
    "Detector",
    "Embeddings",
    "Finding",
    "FitContext",
    "OwnLimits",
    "Precision",
    "Region",
    "Streaming",
    "band_of",
    "is_online",
    "own_limits",
    "part_of",
    "under",
]
