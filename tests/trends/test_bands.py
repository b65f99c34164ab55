import numpy as np
import pytest
from scipy import stats

import drp
from drp.trends._fit import FitOptions, LeftOut, fit_law
from drp.trends._laws import LAWS
from drp.trends._samples import Samples, shared_volume, sorted_samples


def coverage(trend, true_log_k, scatter):
    """The share of the true curve in the confidence band, and of samples in the prediction band."""
    phi = np.linspace(*trend.porosity_range, 30)
    truth = true_log_k(phi)
    low, high = np.log10(trend.band(phi, kind="confidence"))
    below, above = stats.norm.cdf(np.log10(trend.band(phi)), truth, scatter)
    return np.mean((low < truth) & (truth < high)), np.mean(above - below)


def test_the_xu_yu_bands_are_those_of_a_straight_line_regression():
    rng = np.random.default_rng(0)
    phi = rng.uniform(0.1, 0.3, 12)
    x = np.log10(phi / (1 - phi))
    y = 2 + 3 * x + rng.normal(0, 0.2, 12)
    line = np.polyval(np.polyfit(x, y, 1), x)
    half = stats.t.ppf(0.9, 10) * np.sqrt(np.sum((y - line) ** 2) / 10)
    leverage = 1 / 12 + (x - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)

    trend = drp.fit_trend(phi, 10**y, "xu_yu")
    for kind, variance in [("confidence", leverage), ("prediction", 1 + leverage)]:
        expected = line + np.outer([-half, half], np.sqrt(variance))
        assert np.log10(trend.band(phi, 0.8, kind=kind)) == pytest.approx(expected)


def test_the_improved_bands_cover_what_they_claim(monkeypatch):
    # The outer folds only score a trend, and are five sixths of the work.
    monkeypatch.setattr("drp.trends._fit._held_out_errors", lambda *_: 0.0)

    def truth(phi):
        return np.log10((50 * phi + 2) * (phi / (1 - phi)) ** (-30 * phi**2 + 5 * phi + 2))

    rng = np.random.default_rng(0)
    shares = []
    for _ in range(60):
        phi = rng.uniform(0.05, 0.3, 30)
        trend = drp.fit_trend(phi, 10 ** rng.normal(truth(phi), 0.2))
        shares.append(coverage(trend, truth, 0.2))
    assert np.mean(shares, axis=0) == pytest.approx([0.94, 0.94], abs=0.04)


def test_the_bands_still_cover_when_cubes_overlap():
    def truth(phi):
        return 3 * np.log10(phi / (1 - phi))

    rng = np.random.default_rng(0)
    shares = []
    for _ in range(150):
        # Porosity and error are each the mean of a white-noise field over the cube.
        origins = rng.integers(0, 9, (30, 3))
        fields = rng.normal(size=(2, 16, 16, 16)) * 8**1.5
        cubes = [fields[:, i : i + 8, j : j + 8, k : k + 8] for i, j, k in origins]
        first, second = np.mean(cubes, axis=(2, 3, 4)).T
        phi = 0.2 + 0.02 * first
        k = 10 ** (truth(phi) + 0.15 * second)
        samples = sorted_samples(phi, k, origins=origins.astype(float), size=8)
        trend, _ = fit_law(LAWS["xu_yu"], samples, LeftOut(0, 0, ()), FitOptions())
        shares.append(coverage(trend, truth, 0.15))
    assert np.mean(shares, axis=0) == pytest.approx([0.94, 0.94], abs=0.04)


def test_overlapping_cubes_are_held_out_with_their_neighbours():
    rng = np.random.default_rng(0)
    cluster = rng.permutation(np.arange(30) % 5)
    origins = rng.uniform(0, 10, (30, 3)) + np.outer(cluster, [0, 100, 0])
    samples = Samples(np.linspace(0.1, 0.2, 30), np.zeros(30), (0.1, 0.2), {}, origins, 50)
    assert (np.sum(samples.folds(), axis=0) == 1).all()
    for held_out in samples.folds():
        assert not shared_volume(origins, 50)[held_out][:, ~held_out].any()
