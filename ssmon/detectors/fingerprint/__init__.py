"""Each channel of a cycle, in several views, against the good cycles."""

from ssmon.detectors.fingerprint.detector import Fingerprint

__all__ = ["Fingerprint"]
