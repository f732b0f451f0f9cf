import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssmon.signal.alignment import nearest_residuals, shifted_to, soft_warp, warp, warped_residuals
from ssmon.signal.envelope import rectified_envelope
from ssmon.signal.features import band_powers
from tests.naive.warping import dtw

pairs = st.builds(
    lambda size, seed: np.random.default_rng(seed).normal(size=(2, size, 2)),
    st.integers(1, 14),
    st.integers(0, 99),
)


@given(pairs, st.integers(0, 15))
def test_dtw(pair, reach):
    first, second = pair
    rows, columns = warp(first, second, reach)
    assert ((first[rows] - second[columns]) ** 2).sum() == pytest.approx(dtw(first, second, reach))
    open_end = min(dtw(first, second[:end], reach) for end in range(1, len(second) + 1))
    assert warped_residuals(first, second[None], reach)[0].sum() == pytest.approx(open_end)


@given(st.integers(1, 14), st.integers(0, 15), st.integers(0, 99))
def test_residuals_of_many_at_once(size, reach, seed):
    sequences, references = np.random.default_rng(seed).normal(size=(2, 5, size, 2))
    chosen = (np.arange(5)[:, None] + [0, 2, 3]) % 5
    whole, piecewise = nearest_residuals(sequences, references, chosen, reach, 2)
    for number, sequence in enumerate(sequences):
        each = warped_residuals(sequence, references[chosen[number]], reach)[0]
        best = each[each.sum(axis=(1, 2)).argsort()[:2]].sum(axis=0)
        np.testing.assert_allclose(
            [whole[number], piecewise[number]], [best, each.min(0)], atol=1e-4
        )


@given(pairs, st.integers(0, 15), st.sampled_from([0.1, 1.0]))
def test_soft_dtw_and_its_gradient(pair, reach, gamma):
    first, second = pair
    value, weights = soft_warp(first, second, reach, gamma)
    assert value == pytest.approx(dtw(first, second, reach, gamma))
    nudged = first.copy()
    nudged[-1, 0] += 1e-6
    slope = (dtw(nudged, second, reach, gamma) - value) / 1e-6
    assert slope == pytest.approx(2 * weights[-1] @ (first[-1, 0] - second[:, 0]), abs=1e-3)


@pytest.mark.parametrize("lag", [-7, 0, 9])
def test_cross_correlation_undoes_a_shift(lag):
    bump = np.exp(-(((np.arange(100) - 50) / 4) ** 2))[:, None]
    moved = np.roll(bump, lag)
    np.testing.assert_allclose(moved[shifted_to(moved, bump, 10)], bump, atol=1e-9)


def test_the_rectified_envelope_ignores_an_offset():
    values = (1000 + np.repeat([1.0, 3.0], 40) * np.tile([1, -1], 40))[:, None]
    assert rectified_envelope(values, 20).ravel().tolist() == [1, 1, 3, 3]


def test_band_powers_place_a_tone():
    values = np.zeros((4096, 1))
    values[2048:, 0] = np.sin(2 * np.pi * 0.4 * np.arange(2048))
    powers = band_powers(values + np.arange(4096)[:, None], 8, 64, 6)[:, 0]
    assert powers[:3].max() < 1e-12
    assert (powers[5:].argmax(axis=1) == powers.shape[1] - 1).all()
