"""`years_in_state`, and policies that are paid up, against plain loops and against older ways to say the same."""

import math

import line_cases
import pytest
import scalar_stays
from cases import varied
from line_cases import BASIS, checked, lines, paid_up, sickness
from state_cases import MAN_AND_WOMAN, moves, states
from workbooks import built, case

import workbench

pytestmark = pytest.mark.sampled(every=3)


def npv(model):
    return checked(model).total["npv"]


def forces(time, healthy, sick):
    return 0.05 + 0.002 * time, 0.9 / (1 + sick), 0.01, 0.03 + 0.1 * math.exp(-sick)


def annuity(years):
    return (5000 if years < 3 - 1e-9 else 2000) * 1.02**years


@pytest.mark.parametrize("timing", ["advance", "arrears"])
@pytest.mark.parametrize(("per_year", "term"), [(1, 8), (12, 6)])
def test_recovery_and_income_go_by_the_length_of_the_claim(per_year, term, timing):
    expected = scalar_stays.sickness(per_year * term, per_year, forces, annuity, 600, in_arrears=timing == "arrears")
    assert npv(sickness(per_year, term, annuity_timing=timing)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("state", "years"), [("sick", 1.0), ("sick", 2.5), ("healthy", 0.25), ("healthy", None)])
def test_a_stay_that_began_before_the_valuation_date(state, years):
    def with_relapses(time, healthy, sick):
        return 0.3 / (1 + healthy), *forces(time, healthy, sick)[1:]

    policy = {"duration_in_force": 3, "current_state": state, "years_in_state": years}
    model = varied(sickness(falling="0.3 / (1 + years_in_state)"), policy=policy)
    expected = scalar_stays.sickness(8, 1, with_relapses, annuity, 600, start=3, state=state, years=years or 3.0)
    assert npv(model) == pytest.approx(expected, rel=1e-10)


@pytest.mark.slow
def test_a_table_in_whole_years_serves_for_each_month():
    table = [{"years_in_state": 0, "recovery": 0.8}, {"years_in_state": "1+", "recovery": 0.2}]
    by_formula = sickness(12, 3, "IF(years_in_state < 1, 0.8, 0.2)")
    assert npv(sickness(12, 3, "Recovery") | {"tables": table}) == pytest.approx(npv(by_formula), rel=1e-12)


def test_a_table_needs_only_the_stays_that_can_be_reached():
    table = [{"years_in_state": years, "recovery": 0.3} for years in range(7)]
    assert npv(sickness(recovery="Recovery") | {"tables": table}) == pytest.approx(npv(sickness(recovery=0.3)))
    with pytest.raises(workbench.InputError, match="no value for Years in state 6"):
        workbench.run(built(case(**sickness(recovery="Recovery"), tables=table[:-1])))


@pytest.mark.slow
@pytest.mark.parametrize("reserves", ["gross premium", "net premium", "zeroised"])
def test_a_deferred_period_as_a_formula(reserves):
    model = varied(sickness(12, 3, 0.5, reserves=reserves), policy={"premium": None})
    model["transitions"][-1]["rate"] = 0.05
    deferred = states(healthy={}, sick={"premiums_paid": "no", "annuity": 9000, "deferred_period": 0.25})
    typed = states(healthy={}, sick={"premiums_paid": "no", "annuity": "IF(years_in_state >= 0.25, 9000, 0)"})
    old, new = (checked(model | {"states": rows}).policies for rows in (deferred, typed))
    assert (new.premium[0], new.npv[0]) == pytest.approx((old.premium[0], old.npv[0]), rel=1e-9)


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize("policy", [{}, {"duration_in_force": 4, "current_state": "life 2 alone", "years_in_state": 2}])
def test_a_survivors_annuity_as_a_formula(policy):
    def widow(**product):
        product |= {"lives": "second death", "premium_frequency": "single", "reserves": "gross premium"}
        terms = {"entry_age": 70, "entry_age_2": 66, "term": 20, "premium": 2000} | policy
        return checked({"product": product, "basis": MAN_AND_WOMAN, "policy": terms}).projection("A1")

    old = widow(annuity_to_life_2_alone=1000, reversion_at_most=5)
    new = widow(annuity_to_life_2_alone="IF(years_in_state < 5, 1000, 0)")
    assert list(new.reserve) == pytest.approx(list(old.reserve), abs=1e-8)
    assert new.partial_npv.iloc[-1] == pytest.approx(old.partial_npv.iloc[-1], abs=1e-8)


def test_a_line_can_add_up_what_one_stay_has_paid():
    model = sickness()
    model["states"] = states(healthy={}, sick={"premiums_paid": "no"})
    model["lines"] = lines(
        ("income", "start", "MIN(5000, 12000 - PREV(so far))", "insurer", "policyholder", None, "sick"),
        ("so far", "start", "PREV(so far) + income", None, None, None, "sick"),
    )
    expected = scalar_stays.sickness(8, 1, forces, lambda years: {0: 5000, 1: 5000, 2: 2000}.get(years, 0), 600)
    assert npv(model) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("per_year", "term"), [(1, 6), (12, 4)])
def test_a_paid_up_fund_goes_on_from_where_it_stopped(per_year, term):
    expected = scalar_stays.paid_up(per_year * term, per_year, 1 - 0.8 ** (1 / per_year))
    assert npv(paid_up(per_year, term)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("state", "years", "paid"), [("paying", None, 3600), ("stopped", 0, 3600), ("stopped", 2, 1200)]
)
def test_in_force_and_perhaps_paid_up(state, years, paid):
    policy = {"duration_in_force": 3, "current_fund": 1000, "current_state": state, "years_in_state": years}
    expected = scalar_stays.paid_up(6, 1, 0.2, start=3, fund=1000, paid=paid, is_paying=state == "paying")
    assert npv(varied(paid_up(), policy=policy)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.sampled(every=4)
@pytest.mark.parametrize("reserves", ["none", "zeroised", "gross premium", "1% * funds"])
def test_a_paid_up_fund_of_the_users_own(reserves):
    more = {name: paid_up()[name] for name in ("states", "transitions")}
    ours, theirs = (
        varied(m, product={"reserves": reserves}) | more for m in (line_cases.BUILT_IN_FUND, line_cases.OWN_FUND)
    )
    assert npv(theirs) == pytest.approx(npv(ours), rel=1e-10)


def test_a_charge_in_one_state_only():
    """Everyone is paid up after a year. So the fee is taken in years 2 and 3, from a fund of 1,000."""
    model = varied(paid_up(term=3), basis={"mortality": 0, "fund_growth": 0, "interest": 0}, policy={"premium": 1000})
    model |= {"product": {"type": "unit-linked"}, "charges": []}
    model["transitions"][0]["rate"] = 1
    model["lines"] = lines(("fee", "start", "10% * fund", "fund", "insurer", None, "stopped"))
    assert list(checked(model).emergence().profit_signature) == pytest.approx([0, 100, 90])


def test_a_paid_up_policy_can_be_surrendered_for_its_own_reserve():
    """The reserves are on the profit basis, so surrenders that are paid them change no reserve."""
    product = {"maturity_benefit": "1.1 * premiums_paid", "surrender_benefit": "reserve", "reserves": "gross premium"}
    model = paid_up() | {"product": product, "basis": BASIS, "charges": []}
    with_surrenders = model | {"decrements": [{"cause": "surrender", "rate": 0.3, "timing": "end of year"}]}
    with_surrenders["decrements"][0]["state"] = "stopped"
    assert list(checked(with_surrenders).projection("A1").reserve) == pytest.approx(
        list(checked(model | {"product": product | {"surrender_benefit": None}}).projection("A1").reserve)
    )


def test_a_product_with_a_fund_can_pay_an_income():
    """The income does not touch the fund, so its cost is that of the same income on its own."""
    sick = sickness()
    both = varied(sick, product={"type": "unit-linked", "death_benefit": "1000 + fund"}, basis={"fund_growth": 0.05})
    expected = scalar_stays.sickness(8, 1, forces, annuity, 600)
    assert npv(both | {"charges": [{"allocation": 0}]}) == pytest.approx(expected, rel=1e-10)


def test_there_can_be_more_than_250_stages():
    model = sickness(12, 23, 0.0)
    model["transitions"] = moves("force", healthy_sick=0.1, healthy_dead=0, sick_dead=0)
    model["states"] = states(healthy={}, sick={"premiums_paid": "no", "annuity": 1200, "deferred_period": 22})
    results = checked(model)
    paid = [100 * -math.expm1(-0.1 * month / 12) for month in range(12)]
    value = sum(amount / 1.08 ** ((264 + month) / 12) for month, amount in enumerate(paid))
    assert results.sources.P["claims"] == pytest.approx(-value, rel=1e-10)


REFUSED = {
    "A paid-up policy can only stay in its state": {
        "transitions": moves("independent", paying_stopped=0.1, stopped_paying=0.1)
    },
    "its premiums cannot have stopped": {"states": states(paying={"premiums_paid": "stopped"}, stopped={})},
    "uses years_in_state, but has no State": {"lines": lines(("x", "death", "years_in_state", "insurer", "outside"))},
    "in a fund when a state is entered": {"lines": lines(("x", "stopped", 10, "fund", "insurer"))},
    "years_in_state can be used only in": {"charges": [{"management_charge": "1% * years_in_state"}]},
    "Years in state is blank": {
        "policy": paid_up()["policy"] | {"duration_in_force": 2, "current_fund": 9, "current_state": "stopped"}
    },
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_remembered_is_refused(message):
    with pytest.raises(workbench.InputError, match=message):
        built(case(**paid_up() | REFUSED[message]))
