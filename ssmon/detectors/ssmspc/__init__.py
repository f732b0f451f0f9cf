"""SSMSPC: self-supervised multivariate statistical in-process control (Biegel et al. 2023)."""

from ssmon.detectors.ssmspc.detector import Ssmspc

__all__ = ["Ssmspc"]
