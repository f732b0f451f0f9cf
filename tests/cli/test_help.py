import os
import subprocess

import pytest

from ssmon.jobs.catalogue import KINDS, check_keys, described
from tests.helpers import SSMON, in_new_process


def test_every_choice_is_listed_with_a_sentence(cli):
    lines = cli("list").out.splitlines()
    for kind in KINDS:
        for name, about in described(kind).items():
            assert about.endswith("."), name
            assert any(line.startswith(f"{name} ") and line.endswith(about) for line in lines)
    assert "'limits'" in cli("list", "limmits", status=2).err


@pytest.mark.parametrize(
    ("words", "option"),
    [
        ("ssmon fit", "fit-limits"),
        ("ssmon run limit.al", "limit.alpha= limit.alpha=0.01"),
        ("ssmon run detector = envelope detector.the", "detector.theta_s= detector.theta_s=null"),
        ("ssmon run detector = rock", "rocket_ocsvm"),
        ("ssmon run detector=rock", "detector=rocket_ocsvm"),
        ("ssmon run --config lat", "lathe"),
    ],
)
def test_the_shell_completes(words, option):
    asked = {
        "_SSMON_COMPLETE": "complete_bash",
        "COMP_WORDS": words,
        "COMP_CWORD": str(words.count(" ")),
    }
    assert (
        subprocess.check_output(SSMON, env=os.environ | asked, text=True).split() == option.split()
    )


@pytest.mark.parametrize("words", [["--help"], ["run", "-c", "screw", "limit.alpa=0.1"]])
def test_help_and_a_mistyped_key_import_nothing_heavy(words):
    code = "import sys, contextlib\nfrom ssmon.cli.app import main\n"
    code += "with contextlib.suppress(SystemExit): main()\n"
    code += "print({'numpy', 'hydra'} & set(sys.modules))"
    assert in_new_process(code, *words).endswith("set()\n")


@pytest.mark.parametrize(
    ("words", "config"),
    [
        (["detector=a,b", "detector.any=1"], None),
        (["detector.any=1"], "table8"),
        (
            ["detector=composed", "detector/scorer=knn", "detector.scorer.params.n_neighbors=3"],
            None,
        ),
        (["+my.key=1", "hydra.launcher.n_jobs=2", "tracks.parts.wheel=[1,2]"], None),
    ],
)
def test_the_quick_check_leaves_what_it_cannot_know(words, config):
    assert check_keys(words, config) is None
