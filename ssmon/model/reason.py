"""Why a cycle alarms, in the user's words: its values beside those of good cycles.

The detector says where to look. What is said of that place is measured here, for any detector.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ssmon.arrays import Arrays
from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import Finding, Region
from ssmon.model.claims import WORTH_SAYING, Claim, Evidence, words_for
from ssmon.model.figures import from_to

_MOST_REGIONS = 4
# Where a step or the cycle's end has moved, these differ anyway.
_FOLLOW_THE_TIMING = ("mean", "end", "swing", "spectrum")
_EXTREMES = ("highest", "lowest", "longest_rest")
_UNUSUAL = {
    "relation": "does not follow the other channels as it does in good cycles",
    "bands": "has an unusual spectrum",
    "spectrum": "has an unusual spectrum",
    "level": "has unusual values for this operating point",
    "statistics": "has unusual values for this operating point",
    "stretches": "has unusual values for this operating point",
}


class Reason(NamedTuple):
    """The `words`, and the places that they speak of, in their order."""

    words: str
    regions: tuple[Region, ...]


def reason(cycle: Cycle, finding: Finding, good: Arrays) -> str:
    """The reason for the finding's own regions. `good` is a model's good range."""
    evidence, regions = Evidence(cycle, good), reversed(finding.regions)
    places = {region.channel: region for region in regions if region.channel in cycle.channels}
    named = [region.channel for region in finding.regions if region.channel in places]
    found = {
        name: _worth_saying(evidence.claims(name, places.get(name)))
        for name in dict.fromkeys(named or cycle.channels)
        if name
    }
    told = [claims for claims in found.values() if claims]
    if not named:
        told.sort(key=lambda claims: -claims[0].strength)
    said = _sentences(_first_two(told[0])) if told else []
    if named and not (found[str(named[0])] or finding.view == "duration"):
        said.insert(0, f"{named[0]} {_unusual(finding.view, places[named[0]], cycle)}")
    if (finding.view or "").startswith("lack of"):
        said.insert(0, str(finding.view))
    if length := evidence.length:
        said.append(length.words)
    whole = Region(0.0, cycle.duration_s)
    return "; ".join(said) or f"the cycle {_unusual(finding.view, whole, cycle)}"


def placed_reason(cycle: Cycle, finding: Finding, good: Arrays) -> Reason:
    """The reason and its regions, for a finding whose regions are only a hint. It leads with what
    lies farthest out in any channel, and plain values and timing go before the rest."""
    evidence = Evidence(cycle, good)
    length = evidence.length
    found = [claim for name in cycle.channels for claim in evidence.claims(name)]
    found = _weighed([*found, *filter(None, [length])], finding)
    if not (claims := _worth_saying(found) or _worth_saying(found, WORTH_SAYING / 5)[:1]):
        return Reason(reason(cycle, finding, good), finding.regions)
    told = _first_two([claim for claim in claims if claim.kind != "length"])
    # A tone never goes before a plainer claim.
    told.sort(key=lambda claim: claim.kind == "spectrum")
    timing = next((claim for claim in claims if claim.kind == "timing"), None)
    if length and timing and not (finding.plain_fault and claims[0].measure in _EXTREMES):
        # A step that is early or late says more than all that follows from it.
        apart = [claim for claim in told[:1] if _is_no_matter_of_timing(claim, evidence)]
        told = [timing, *apart, length]
    elif length:
        told = [length, *told[:1]] if claims[0].kind == "length" else [*told, length]
    # Other channels that are nearly as far out are shaded too.
    others = [claim for claim in claims if claim.strength > min(claims[0].strength / 3, 1)]
    regions: dict[str | None, Region] = {}
    for claim in (*told, *others):
        regions.setdefault(claim.region.channel, claim.region)
    return Reason("; ".join(_sentences(told)), tuple(regions.values())[:_MOST_REGIONS])


def spectral_channel(words: str | None, channels: tuple[str, ...]) -> str | None:
    """The channel of whose spectrum a reason speaks, if it does, so that a page can draw that."""
    told = _by_channel(words, channels)
    return next((name for name, said in told if "vibrates " in said or "spectrum" in said), None)


def named_extremes(words: str | None, channels: tuple[str, ...]) -> dict[str, str]:
    """By channel, the measure "highest" or "lowest", if a reason says that it is off."""
    return {
        name: measure
        for name, said in _by_channel(words, channels)
        for measure in ("lowest", "highest")
        if any(phrase in said for phrase in words_for(measure))
    }


def _by_channel(words: str | None, channels: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    for sentence in (words or "").split("; "):
        if subjects := [name for name in channels if sentence.startswith(f"{name} ")]:
            name = max(subjects, key=len)
            yield name, sentence.removeprefix(f"{name} ")


def _is_no_matter_of_timing(claim: Claim, evidence: Evidence) -> bool:
    if claim.measure == "curve":
        return claim.strength > 1 and evidence.is_outside_by_the_clock(claim.region)
    return claim.measure in _EXTREMES


def _weighed(claims: list[Claim], finding: Finding) -> list[Claim]:
    """Among many channels, some are a little outside in any cycle, so those that the detector
    blames count more. A plain fault goes first."""
    blamed, fault = [region.channel for region in finding.regions], finding.plain_fault
    moved = {
        claim.region.channel
        for claim in claims
        if claim.strength > {"timing": 1, "length": WORTH_SAYING}.get(claim.kind, math.inf)
    }
    weighed = []
    for claim in claims:
        channel, strength = claim.region.channel, claim.strength
        if channel not in (*blamed[:1], None):
            strength /= 2 if channel in blamed else 5
        if claim.measure in _FOLLOW_THE_TIMING and moved & {channel, None}:
            strength /= 5
        elif fault and (fault.channel, fault.measure) == (channel, claim.measure):
            strength = max(2 * claim.strength, 1)
        weighed.append(claim._replace(strength=strength))
    return weighed


def _worth_saying(claims: list[Claim], least: float = WORTH_SAYING) -> list[Claim]:
    """Strongest first."""
    return sorted((c for c in claims if c.strength > least), key=lambda c: -c.strength)


def _first_two(claims: list[Claim]) -> list[Claim]:
    """The strongest, and one that says something else if that is nearly as strong."""
    others = [
        claim
        for claim in claims
        if claim.strength > claims[0].strength / 2
        and (claim.kind != claims[0].kind or claim.region.channel != claims[0].region.channel)
        and not claim.kind == claims[0].kind == "timing"
    ]
    return claims[:1] + others[:1]


def _sentences(claims: list[Claim]) -> list[str]:
    """One for each channel."""
    by_channel: dict[str | None, list[str]] = {}
    for claim in claims:
        by_channel.setdefault(claim.region.channel, []).append(claim.words)
    return [f"{name} " * bool(name) + " and ".join(words) for name, words in by_channel.items()]


def _unusual(view: str | None, region: Region, cycle: Cycle) -> str:
    if view == "duration":
        return f"has an unusual length of {cycle.duration_s:.3g} s"
    local = region.end_s - region.start_s < 0.9 * cycle.duration_s
    where = f" from {from_to(region.start_s, region.end_s)} s" if local else ""
    return _UNUSUAL.get(view or "", "runs unlike any good cycle") + where
