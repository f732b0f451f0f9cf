"""A cycle as a short sequence of feature vectors, which is what learned segmenters see."""

import numpy as np

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.signal.envelope import block_means, is_vibration, rectified_envelope

_BLOCKS = 150
_MOST_FEATURES = 6
# In spreads. A channel that is all but constant would else drown the others whenever it moves.
_REACH = 6.0


def fit_blocks(cycles: CycleSet, block_s: float | None) -> Arrays:
    """Vibration goes in as its log rectified envelope. A channel that ramps, such as an angle or a
    position, goes in as its slope, since no step holds its level. Any other is its mean."""
    some = list(cycles.spread(32))
    vibrates = np.mean([is_vibration(cycle.values) for cycle in some], axis=0) > 0.5
    short = np.quantile([cycle.samples for cycle in some], 0.1)
    block = max(short / _BLOCKS, min(16, short / 100) * vibrates.any())
    block = block_s * some[0].rate_hz if block_s else block
    basis: Arrays = {"block": np.array(max(round(block), 1)), "vibrates": vibrates}
    floor = np.median([cycle.values.std(axis=0) for cycle in some], axis=0) / 100 + 1e-30
    basis |= {"floor": floor, "ramps": np.zeros_like(vibrates)}
    slopes = [np.diff(_raw(cycle, basis), axis=0) for cycle in some]
    # A jump puts a curve's whole change into a few blocks; a ramp spreads it, in one direction.
    steady = np.median([(s[1:] * s[:-1]).sum(0) / ((s**2).sum(0) + 1e-300) for s in slopes], 0)
    basis["ramps"] = (steady > 0.9) & ~vibrates
    rows = np.concatenate([_raw(cycle, basis) for cycle in some])
    low, high = np.quantile(rows, [0.02, 0.98], axis=0)
    rows = np.clip(rows, low, high)
    centre, spread = rows.mean(axis=0), rows.std(axis=0)
    gains = 1 / np.where(spread > 1e-9 * np.abs(centre), spread, np.inf)
    basis |= {"centre": centre, "gains": gains, "axes": np.eye(len(gains))}
    if len(gains) > _MOST_FEATURES:
        basis["axes"] = _slow_axes([blocks_of(cycle, basis) for cycle in some])
    return basis


def _slow_axes(sequences: list[FloatArray]) -> FloatArray:
    """The mixtures of channels that change most through a cycle, against their changes from block
    to block and from cycle to cycle. Principal components would follow each move of an axis."""
    from scipy.linalg import eigh

    def scatter(parts: list[FloatArray]) -> FloatArray:
        rows = np.concatenate(parts)
        return rows.T @ rows / len(rows) + 1e-9 * np.eye(rows.shape[1])

    within = scatter([blocks - blocks.mean(axis=0) for blocks in sequences])
    noise = scatter([np.diff(blocks, axis=0, prepend=blocks[:1]) for blocks in sequences])
    noise += scatter([blocks.mean(axis=0, keepdims=True) for blocks in sequences])
    ratios, axes = eigh(within, noise + 0.02 * np.eye(len(noise)))
    return axes[:, -_MOST_FEATURES:] / np.sqrt(max(ratios[-_MOST_FEATURES:].mean(), 1e-3))


def blocks_of(cycle: Cycle, basis: Arrays) -> FloatArray:
    """Blocks x features, each with a spread of about one over the training cycles."""
    return (
        np.clip((_raw(cycle, basis) - basis["centre"]) * basis["gains"], -_REACH, _REACH)
        @ basis["axes"]
    )


def _raw(cycle: Cycle, basis: Arrays) -> FloatArray:
    block = int(basis["block"])
    means = block_means(cycle.values, block)
    envelope = np.log(rectified_envelope(cycle.values, block) + basis["floor"])
    slopes = np.gradient(means, axis=0) if len(means) > 1 else 0 * means
    return np.where(basis["vibrates"], envelope, np.where(basis["ramps"], slopes, means))
