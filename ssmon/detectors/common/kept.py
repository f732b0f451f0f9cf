"""Choose the training cycles that a detector keeps, and know them again."""

import zlib
from collections.abc import Iterable

import numpy as np

from ssmon.arrays import IntArray
from ssmon.cycles.cycle import Cycle

# So many cycles are kept, or fewer if they have so many channels that it would be slow and large.
_MOST_CYCLES, _MOST_CHANNELS_OF_ALL, _FEWEST_CYCLES = 400, 8000, 64


def most_kept(channels: int) -> int:
    """How many cycles of so many channels are kept at most."""
    return min(max(_MOST_CHANNELS_OF_ALL // channels, _FEWEST_CYCLES), _MOST_CYCLES)


def evenly_chosen(cycles: int, channels: int) -> IntArray:
    """The positions of the cycles to keep, evenly through time."""
    count = min(most_kept(channels), cycles)
    return np.arange(count) * cycles // count


def marks_of(cycles: Iterable[Cycle]) -> IntArray:
    """A checksum of each cycle's values, which tells them apart where ids are not unique."""
    return np.array([_mark(cycle) for cycle in cycles], np.uint64)


def positions_in(marks: IntArray, cycles: Iterable[Cycle]) -> IntArray:
    """Where each of the `cycles` stands among those with these `marks`, or -1."""
    kept = {mark: at for at, mark in enumerate(marks.tolist())}
    return np.array([kept.get(_mark(cycle), -1) for cycle in cycles], int)


def _mark(cycle: Cycle) -> int:
    samples = np.ascontiguousarray(cycle.values)
    return zlib.crc32(samples.data) << 32 | zlib.adler32(samples[::7].tobytes())
