"""An income beside a fund, units and prices, delayed claims and interim bonuses, against sums worked by hand."""

import math

import numpy as np
import pytest
from both_engines import assert_engines_agree, copied
from cases import UNIT_LINKED_WITH_SURRENDERS, WITH_PROFITS_ENDOWMENT, varied
from libreoffice import convert, differences, needs_libreoffice
from pytest import approx
from state_cases import LAST_SURVIVOR, MAN_AND_WOMAN, moves, states
from textbook import pennies
from workbooks import case, in_memory

import workbench

DELAY = {"claim_delay_in_months": 2}
IN_UNITS = varied(UNIT_LINKED_WITH_SURRENDERS, product={"unit_price": 2.5})
WITH_INTERIM = varied(
    WITH_PROFITS_ENDOWMENT,
    settings={"step": "monthly"},
    product={"bonus_method": "super-compound"} | DELAY,
    bonuses=[{"bonus_rate": 0.03, "bonus_on_bonus": 0.05, "interim_bonus": 0.02}],
)
SECOND_DEATH = {
    "settings": {"step": "monthly"},
    "product": {
        "lives": "second death",
        "premium_frequency": "single",
        "if_life_2_dies_second": 1000,
        "second_death_after": 1,
        "claims_paid": "immediately",
    },
    "basis": {"mortality": "1 - EXP(-0.3)", "mortality_2": "1 - EXP(-0.2)", "interest": 0.04},
    "policy": {"entry_age": 90, "entry_age_2": 88, "term": 4},
    "expenses": [{"when": "death", "amount": 100}],
}
NEW_FIELDS = (
    IN_UNITS,
    varied(WITH_INTERIM, policy={"term": 2.5}),
    varied(SECOND_DEATH, settings={"step": "annual"}, product=DELAY | {"reserves": "gross premium"}),
)


def test_an_income_from_a_contract_with_a_fund(project):
    results = project(
        product={"type": "unit-linked"},
        basis={"mortality": 0, "interest": 0, "fund_growth": 0, "risk_discount_rate": 0},
        policy={"entry_age": 40, "term": 2, "premium": 1000},
        charges=[{"allocation": 0.9}],
        states=states(healthy={}, disabled={"annuity": 500, "premiums_paid": "yes"}),
        transitions=moves("probability", healthy_disabled=0.1),
    )
    assert results.total["npv"] == approx(150)


def test_a_benefit_that_goes_by_the_time_since_the_other_death(project):
    results = project(
        settings={"step": "monthly"},
        product={
            "lives": "second death",
            "premium_frequency": "single",
            "if_life_2_dies_second": 50_000,
            "second_death_after": 5,
            "claims_paid": "immediately",
        },
        basis=MAN_AND_WOMAN,
        policy={"entry_age": 60, "entry_age_2": 60},
    )
    assert results.policies.premium[0] == approx(6127.70, rel=1e-3)


@pytest.mark.parametrize(("after", "within"), [(1, None), (None, 2), (0.5, 1.5)])
def test_limits_on_the_second_death_against_the_integral(project, after, within):
    """She dies second at the time t, at constant forces, and he has died in a span of the time before that."""
    model = varied(SECOND_DEATH, product={"second_death_after": after, "second_death_within": within})
    t = (np.arange(40_000) + 0.5) / 10_000
    he_has_died = np.exp(-0.3 * np.maximum(t - (within or 4), 0)) - np.exp(-0.3 * np.maximum(t - (after or 0), 0))
    worth = np.sum(1100 * 1.04**-t * 0.2 * np.exp(-0.2 * t) * he_has_died) / 10_000
    assert project(**model).policies.premium[0] == approx(worth, rel=5e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"second_death_after": 0.1}, "whole number of steps"),
        ({"second_death_within": 1}, "so nothing is paid"),
        ({"if_life_2_dies_second": None}, "nothing is paid on a second death"),
        ({"lives": "first death", "if_life_2_dies_second": None}, "Lives is first death"),
        ({"type": "unit-linked"}, "cannot be used with a fund"),
    ],
)
def test_limits_on_the_second_death_that_are_refused(changes, words):
    with pytest.raises(workbench.InputError, match=f"Products!B.*{words}"):
        in_memory(**varied(SECOND_DEATH, product=changes))


def test_a_unit_linked_fund_in_units_and_prices(project):
    results = project(**IN_UNITS)
    table = results.projection("A1")
    opening = [2.5 * 1.05**year for year in range(6)]
    assert list(table.unit_price) == approx([1.05 * price for price in opening])
    assert list(table.offer_price) == approx([price / 0.95 for price in opening])
    assert list(table.units_bought[:2]) == approx([2100 / (2.5 / 0.95), 3120 / (2.625 / 0.95)])
    assert table.units_cancelled[0] == approx(
        (36 + table.mortality_charge[0]) / 2.5 + table.management_charge[0] / 2.625
    )
    assert list(table.units * table.unit_price) == approx(list(table.fund))
    assert results.total["npv"] == project(**UNIT_LINKED_WITH_SURRENDERS).total["npv"]


def test_delayed_claims_in_mortality_profit(workbook):
    sheets = case(
        product={"death_benefit": "sum_assured", "claims_paid": "immediately", "reserves": "net premium"} | DELAY,
        basis={"mortality": "AM92 Ultimate", "interest": 0.04},
        policy={"entry_age": 65, "sum_assured": 60_000},
        experience=[{"policy": "A1", "year": 6, "in_force": 1900, "deaths": 33}],
    )
    assert workbench.experience(workbench.load(workbook(sheets))).total["mortality_profit"] == pennies(697_463.95)


@pytest.mark.parametrize("timing", ["during", "end of year"])
def test_a_claim_is_delayed_and_a_surrender_or_a_maturity_is_not(project, timing):
    results = project(
        product={"death_benefit": 1000, "surrender_benefit": 100, "maturity_benefit": 10} | DELAY,
        basis={"interest": 0.06},
        policy={"entry_age": 40, "term": 1, "premium": 0},
        decrements=[
            {"cause": cause, "rate": rate, "kind": "dependent", "timing": timing}
            for cause, rate in (("death", 0.1), ("surrender", 0.2))
        ],
        expenses=[{"when": "death", "amount": 50}],
    )
    assert results.projection("A1").profit_vector[0] == approx(-105 / 1.06 ** (1 / 6) - 20 - 7)


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_a_delay_discounts_an_assurance_on_two_lives(project, step):
    prompt, late = (
        project(**varied(LAST_SURVIVOR, settings={"step": step}, policy={"term": 10}, product=delay))
        for delay in ({}, DELAY)
    )
    assert late.policies.premium[0] == approx(prompt.policies.premium[0] / 1.04 ** (1 / 6))


@pytest.mark.parametrize(
    ("method", "vested", "interim"),
    [("simple", 80, 30), ("compound", 81.6, 0.03 * 1081.6), ("super-compound", 82.4, 30 + 0.06 * 82.4)],
)
def test_an_interim_bonus_is_for_claims_between_declarations(project, method, vested, interim):
    def table(step, term):
        return project(
            settings={"step": step},
            product=dict.fromkeys(("death_benefit", "maturity_benefit", "surrender_benefit"), "sum_assured + bonuses")
            | {"bonus_method": method},
            basis={"mortality": 0.01, "interest": 0.05},
            policy={"entry_age": 40, "term": term, "sum_assured": 1000, "premium": 400},
            decrements=[{"cause": "surrender", "rate": 0.05}],
            bonuses=[{"bonus_rate": 0.04, "interim_bonus": 0.03, "bonus_on_bonus": 0.06 * (method[1] == "u")}],
        ).projection("A1")

    yearly, monthly = table("annual", 3), table("monthly", 2.5)
    assert yearly["death.benefit"][2] == approx(1000 + vested + interim)
    assert yearly["surrender.benefit"][2] == approx(1000 + vested)
    assert yearly["maturity.benefit"][2] == approx(1000 + yearly.bonuses[2])
    assert monthly["death.benefit"][26] == approx(1000 + vested + interim / 4)
    assert monthly["maturity.benefit"][29] == approx(1000 + vested + interim / 2)


def test_an_interim_bonus_at_the_declared_rate_is_a_bonus_that_vests_at_the_start(project):
    model = varied(WITH_PROFITS_ENDOWMENT, product={"surrender_benefit": 0})
    early = project(**varied(model, product={"bonus_vesting": "start of year"})).total["npv"]
    assert project(**varied(model, bonuses=[model["bonuses"][0] | {"interim_bonus": 0.03}])).total["npv"] == approx(
        early
    )
    assert not math.isclose(project(**model).total["npv"], early, rel_tol=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"product": {"bonus_vesting": "start of year"}}, "Interim bonus has no effect"),
        ({"product": {"death_benefit": None}}, "Claim delay in months has no effect"),
        ({"product": {"claim_delay_in_months": 2 / 12}}, "For two months, type 2"),
    ],
)
def test_what_cannot_be_meant_gets_a_warning(changes, words):
    assert any(words in str(warning) for warning in in_memory(**varied(WITH_INTERIM, **changes)).inputs.warnings)


@pytest.mark.parametrize("model", NEW_FIELDS)
def test_the_engines_agree(model):
    assert assert_engines_agree(copied(in_memory(**model), 3)).total["count"] == 3


@pytest.mark.slow
@needs_libreoffice
def test_the_live_formulas_agree(tmp_path):
    reports = [tmp_path / f"{number}.xlsx" for number in range(len(NEW_FIELDS))]
    for model, report in zip(NEW_FIELDS, reports, strict=True):
        workbench.write_report(workbench.run(in_memory(**model)), report)
    assert [*map(differences, reports, convert(reports, tmp_path / "again"))] == [[]] * len(reports)
