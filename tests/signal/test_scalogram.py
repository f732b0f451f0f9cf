import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

import ssmon
from ssmon.signal.morlet import sketch
from ssmon.signal.scalogram import Pixels, centre_hz, patched_scalogram, scalogram
from tests.naive import scalogram as naive


def relative_error(image, reference):
    return np.linalg.norm(image - reference) / np.linalg.norm(reference)


@given(st.integers(8, 3000), st.integers(1, 80), st.floats(3, 60), st.integers(0, 99))
def test_matches_the_direct_transform(samples, bins, largest, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(samples, 2)) * [1, 1e-4] + [-1000, 5]
    scales = np.geomspace(2, min(largest, samples / 3), 9)
    image, reference = scalogram(values, scales, bins), naive.scalogram(values, scales, bins)
    assert all(relative_error(*pair) < 0.02 for pair in zip(image, reference, strict=True))


@pytest.mark.parametrize("coefficients", ["magnitude", "absolute", "signed"])
@pytest.mark.parametrize("resize", ["average", "sample"])
def test_the_other_readings_of_the_paper_match_it_too(coefficients, resize):
    values, scales = np.random.default_rng(0).normal(5, 1, (701, 2)), np.geomspace(2, 30, 6)
    image = scalogram(values, scales, 64, pixels=Pixels(coefficients, resize))
    assert relative_error(image, naive.scalogram(values, scales, 64, coefficients, resize)) < 0.01


def test_every_scale_is_within_two_percent_on_a_real_cycle(real_data):
    file = next((real_data / "bosch/M02/OP07/good").glob("*.h5"))
    values = ssmon.read_cycles(file, sample_rate=2000)[0].values
    scales = np.arange(2.0, 130, 9)
    image, reference = scalogram(values, scales, 512), naive.scalogram(values, scales, 512)
    errors = np.linalg.norm(image - reference, axis=2) / np.linalg.norm(reference, axis=2)
    assert errors.max() < 0.02


def test_a_burst_shows_at_its_time_and_frequency():
    values = np.zeros((4000, 1))
    values[3000:3100, 0] = np.sin(2 * np.pi * 100 * np.arange(100) / 1000)
    scales = np.geomspace(2, 64, 60)
    row, column = np.unravel_index(scalogram(values, scales, 40)[0].argmax(), (60, 40))
    assert column == 30
    assert centre_hz(scales, 1000)[row] == pytest.approx(100, rel=0.06)


@pytest.mark.parametrize("wavelet", ["morlet", "mexh"])
@given(start=st.integers(0, 2999), length=st.integers(1, 600))
def test_patching_equals_computing_anew(wavelet, start, length):
    values = np.random.default_rng(0).normal(size=(3000, 2))
    scales, changed = np.geomspace(2, 20, 5), slice(start, min(start + length, 3000))
    before = scalogram(values, scales, 64, wavelet)
    values[changed] += 5
    patched = patched_scalogram(before, values, changed, scales, wavelet)
    assert relative_error(patched, scalogram(values, scales, 64, wavelet)) < 0.005


def test_other_wavelets_are_those_of_pywavelets():
    signal, scales = np.random.default_rng(0).normal(size=2000), np.array([3.0, 8.0])
    signal -= signal.mean()
    expected = np.abs(pywt.cwt(signal, scales, "mexh")[0]).reshape(2, 10, -1).mean(axis=2)
    image = scalogram(signal[:, None], scales, 10, "mexh")[0]
    np.testing.assert_allclose(image[:, 1:-1], expected[:, 1:-1], rtol=1e-3)


def test_flat_and_huge_channels_stay_finite():
    values = np.column_stack([np.full(500, 7.0), 1e30 * np.random.default_rng(0).normal(size=500)])
    image = scalogram(values, np.array([2.0, 8.0]), 8)
    assert not image[0].any()
    assert np.isfinite(image).all()


@pytest.mark.parametrize("samples", [24, 700, 9000])
def test_the_sketch_is_close_to_the_scalogram(samples):
    signal = np.random.default_rng(0).standard_normal(samples).cumsum() * 1e20
    scales = np.geomspace(2, max(samples / 24, 4), 12)
    exact = scalogram(signal[:, None], scales, 20)[0].astype(float)
    errors = np.linalg.norm(sketch(signal, scales, 20) - exact, axis=1)
    assert (errors < 0.1 * np.linalg.norm(exact, axis=1)).all()
