"""The contract: `Detector` is its core, and `capabilities.py` has what only some can do."""

from ssmon.arrays import part_of, under
from ssmon.detectors.base.capabilities import (
    Bands,
    Bulk,
    CopyScorer,
    Embeddings,
    OwnLimits,
    Probed,
    Screened,
    Screens,
    Streaming,
    Vouching,
    band_of,
    is_online,
    own_limits,
)
from ssmon.detectors.base.context import FitContext, Precision
from ssmon.detectors.base.detector import DETECTORS, Detector, default_detector
from ssmon.detectors.base.findings import Band, Finding, PlainFault, Region

__all__ = [
    "DETECTORS",
    "Band",
    "Bands",
    "Bulk",
    "CopyScorer",
    "Detector",
    "Embeddings",
    "Finding",
    "FitContext",
    "OwnLimits",
    "PlainFault",
    "Precision",
    "Probed",
    "Region",
    "Screened",
    "Screens",
    "Streaming",
    "Vouching",
    "band_of",
    "default_detector",
    "is_online",
    "own_limits",
    "part_of",
    "under",
]
