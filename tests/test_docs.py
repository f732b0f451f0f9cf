"""The manual's examples work."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from tests.helpers import write_recordings

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def test_the_readmes_commands(cli):
    write_recordings(Path("recordings"), 12, 2)
    write_recordings(Path("new-recordings"), 1, 1, strength=4, seed=1)
    lines = [
        shlex.split(line, comments=True)
        for b in blocks("README.md", "sh")
        for line in b.splitlines()
    ]
    outputs = [
        cli(*words[1:]).out for words in lines if words[0] == "ssmon" and words[1] != "monitor"
    ]
    assert outputs[-1].endswith("1 of 2 cycles alarm.\n")


def test_the_python_examples_and_a_plug_in(cli, monkeypatch, tmp_path):
    write_recordings(Path("recordings"), 6, 0)
    first, own = blocks("docs/python.md", "python")
    done = subprocess.run([sys.executable, "-c", first + own], capture_output=True, text=True)
    assert len(done.stdout.splitlines()) == 6, done.stderr
    Path("my_package.py").write_text(own.rpartition("model =")[0])
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text(
        "[ssmon.detectors]\npeak = my_package:Peak\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    cli("run", "data.path=recordings", "detector=peak", "detector.quantile=0.9", "out=out")
    assert len(cli("score", "out/model", "recordings", "--json").json_lines()) == 6


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_the_labelling_rules_of_the_manual(cli):
    write_recordings(Path("recordings"), 20, 2)
    Path("rules.yaml").write_text(blocks("docs/labels.md", "yaml")[0])
    out = cli("evaluate", "--config", "rules.yaml", "data.path=recordings").out
    assert ("rule 1, max spindle_load" in out, out.count("accuracy of rule")) == (True, 7)


def test_the_table_of_papers_names_real_modules():
    named = re.findall(r"`(\w+/[\w./]*)`", (ROOT / "docs/papers.md").read_text(encoding="utf-8"))
    assert [name for name in named if not (ROOT / "ssmon" / name).exists()] == ["ssmon/"]
