"""Every internal rate of return of a signature is found, and no other."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.actuarial import irr

seeds = st.integers(0, 10**6)


def internal_rates(signatures, steps_per_year=1):
    columns, rates = irr.internal_rates(signatures, steps_per_year)
    return [tuple(rates[columns == column]) for column in range(signatures.shape[1])]


@given(st.lists(st.integers(-90, 400), min_size=1, max_size=4, unique=True), st.integers(0, 3), st.integers(0, 3))
def test_every_rate_of_return_is_found(percents, before, after):
    signature = np.pad(np.poly([1 + percent / 100 for percent in percents]), (before, after))
    assert internal_rates(signature[:, None])[0] == pytest.approx([p / 100 for p in sorted(percents)], abs=1e-7)


@given(seeds)
def test_rates_of_return_agree_with_the_roots_of_the_polynomial(seed):
    signatures = np.random.default_rng(seed).normal(size=(12, 20))
    for signature, rates in zip(signatures.T, internal_rates(signatures), strict=True):
        roots = [root.real - 1 for root in np.roots(signature) if abs(root.imag) < 1e-12 and root.real > 0.01]
        assert rates == pytest.approx(sorted(roots), rel=1e-7)


@given(seeds, st.sampled_from([1, 12]), st.integers(2, 130))
def test_the_one_rate_of_an_ordinary_signature_is_found_precisely(seed, per_year, steps):
    rng = np.random.default_rng(seed)
    signatures, rates = rng.uniform(0, 1, (steps, 10)), rng.uniform(-0.3, 1.5, 10)
    signatures[0] = -(signatures[1:] * (1 + rates) ** (-np.arange(1, steps)[:, None] / per_year)).sum(axis=0)
    assert np.ravel(internal_rates(signatures, per_year)) == pytest.approx(rates, abs=1e-10)


def test_monthly_rates_of_return_are_yearly_rates():
    assert internal_rates(np.array([[-100.0], [101.0]]), 12) == [pytest.approx((math.pow(1.01, 12) - 1,))]
