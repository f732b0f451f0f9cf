"""From a fresh clone to the demo's report, and the size of the installs, beside the first release.

It installs from the package index, with pip's cache as it is.
"""

import re
import subprocess
import tempfile
import time
from pathlib import Path

from scripts.protocol import print_row

ROOT = Path(__file__).parents[2]
FIRST_RELEASE = "9937223"


def cloned(folder: Path, commit: str) -> Path:
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)
    return folder


def made(folder: Path, target: str) -> tuple[float, float, str]:
    """The seconds, the megabytes of .venv afterwards, and what was logged."""
    began = time.monotonic()
    done = subprocess.run(["make", target], cwd=folder, check=True, capture_output=True, text=True)
    seconds = time.monotonic() - began
    size = subprocess.check_output(["du", "-sk", ".venv"], cwd=folder).split()[0]
    return seconds, int(size) * 1024 / 1e6, done.stderr


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        before, now = (made(cloned(Path(name, c), c), "demo") for c in (FIRST_RELEASE, "HEAD"))
        small = made(cloned(Path(name, "small"), "HEAD"), "small")
    old, new = (float(re.findall(r"report: built in (\S+)", one[2])[0]) for one in (before, now))
    for work, own, other, unit in (
        ("`make demo` in a fresh clone", now[0], before[0], "s"),
        ("Its stage `report`", new, old, "s"),
        ("The small install", small[1], before[1], "MB"),
    ):
        beside = f"{own / other:.2f} of the first release's {other:.4g} {unit}"
        print_row([work, f"{own:.3g} {unit}", beside])


if __name__ == "__main__":
    main()
