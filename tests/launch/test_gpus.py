"""Scheduling and precision, with made-up cards."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from torch.nn import functional

import ssmon
from ssmon.detectors.base import FitContext
from ssmon.detectors.common.networks.layers.pooling import max_pooled, mean_pooled
from ssmon.detectors.common.training import devices
from ssmon.launch import launchers
from ssmon.workspace.cards import Card, free_cards, leased
from tests.helpers import QUICK_SSMSPC, SMALL, milling, quick_detector

LISTING = "0, GPU-aa, 15000, 16000\n1, GPU-bb, 300, 16000\n2, GPU-cc, [N/A], [N/A]\n"
FREE = [Card(1, "GPU-bb"), Card(2, "GPU-cc")]


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Puts a program on the path that prints a fixed text."""
    monkeypatch.setattr(os, "environ", os.environ.copy())
    os.environ.pop("CUDA_VISIBLE_DEVICES", None)
    os.environ["PATH"] = str(tmp_path)
    monkeypatch.setattr(launchers.metadata, "version", lambda name: "2.13.0")

    def install(name, text):
        (tmp_path / name).write_text(f"#!{sys.executable}\nprint({text!r})")
        (tmp_path / name).chmod(0o755)

    return install


def test_free_cards_are_visible_and_unused(program):
    assert free_cards() == []
    program("nvidia-smi", LISTING)
    assert free_cards() == FREE
    for visible, expected in {"2,0,1": [0, 2], "GPU-b": [0], "0": [0], "": [], "7,1": []}.items():
        os.environ["CUDA_VISIBLE_DEVICES"] = visible
        assert [card.number for card in free_cards()] == expected


def test_no_two_jobs_hold_one_card_and_none_waits_for_a_busy_one(tmp_path):
    holding, seen = set(), []

    def job(seconds):
        with leased(FREE, tmp_path) as card:
            seen.append((card.number, card in holding))
            holding.add(card)
            time.sleep(seconds)
            holding.remove(card)

    with leased(FREE, tmp_path), ThreadPoolExecutor(3) as pool:
        list(pool.map(job, [0.02] * 5))
    assert seen == [(2, False)] * 5


def test_what_each_launcher_is_asked_for(program):
    def asked(launcher, needs_gpu=True, given=()):
        return launchers.prepare(OmegaConf.create(launcher), needs_gpu, given).overrides

    program("nvidia-smi", LISTING)
    program("sinfo", "main* gpu:a100:4(S:0-1)\nplain (null)")
    assert asked({"n_jobs": -1}) == ("hydra.launcher.n_jobs=2",)
    assert asked({"n_jobs": -1}, needs_gpu=False) == ()
    assert asked({"n_jobs": 5}, given=["hydra.launcher.n_jobs"]) == ()
    assert asked({"gres": None}) == ("hydra.launcher.gres=gpu:1",)
    assert asked({"gres": None, "partition": "plain"}) == ()
    assert asked({"gres": None, "gpus_per_node": 2}) == ()
    ray = {"ray": {"init": {"address": "local", "include_dashboard": True}}}
    assert asked(ray)[-1] == "hydra.launcher.ray.remote.num_gpus=1"
    assert os.environ["CUDA_VISIBLE_DEVICES"] == "GPU-bb,GPU-cc"


def test_a_sweep_trains_on_a_free_card_and_says_so(cli, monkeypatch):
    monkeypatch.setattr(launchers, "_usable_cards", lambda: FREE)
    monkeypatch.setattr(devices, "described_device", lambda name: f"made-up {name}")
    Path("ssmon-work/locks").mkdir(parents=True)
    with leased(FREE, Path("ssmon-work/locks")):
        out = cli("pretrain", "-m", "seed=0,1", *SMALL, *QUICK_SSMSPC).out
    assert out.count("made-up auto:2") == 2


@pytest.mark.parametrize(
    ("capability", "expected"), [((7, 0), False), ((7, 5), False), ((8, 0), True)]
)
def test_bfloat16_only_where_it_is_native_or_asked_for(monkeypatch, capability, expected):
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda device: capability)
    taken = [
        devices.takes_bfloat16(torch.device("cuda"), p) for p in ("auto", "float32", "bfloat16")
    ]
    assert taken == [expected, False, True]


def test_the_precision_reaches_the_training():
    good, detector = milling(8)[0], quick_detector("ssmspc-paper", 1)
    auto, full, half = (
        ssmon.fit(good, detector=detector, precision=name).score(good[0]).score
        for name in ("auto", "float32", "bfloat16")
    )
    assert auto == full != half


@given(st.integers(1, 80), st.integers(1, 30))
def test_pooling_is_torchs_adaptive_pooling(length, size):
    values = torch.randn(2, 3, length, generator=torch.Generator().manual_seed(length))
    torch.testing.assert_close(
        mean_pooled(values, size), functional.adaptive_avg_pool1d(values, size)
    )
    torch.testing.assert_close(
        max_pooled(values, size), functional.adaptive_max_pool1d(values, size)
    )


@pytest.mark.parametrize("name", ["neutral", "rotnet", "patchcore", "ssmspc"])
def test_no_network_needs_the_pooling_that_apple_gpus_lack(name, monkeypatch):
    for kind in ("avg_pool1d", "avg_pool2d", "max_pool1d", "max_pool2d"):
        monkeypatch.delattr(functional, f"adaptive_{kind}")
    good = milling(5, duration_s=0.2)[0]
    assert quick_detector(name, 1).fit(good[:4], FitContext()).score(good[4]) > 0
