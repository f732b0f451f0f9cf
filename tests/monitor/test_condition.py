"""A saved wear indicator and a saved rule set, on new cycles and in the monitor."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from ssmon.events.rule_set import RuleSet
from ssmon.simulate.press import press_line
from tests.helpers import write_csv
from tests.monitor.samples import judged, status, strokes

RULES = Path(__file__).parent.parent / "stored/1/rules"


def life(name, cycles):
    """Its hum reaches the end of life after 40 cycles."""
    return [strokes(1, f"{name}{n:02}_", hum=0.3 + 0.03 * n)[0] for n in range(cycles)]


def test_wear_is_saved_applied_and_shown_with_the_cycles_left(cli, start, line, tmp_path):
    for folder, count in (("old", 40), ("new", 20)):
        for cycle in life(folder, count):
            write_csv(tmp_path / f"{folder}/{cycle.id}.csv", cycle)
    cli("wear", "data.path=old", "wear.frame=32", "wear.channel=force", "out=wear")
    *_, last = cli("warn", "wear", "new", "--json").json_lines()
    assert last["cycles_left"]["estimate"] == pytest.approx(20, abs=5)
    assert "WARNING" in cli("warn", "wear", "old", "--fail-on-alarm", status=1).out
    _, client = start(models=[line], wear=tmp_path / "wear")
    judged(client, life("new", 20)[:10])
    _, client = start(models=[line], wear=tmp_path / "wear")
    assert judged(client, life("new", 20)[10:])[-1]["wear"] == pytest.approx(last["indicator"])
    assert status(client)["wear"]["cycles_left"] == last["cycles_left"]
    client.post("/api/tool-change", json={})
    assert judged(client, life("third", 1))[0]["wear"] == 1


def test_rules_warn_live_as_they_do_on_files(start):
    cycles = list(press_line(1500, 40, 1, 0)[0])[:160]
    rules = RuleSet.load(RULES)
    expected = [
        rule and rule.kind for rule in rules.warnings((c, rules.shape_of(c)) for c in cycles)
    ]
    _, client = start(models=[], teach=8, rules=RULES)
    found = []
    for part in np.array_split(np.arange(len(cycles)), 2):
        for cycle in (cycles[n] for n in part):
            found += judged(client, [cycle], start_time=cycle.start_time.isoformat())
        _, client = start(models=[], teach=8, rules=RULES)
    assert any(expected[8:])
    assert [v["warning"] and v["warning"]["kind"] for v in found[8:]] == expected[8:]


def test_warn_says_when_it_has_no_rules(cli, tmp_path):
    dataclasses.replace(RuleSet.load(RULES), rules=()).save(tmp_path / "rules")
    write_csv(tmp_path / "a.csv", next(iter(press_line(1500, 40, 1, 0)[0])))
    assert "holds no rule" in cli("warn", "rules", "a.csv").err
