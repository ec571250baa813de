"""A continuous premium that is refunded on death."""

import math

from cases import varied
from pytest import approx
from workbooks import in_memory

import workbench

FORCE, INTEREST, TERM = 0.02, 0.04, 20
ENDOWMENT = {
    "product": {"death_benefit": "premiums_paid", "maturity_benefit": 10_000},
    "basis": {"mortality": 1 - math.exp(-FORCE), "interest": INTEREST},
    "policy": {"entry_age": 45, "term": TERM},
}
# The continuous pure endowment, annuity and increasing assurance, under a constant force.
RATE = FORCE + math.log(1 + INTEREST)
SURVIVAL = math.exp(-RATE * TERM)
ANNUITY = (1 - SURVIVAL) / RATE
REFUND = FORCE * (ANNUITY - TERM * SURVIVAL) / RATE


def net_premium(model):
    return workbench.policy_values(in_memory(**model), continuous=True)["Values of A1"].continuous_net_premium[0]


def test_a_solved_premium_is_refunded_as_it_was_paid():
    assert net_premium(ENDOWMENT) == approx(10_000 * SURVIVAL / (ANNUITY - REFUND), rel=1e-6)


def test_a_typed_premium_is_refunded_as_typed():
    typed = varied(ENDOWMENT, policy={"premium": 500})
    assert net_premium(typed) == approx((10_000 * SURVIVAL + 500 * REFUND) / ANNUITY, rel=1e-6)


def test_the_refund_is_of_the_gross_premium():
    loaded = varied(ENDOWMENT, product={"premium_rule": "110% * premium"})
    gross = 1.1 * 10_000 * SURVIVAL / (ANNUITY - REFUND)
    assert net_premium(loaded) == approx((10_000 * SURVIVAL + gross * REFUND) / ANNUITY, rel=1e-6)


def test_a_single_premium_is_refunded_as_it_was_solved():
    stays = math.exp(-RATE)
    at_year_end = (1 - math.exp(-FORCE)) / (1 + INTEREST) * (1 - SURVIVAL) / (1 - stays)
    premium = 10_000 * SURVIVAL / (1 - at_year_end)
    single = varied(ENDOWMENT, product={"premium_frequency": "single"})
    assert net_premium(single) == approx(10_000 * SURVIVAL + premium * FORCE * ANNUITY, rel=1e-6)
