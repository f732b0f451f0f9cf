"""Whether an answer that cycles are good may teach at once, or must wait for an engineer."""

from collections.abc import Iterable, Iterator, Sequence

from ssmon.cycles.cycle import Cycle
from ssmon.errors import listed
from ssmon.following.answers import AnsweredJudge
from ssmon.model.claims import Evidence
from ssmon.model.figures import brief
from ssmon.model.judge import finding_of
from ssmon.model.parts import Member

# An alarm is mild if its score lies at most so many times as far above the usual score as the limit
# does. Chosen on the suite's six large sets and on screw driving.
MILD = 1.5
# A claim of this strength on a plain value is not mild: two thirds of the good range's width beyond
# it. The length is one number, not one of many that may stray by chance, so it gets less room.
_FAR, _FAR_LENGTH = 1.0, 0.25
# Of several cycles, so many of the worst are named.
_MOST_NAMED = 3
_PLAIN = ("highest", "lowest", "mean", "end")
# Gains that are tried in each channel: a dead sensor, and 30 % either way.
_PROBES = {"a dead sensor": 0.0, "a gain of -30 %": 0.7, "a gain of +30 %": 1.3}


def reasons_to_wait(
    judge: AnsweredJudge, group: str | None, cycles: Sequence[Cycle], anomalies: Iterable[Cycle]
) -> list[str]:
    """Why taking the `cycles` as good needs an engineer. If nothing speaks against it, [].

    They are measured against the model as it was taught, so that mild steps cannot add up.
    `anomalies` are the cycles that were confirmed as bad.
    """
    member = judge.model.members[group]
    cycles = [judge.model.prepared(cycle) for cycle in cycles]
    gross = sorted(filter(None, (_gross(cycle, member) for cycle in cycles)), reverse=True)
    eased = judge.with_good(group, cycles, reviewed=bool(gross))

    def is_lost(cycle: Cycle) -> bool:
        return not eased.would_alarm(cycle) and judge.would_alarm(cycle)

    reasons = [words for _, words in gross[:_MOST_NAMED]]
    if passed := [cycle.id for cycle in anomalies if is_lost(cycle)]:
        reasons.append(f"It would pass what was confirmed bad: {listed(passed)}.")
    probes = _probes(cycles[-1], member)
    if not gross and (blind := [words for words, cycle in probes if is_lost(cycle)]):
        reasons.append(f"It would pass {listed(blind)}.")
    return reasons


def _gross(cycle: Cycle, member: Member) -> tuple[float, str] | None:
    """The score of a cycle that is far from the teach-in, and in what it is."""
    assert member.threshold
    own = cycle.select(member.detector.channels)
    finding, evidence = finding_of(member.detector, cycle), Evidence(own, member.good_range)
    claims = [claim for name in own.channels for claim in evidence.claims(name)]
    plain = [claim for claim in claims if claim.measure in _PLAIN]
    if fault := finding.plain_fault:
        plain = [
            c for c in claims if (c.region.channel, c.measure) == (fault.channel, fault.measure)
        ]
    far = [claim for claim in plain if fault or claim.strength > _FAR]
    far += [claim for claim in [evidence.length] if claim and claim.strength > _FAR_LENGTH]
    if farthest := max(far, key=lambda claim: claim.strength, default=None):
        subject = f"{farthest.region.channel} " * bool(farthest.region.channel)
        return finding.score, f"{cycle.id} is far from the teach-in: {subject}{farthest.words}."
    usual, limit = member.good_scores.limit(0.5), member.threshold.value
    if finding.plain_fault or finding.score - usual > MILD * (limit - usual):
        return finding.score, (
            f"{cycle.id} is far from the teach-in: it scores {brief(finding.score, 3)}, and the "
            f"limit is {brief(limit, 3)}."
        )
    return None


def _probes(cycle: Cycle, member: Member) -> Iterator[tuple[str, Cycle]]:
    cycle = cycle.select(member.detector.channels)
    for column, channel in enumerate(cycle.channels):
        for words, gain in _PROBES.items():
            values = cycle.values.copy()
            values[:, column] *= gain
            if (values[:, column] != cycle.values[:, column]).any():
                yield f"{words} in {channel}", cycle.replace(values=values)
