"""Damaged input ends in cycles or in an error that ssmon has worded itself."""

import numpy as np
import pytest

import ssmon
from ssmon.jobs.config_file import read_config
from tests.readers.instruments import TEXTS
from tests.readers.mtconnect_samples import DEVICES, LOG, STREAMS
from tests.readers.test_text import CLEAN, ORDINARY

PIECES = [
    b"",
    *(bytes([byte]) for byte in b'\n\r\t ,;|"#-.0:@<>[]{}\\\0\xff'),
    b"1e999",
    b"nan",
    b"UNAVAILABLE",
]
SEEDS = {
    "a.csv": [
        CLEAN,
        *(
            ORDINARY[k]
            for k in ("decimal comma", "padded title", "us date", "date and clock", "spaces")
        ),
    ],
    **{
        f"instrument{suffix}": [text for name, (text, *_) in TEXTS.items() if name.endswith(suffix)]
        for suffix in (".csv", ".lvm", ".json", ".xml", ".arff")
    },
    "a.ts": ["@problemName x\n@classLabel true ok nok\n@data\n1,2,3:4,5,6:ok\n2,?,3:1,1,2:nok\n"],
    "a.shdr": [LOG],
    "a.xml": [STREAMS],
    "a.yaml": [
        "data:\n  path: x\n  channels: [a, b]\nlimit: {name: kde}\nlimit.alpha: &a 0.1\nseed: *a\n"
    ],
}


def mutated(text, rng):
    data = text.encode()
    for _ in range(rng.integers(1, 6)):
        at, span = (
            rng.integers(min(len(data), rng.choice([80, 10**6])) + 1),
            rng.choice([0, 1, 1, 8, 300]),
        )
        data = data[:at] + PIECES[rng.integers(len(PIECES))] + data[at + span :]
    return data


@pytest.mark.parametrize("name", SEEDS)
def test_mutations(tmp_path, name):
    (tmp_path / "Devices.xml").write_text(DEVICES)
    rng, path, outcomes = np.random.default_rng(0), tmp_path / name, set()
    for number in range(400 if name.startswith(("a.", "instrument.csv")) else 200):
        path.write_bytes(content := mutated(SEEDS[name][number % len(SEEDS[name])], rng))
        rate = {"sample_rate": 1} if name == "a.ts" else {}
        try:
            is_config = name == "a.yaml"
            cycles = read_config(str(path)) and [] if is_config else ssmon.read_cycles(path, **rate)
        except ssmon.SsmonError as error:
            outcomes.add("refused")
            assert "not in its suffix's format" not in str(error), (content, error)
        else:
            outcomes.add("read")
            assert all(np.isfinite(cycle.values).all() for cycle in cycles), content
    assert outcomes == {"read", "refused"}
