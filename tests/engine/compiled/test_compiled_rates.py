"""Compiled code finds every rate of return. Signatures are made from their roots, or checked by numpy's eigenvalues."""

import numpy as np
import pytest
from both_engines import assert_engines_agree
from workbooks import built, case

from workbench.engine.compiled.llvm import measures


def with_signatures(signatures, step="annual"):
    """Policies with no decrements and no interest, whose expense in each year is the signature's amount."""
    years = range(1, signatures.shape[1] + 1)
    policies = [
        {"entry_age": 30, "term": years[-1], "premium": 0}
        | dict(zip((f"flow_{y}" for y in years), row.tolist(), strict=True))
        for row in signatures
    ]
    expenses = [{"when": "yearly", "from_year": y, "to_year": y, "amount": f"-flow_{y}"} for y in years]
    basis = {"mortality": 0, "interest": 0}
    return built(case(product={}, basis=basis, policy=policies, expenses=expenses, settings={"step": step}))


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_signatures_with_known_rates(step):
    rates = [
        (0.1,),
        (-0.3,),
        (0.05, 0.4),
        (-0.5, 0.2),
        (-0.6, -0.1),
        (0.1, 0.1001),
        (0.4306, 0.43068),
        (-1.2e-9, 0.00104),
        (-0.00488, 1.7e-9),
        (0.05, 0.15, 0.6),
        (2.55, 2.67, 2.83),
        (40.0,),
        (5000.0,),
        (0.0,),
        (-0.98, 3.0),
    ]
    signatures = np.array([np.pad(1000 * np.poly(1 + np.array(own)), (0, 3 - len(own))) for own in rates])
    results = assert_engines_agree(with_signatures(signatures, step))
    for ours, expected in zip(results.policies.irrs, rates, strict=True):
        assert ours == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("worth_a_search", [1, 10_000], ids=["searched batch by batch", "searched together"])
def test_drawn_signatures(monkeypatch, worth_a_search):
    monkeypatch.setattr(measures, "_WORTH_A_SEARCH", worth_a_search)
    draw, years = np.random.default_rng(3), np.arange(14)
    changes = (years >= draw.integers(1, 25, (600, 3, 1))).sum(axis=1)
    signs = np.where(np.arange(600)[:, None] % 5, (-1.0) ** changes, draw.choice([-1.0, 1.0], (600, 14)))
    signatures = (
        signs * draw.choice([-1, 1], (600, 1)) * draw.lognormal(4, 1.2, (600, 14)) * (draw.random((600, 14)) > 0.2)
    )
    results = assert_engines_agree(with_signatures(signatures))
    for ours, signature in zip(results.policies.irrs, signatures, strict=True):
        expected = sorted(root.real - 1 for root in np.roots(signature) if not root.imag and root.real > 0.01)
        assert ours == pytest.approx(expected, rel=1e-8, abs=1e-9)
    assert set(map(len, results.policies.irrs)) >= {0, 1, 2, 3}


def test_three_rates_of_a_long_signature_need_no_thorough_search(monkeypatch):
    """The factor 1 + v + v^2 + ... adds steps, and no rate."""
    monkeypatch.setattr(measures, "internal_rates", None)
    rates = [(-0.6, -0.3, 0.25), (-0.4, 0.3, 0.9), (-0.5, -0.45, 0.4)]
    signatures = np.array([np.convolve(1000 * np.poly(1 + np.array(own)), np.ones(15)) for own in rates])
    for ours, expected in zip(assert_engines_agree(with_signatures(signatures)).policies.irrs, rates, strict=True):
        assert ours == pytest.approx(expected, rel=1e-8)
