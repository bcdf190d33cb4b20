"""Our beta quantiles against scipy's."""

from itertools import product

import numpy as np
import pytest
from scipy.special import betaincinv

from risk_core import beta

EDGES = [0.5, 0.5001, 0.99, 1, 1.5, 1.999, 2, 3.5, 19.9, 20, 100.5, 1e4, 1e6, 3e6]  # scipy loses digits from about 1e8


@pytest.mark.parametrize("chance", [0.001, 0.004, 0.05, 0.5, 0.95, 0.999])
def test_quantiles_agree_with_scipy_to_ten_digits(chance):
    drawn = np.exp(np.random.default_rng(0).uniform(np.log(0.5), np.log(1e6), (1000, 2)))
    shapes = np.array([*product(EDGES, EDGES), *drawn])
    ours = [beta.quantile(a, b, chance) for a, b in shapes.tolist()]
    np.testing.assert_allclose(ours, betaincinv(*shapes.T, chance), rtol=1e-10)


@pytest.mark.parametrize("b", [0.5, 7, 1e5, 1e9, 1e15])
@pytest.mark.parametrize("chance", [0.004, 0.05, 0.95])
def test_a_first_shape_of_one_has_a_closed_form(b, chance):
    assert beta.quantile(1, b, chance) == pytest.approx(-np.expm1(np.log1p(-chance) / b), rel=1e-11, abs=0)


@pytest.mark.parametrize("b", [1e8, 1e12])
def test_so_has_the_upper_tail_for_a_first_shape_of_two(b):
    x = beta.quantile(2, b, 0.95)
    assert np.exp(b * np.log1p(-x)) * (1 + b * x) == pytest.approx(0.05, rel=1e-11, abs=0)


@pytest.mark.parametrize("earlier", [0, 10**6])
def test_arrays_get_the_same_before_and_after_the_turn_to_scipy(monkeypatch, earlier):
    monkeypatch.setattr(beta, "_worked_out", earlier)
    a, b = np.array([3.5, 40.5]), np.array([0.5, 900.5])
    np.testing.assert_allclose(beta.quantiles(a, b, 0.004), betaincinv(a, b, 0.004), rtol=1e-10)
