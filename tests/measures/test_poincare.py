import math

import numpy as np
import pytest
from scipy import signal

from afcore.measures.poincare import fit_ellipse


def poincare(series):
    return fit_ellipse(series[:-1], series[1:])


def test_an_alternating_series_spreads_only_across_the_line_of_identity():
    ellipse = poincare(1 + 0.2 * (-1.0) ** np.arange(101))
    assert ellipse.sd1 == pytest.approx(0.2 * math.sqrt(2) * math.sqrt(100 / 99))
    assert (ellipse.sd2, ellipse.cmx, ellipse.cmy) == pytest.approx((0, 1, 1))
    assert math.isnan(ellipse.sd1_over_sd2)


def test_a_ramp_spreads_only_along_it():
    ellipse = poincare(np.arange(51.0))
    assert (ellipse.sd1, ellipse.cmx, ellipse.cmy) == pytest.approx((0, 24.5, 25.5))
    assert ellipse.sd2 == pytest.approx(math.sqrt(2 * 50 * 51 / 12))


@pytest.mark.parametrize("period", [3, 5, 12])
def test_a_sine_gives_the_sine_and_cosine_of_half_its_step(period):
    ellipse = poincare(np.sin(2 * np.pi * np.arange(121) / period))
    sample_factor, half_step = math.sqrt(120 / 119), math.pi / period
    assert ellipse.sd1 == pytest.approx(math.sin(half_step) * sample_factor)
    assert ellipse.sd2 == pytest.approx(math.cos(half_step) * sample_factor)
    assert ellipse.sd1_over_sd2 == pytest.approx(math.tan(half_step))
    assert ellipse.sd1_times_sd2 == pytest.approx(math.sin(2 * half_step) / 2 * sample_factor**2)


def test_an_autoregressive_series_gives_the_axes_that_theory_predicts():
    series = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=100_000))
    ellipse = poincare(series)
    assert (ellipse.sd1, ellipse.sd2) == pytest.approx((1.6**-0.5, 0.4**-0.5), rel=0.01)


def test_the_outline_has_the_fitted_centre_and_half_axes():
    ellipse = fit_ellipse(np.array([1.0, 2, 4, 3]), np.array([2.0, 2, 5, 6]))
    x, y = ellipse.outline()
    x, y = x - 2.5, y - 3.75
    np.testing.assert_allclose(((y - x) / ellipse.sd1) ** 2 + ((y + x) / ellipse.sd2) ** 2, 2)


def test_one_point_has_no_ellipse():
    assert np.isnan(list(poincare(np.array([1.0, 2.0])).features().values())).all()
