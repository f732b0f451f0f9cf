"""The default detector: what is left of a cycle once the nearest good cycles are subtracted.

A cycle goes through the modules in this order: `description` reduces it to a few numbers per
channel, `views` arranges them as tables, `distance` measures each table against the good cycles,
`fusion` makes one score of the distances, and `windows` checks the plain values besides.
"""

from ssmon.detectors.signature.detector import Signature

__all__ = ["Signature"]
