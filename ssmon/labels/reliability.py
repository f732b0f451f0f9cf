"""How far labels can be trusted (Reich 2019, Sections 5.4 and 5.5.2)."""

import itertools
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ssmon.arrays import IntArray
from ssmon.labels.annotations import Annotation, Judged
from ssmon.labels.consensus import Poll

_SCORE_BINS = ("lowest third", "middle third", "highest third")


def _rate(hits: Iterable[bool]) -> dict[str, Any]:
    own = list(hits)
    return {"rate": sum(own) / len(own) if own else None, "of": len(own)}


def agreement(first: IntArray, second: IntArray) -> dict[str, Any]:
    """On the cycles that both decided. Cohen's kappa is undefined if all answers are the same."""
    both = (first != 0) & (second != 0)
    found = _rate((first[both] == second[both]).tolist())
    chance = (1 + first[both].mean() * second[both].mean()) / 2 if both.any() else 1
    return {
        **found,
        "kappa": float((found["rate"] - chance) / (1 - chance)) if chance < 1 else None,
    }


def between(poll: Poll) -> dict[str, Any]:
    pairs = itertools.combinations(zip(poll.annotators, poll.votes.T, strict=True), 2)
    found = {f"{a} and {b}": agreement(first, second) for (a, first), (b, second) in pairs}
    return {names: pair for names, pair in found.items() if pair["of"]}


def within(annotations: Sequence[Annotation]) -> dict[str, Any]:
    """Each person's first answer against their last, on the cycles that they answered again."""
    answers: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for one in annotations:
        answers[one.annotator][one.cycle_id].append(one.vote)
    again = {
        name: np.array([(own[0], own[-1]) for own in cycles.values() if len(own) > 1])
        for name, cycles in answers.items()
    }
    return {name: agreement(*pairs.T) for name, pairs in again.items() if len(pairs)}


def confirmation(
    annotations: Sequence[Annotation], p_bad: dict[str, float], verdicts: Sequence[Judged]
) -> dict[str, Any]:
    """The share of decided alarms that were confirmed. A kind's are those that someone gave it."""
    alarms = [one for one in verdicts if one.alarm and one.cycle_id in p_bad]

    def confirmed(some: Iterable[Judged]) -> dict[str, Any]:
        return _rate(p_bad[one.cycle_id] > 0.5 for one in some)

    kinds, days = defaultdict(set), defaultdict(list)
    for answer in annotations:
        if answer.kind:
            kinds[answer.kind].add(answer.cycle_id)
    for one in alarms:
        if one.time:
            days[one.time.date().isoformat()].append(one)
    ranked, count = sorted(alarms, key=lambda one: (-one.p_value, one.score)), len(alarms)
    return {
        "all": confirmed(alarms),
        "by_kind": {
            k: confirmed(a for a in alarms if a.cycle_id in own) for k, own in kinds.items()
        },
        "by_score": {
            name: confirmed(ranked[n * count // 3 : (n + 1) * count // 3])
            for n, name in enumerate(_SCORE_BINS)
        },
        "by_day": {day: confirmed(own) for day, own in sorted(days.items())},
        "missed": sum(not one.alarm and p_bad.get(one.cycle_id, 0) > 0.5 for one in verdicts),
    }


def reaction(annotations: Sequence[Annotation], verdicts: Sequence[Judged]) -> dict[str, Any]:
    """The share of alarms that got any answer, and the median wait for the first one."""
    first = {one.cycle_id: one.time for one in reversed(annotations)}
    times = sorted(one.time for one in verdicts if one.time)
    waits = [
        ((answered - one.time).total_seconds(), bisect(times, answered) - bisect(times, one.time))
        for one in verdicts
        if one.alarm and one.time and (answered := first.get(one.cycle_id)) and answered >= one.time
    ]
    seconds, cycles = np.median(waits, axis=0).tolist() if waits else (None, None)
    answered_rate = _rate(one.cycle_id in first for one in verdicts if one.alarm)
    return {**answered_rate, "latency_s": seconds, "latency_cycles": cycles}
