import json
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import yaml

from ssmon.cycles.cycle import Cycle
from ssmon.detectors.base import DETECTORS
from ssmon.settings import CONFIGS
from ssmon.simulate.milling import Milling

SMALL = ["simulate.good=24", "simulate.bad=5", "simulate.duration_s=0.4"]
QUICK_SSMSPC = [
    "detector=ssmspc",
    "detector.epochs=2",
    "detector.fresh_cycles=4",
    "detector.scalogram.scales=50",
    "detector.scalogram.bins=64",
]
SSMON = [sys.executable, "-m", "ssmon"]


class Result(NamedTuple):
    out: str
    err: str

    def json_lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


def in_new_process(code, *arguments, cwd=None):
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, cwd=cwd
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def cycle_of(values, name="cycle", rate_hz=100.0, channels=None, **rest):
    values = np.asarray(values, float).reshape(len(values), -1)
    channels = channels or tuple("abcdefgh"[: values.shape[1]])
    return Cycle(id=name, values=values, channels=channels, rate_hz=rate_hz, **rest)


def milling(good=20, bad=0, **settings):
    """The good cycles and the bad ones."""
    cycles = list(Milling(good=good, bad=bad, **{"duration_s": 0.5, "drift": 0, **settings}))
    return [c for c in cycles if not c.is_bad], [c for c in cycles if c.is_bad]


def preset(kind, name):
    return yaml.safe_load((CONFIGS / kind / f"{name}.yaml").read_text(encoding="utf-8"))


def quick_detector(name, **changes):
    """A packaged detector, with small images and few epochs."""
    spec = preset("detector", name)

    def shrink(section):
        for key, value in section.items():
            if isinstance(value, dict):
                shrink(value)
            elif value and key in (
                small := {"epochs": 3, "scales": 50, "bins": 64, "fresh_cycles": 6}
            ):
                section[key] = min(value, small[key])

    shrink(spec)
    return DETECTORS.create({**spec, **changes})


def write_csv(path, cycle, time=True):
    path.parent.mkdir(parents=True, exist_ok=True)
    clock = [np.arange(cycle.samples) / cycle.rate_hz] if time else []
    header = ",".join(["time"] * time + list(cycle.channels))
    np.savetxt(
        path, np.column_stack([*clock, cycle.values]), "%.10g", ",", header=header, comments=""
    )


def write_recordings(folder, good=20, bad=3, **settings):
    for cycles in milling(good, bad, **settings):
        for cycle in cycles:
            write_csv(folder / cycle.label / f"{cycle.id}.csv", cycle)
    return folder
