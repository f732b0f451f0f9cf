"""Why a cycle alarms, in the user's words: its values beside those of good cycles.

The detector says where to look. What is said of that place is measured here, for any detector.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ssmon.arrays import Arrays, BoolArray, FloatArray
from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import Finding, Region, part_of
from ssmon.model.figures import beside_good, brief, from_to
from ssmon.model.measures import measured, tone_hz
from ssmon.signal.ranges import outside

# In widths of the good range: what lies less far beyond it is not worth saying.
_WORTH_SAYING = 0.1
_TONE_SAMPLES = 32
_UNUSUAL = {
    "relation": "does not follow the other channels as it does in good cycles",
    "bands": "has an unusual spectrum",
    "spectrum": "has an unusual spectrum",
    "level": "has unusual values for this operating point",
    "stretches": "has unusual values for this operating point",
}


class _Claim(NamedTuple):
    """Claims of one `kind` say much the same, so that only the strongest is made."""

    strength: float
    kind: str
    words: str


def reason(cycle: Cycle, finding: Finding, good: Arrays) -> str:
    """`good` is a model's good range. One saved without measures has only the range to go by."""
    usual = part_of(good, "measures")
    own = measured(cycle.values, int(usual.get("frame", 8)))
    places = {r.channel: r for r in reversed(finding.regions) if r.channel in cycle.channels}
    named = dict.fromkeys(r.channel for r in finding.regions if r.channel in places)
    whole = Region(0.0, cycle.duration_s)
    claims = {
        name: _Channel(cycle, name, places.get(name, whole), own, good).claims()
        for name in cycle.channels
        if name in named or not named
    }
    told = [name for name in claims if claims[name]]
    if named:
        told = [name for name in named if name in told]
    else:
        told.sort(key=lambda name: -claims[name][0].strength)
    said = [f"{name} " + " and ".join(claim.words for claim in claims[name]) for name in told[:1]]
    length = _length(cycle, usual["samples"]) if usual else []
    if named and not (claims[first := next(iter(named))] or finding.view == "duration"):
        said.insert(0, f"{first} {_unusual(finding.view, places[first], cycle)}")
    if (finding.view or "").startswith("lack of"):
        said.insert(0, str(finding.view))
    return "; ".join([*said, *length]) or f"the cycle {_unusual(finding.view, whole, cycle)}"


def _unusual(view: str | None, region: Region, cycle: Cycle) -> str:
    if view == "duration":
        return f"has an unusual length of {cycle.duration_s:.3g} s"
    local = region.end_s - region.start_s < 0.9 * cycle.duration_s
    where = f" from {from_to(region.start_s, region.end_s)} s" if local else ""
    return _UNUSUAL.get(view or "", "runs unlike any good cycle") + where


def _length(cycle: Cycle, samples: FloatArray) -> list[str]:
    low, usual, high = samples / cycle.rate_hz
    change = cycle.duration_s / usual - 1
    if low <= cycle.duration_s <= high or abs(change) < 0.02:
        return []
    beside = beside_good(cycle.duration_s, low, high, " s")
    return [f"cycle {abs(100 * change):.0f} % {'long' if change > 0 else 'short'}: {beside}"]


class _Channel:
    def __init__(self, cycle: Cycle, name: str, region: Region, own: Arrays, good: Arrays) -> None:
        self._cycle, self._region, self._good = cycle, region, good
        self._column = column = cycle.channels.index(name)
        self._own = {key: values[column] for key, values in own.items()}
        usual = part_of(good, "measures")
        self._frame = int(usual.get("frame", 0))
        self._usual = {key: usual[key][:, column] for key in own if key in usual}
        self._height = float(good["upper"][:, column].max() - good["lower"][:, column].min())
        beyond, _, span_s = outside(cycle, good)
        self._outside, self._edges = beyond[:, column], np.linspace(0, span_s, len(beyond) + 1)

    def claims(self) -> list[_Claim]:
        """The strongest, and one of another kind if that is nearly as strong."""
        moves = self._usual["swing"][0] if self._usual else self._height
        if moves > 0 and self._own["highest"] == self._own["lowest"]:
            low, high = self._good["lower"][:, self._column], self._good["upper"][:, self._column]
            usual = from_to(low.min(), high.max())
            words = f"is flat at {brief(self._own['lowest'], 4)} (good {usual})"
            return [_Claim(math.inf, "flat", words)]
        found = [*self._in_region(), *(self._by_measures() if self._usual else ())]
        found = sorted((claim for claim in found if claim.strength > _WORTH_SAYING), reverse=True)
        others = [claim for claim in found if claim.kind != found[0].kind]
        return found[:1] + [c for c in others[:1] if c.strength > found[0].strength / 2]

    def _in_region(self) -> Iterator[_Claim]:
        """The moment in the region that lies farthest outside the good range."""
        cycle, column, edges = self._cycle, self._column, self._edges
        inside = self._outside * self._meets(edges)
        at = int(np.abs(inside).argmax())
        if not (size := inside[at]):
            return
        first = min(int(edges[at] * cycle.rate_hz + 1e-6), cycle.samples - 1)
        values = cycle.values[
            first : max(math.ceil(edges[at + 1] * cycle.rate_hz), first + 1), column
        ]
        row = int((values * np.sign(size)).argmax())
        beside = beside_good(
            values[row], self._good["lower"][at, column], self._good["upper"][at, column]
        )
        when = f"{(first + row) / cycle.rate_hz:.3g} s"
        yield _Claim(
            abs(size), "level", f"is too {'high' if size > 0 else 'low'} at {when}: {beside}"
        )

    def _by_measures(self) -> Iterator[_Claim]:
        yield from self._timing()
        yield from self._stuck()
        for name, kind, less, more, weight in (
            ("mean", "level", "is low on average", "is high on average", 1.5),
            ("highest", "level", "peaks too low", "peaks too high", 1.0),
            ("lowest", "level", "dips too low", "does not dip as far", 0.8),
            ("swing", "motion", "varies too little", "varies too much", 0.7),
            ("roughness", "motion", "is too smooth", "is too noisy", 0.5),
        ):
            value, (low, _, high) = self._own[name], self._usual[name]
            floor = 0.1 * high if kind == "motion" else 0.02 * self._height
            words = f"{more if value > high else less}: {beside_good(value, low, high)}"
            yield _Claim(weight * _beyond(value, low, high, floor), kind, words)
        yield from self._stretches()
        if self._frame >= _TONE_SAMPLES:
            yield from self._tones()

    def _timing(self) -> Iterator[_Claim]:
        """A peak of about the usual height that has moved from its usual time to one at which
        no good cycle has such. That says it all."""
        cycle, margin = self._cycle, 0.1 * self._height
        for name, extreme, verb, sign in (
            ("peak", "highest", "peaks", 1),
            ("trough", "lowest", "dips", -1),
        ):
            first, _, last = self._usual[name].astype(int)
            least, most = np.sort(sign * self._usual[extreme][::2])
            left = (sign * cycle.values[first : last + 1, self._column]).max(initial=-np.inf)
            at, (low, usual, high) = (
                self._own[name] / cycle.rate_hz,
                self._usual[name] / cycle.rate_hz,
            )
            place = max(int(np.searchsorted(self._edges, at, "right")) - 1, 0)
            if (
                least - margin <= sign * self._own[extreme] <= most + 2 * margin
                and left < least - margin
                and (sign * self._outside[place : place + 1] > _WORTH_SAYING).any()
            ):
                shift = f"{brief(abs(at - usual), 2)} s {'late' if at > usual else 'early'}"
                yield _Claim(
                    math.inf, "level", f"{verb} {shift}: at {beside_good(at, low, high, ' s')}"
                )

    def _stuck(self) -> Iterator[_Claim]:
        still, until, most = self._own["still"], self._own["still_until"], self._usual["still"][2]
        rate = self._cycle.rate_hz
        span = np.array([until - still, until]) / rate
        if still > 2 * most + 2 and self._meets(span).any():
            value = self._cycle.values[until, self._column]
            usually = f"good: at most {brief(most / rate, 2)} s" if most else "good: never"
            words = f"is stuck at {brief(value, 4)} from {from_to(*span)} s ({usually})"
            yield _Claim(math.inf, "level", words)

    def _stretches(self) -> Iterator[_Claim]:
        """The mean and the swing of each stretch that the region meets."""
        for name, kind, less, more, lead in (
            ("stretch_means", "level", "is low", "is high", "on average"),
            ("stretch_swings", "motion", "varies too little", "varies too much", "by"),
        ):
            own, (lows, _, highs) = self._own[name], self._usual[name]
            edges = np.linspace(0, self._cycle.duration_s, len(own) + 1)
            for at in np.flatnonzero(self._meets(edges)):
                value, low, high = own[at], lows[at], highs[at]
                words = f"{more if value > high else less} from {from_to(*edges[at : at + 2])} s"
                strength = 0.6 * _beyond(
                    value, low, high, 0.02 * self._height + 0.1 * high * (kind == "motion")
                )
                yield _Claim(strength, kind, f"{words}: {lead} {beside_good(value, low, high)}")

    def _meets(self, edges: FloatArray) -> BoolArray:
        return (edges[1:] > self._region.start_s) & (edges[:-1] < self._region.end_s)

    def _tones(self) -> Iterator[_Claim]:
        faint = 0.05 * self._usual["tones"][1].max() + 1e-150
        own, (low, usual, high) = self._own["tones"] + faint, self._usual["tones"] + faint
        beyond = np.maximum(np.log(own / high), np.log(low / own)) / (np.log(high / low) + 0.2)
        band = int(beyond.argmax())
        hz, times = tone_hz(self._frame, self._cycle.rate_hz)[band], own[band] / usual[band]
        beside = beside_good(
            times, low[band] / usual[band], high[band] / usual[band], " times the usual"
        )
        words = f"vibrates {'more' if times > 1 else 'less'} around {brief(hz, 3)} Hz: {beside}"
        # Where most bands are out, the swing or the roughness says it more plainly.
        yield _Claim(beyond[band] * (1.5 if np.mean(beyond > 1) <= 1 / 3 else 0.3), "motion", words)


def _beyond(value: float, low: float, high: float, floor: float) -> float:
    return max(value - high, low - value, 0) / (high - low + floor + 1e-150)
