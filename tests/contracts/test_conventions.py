"""Timing and meaning, each against a small calculation by hand."""

import math

import pytest
from cases import TERM_ASSURANCE, varied
from pytest import approx
from workbooks import in_memory, yearly

import workbench

FLAT = {"mortality": 0, "interest": 0, "fund_growth": 0, "risk_discount_rate": 0}
POLICY = {"entry_age": 40, "term": 3, "sum_assured": 1000, "premium": 120}
MONTHLY = {"step": "monthly"}


@pytest.fixture
def table(project):
    def run(product=None, basis=None, policy=None, **others):
        parts = {"product": product or {}, "basis": FLAT | (basis or {}), "policy": POLICY | (policy or {})}
        return project(**parts, **others).projection("A1")

    return run


@pytest.mark.parametrize(
    ("method", "expected"),
    [("simple", [100, 200, 300]), ("compound", [100, 210, 331]), ("super-compound", [100, 250, 475])],
)
@pytest.mark.parametrize("vesting", ["end of year", "start of year"])
def test_bonuses(table, method, expected, vesting):
    product = {
        "death_benefit": "bonuses",
        "maturity_benefit": "bonuses",
        "bonus_method": method,
        "bonus_vesting": vesting,
    }
    lines = table(product, bonuses=[{"bonus_rate": 0.1, "bonus_on_bonus": 0.5}])
    assert list(lines["death.benefit"]) == approx(expected if vesting == "start of year" else [0, *expected[:2]])
    assert lines["maturity.benefit"][2] == approx(expected[2])


def test_premiums_rise_stop_and_add_up(table):
    product = {"premium_frequency": "half-yearly", "premium_increase": 0.5, "maturity_benefit": "premiums_paid"}
    lines = table(product, policy={"premium_term": 2}, settings=MONTHLY)
    assert list(lines.premium[::6]) == [60, 60, 90, 90, 0, 0]
    assert lines.premium.sum() == lines["maturity.benefit"][35] == 300


@pytest.mark.parametrize(
    ("expense", "months"),
    [
        ({"when": "initial", "amount": 7, "of_premium": 0.1}, {0: 19}),
        ({"when": "regular", "amount": 12, "to_year": 1}, dict.fromkeys(range(12), 1)),
        ({"when": "renewal", "of_premium": 0.1, "to_year": 1}, {3: 3, 6: 3, 9: 3}),
        ({"when": "regular", "of_sum_assured": 0.012, "from_year": 3}, dict.fromkeys(range(24, 36), 1)),
        ({"when": "yearly", "amount": 100}, {0: 100, 12: 110, 24: 132}),
        ({"when": "yearly", "amount": 100, "inflates_from": 2}, {0: 100, 12: 100, 24: 120}),
        ({"when": "yearly", "amount": 100, "inflates_from": "Never"}, {0: 100, 12: 100, 24: 100}),
    ],
)
def test_when_expenses_fall(table, expense, months):
    basis = {"expense_inflation": "10% * year" if expense["when"] == "yearly" else None}
    lines = table({"premium_frequency": "quarterly"}, basis, settings=MONTHLY, expenses=[expense])
    assert list(lines.expenses) == approx([months.get(month, 0) for month in range(36)])


def test_a_claim_expense_needs_a_payment(table):
    lines = table(
        {"death_benefit": "IF(year=2, 100, 0)"}, {"mortality": 0.1}, expenses=[{"when": "claim", "amount": 10}]
    )
    assert list(lines.profit_vector) == approx([120, 109, 120])


@pytest.mark.parametrize(("paid", "factor"), [("end of step", 1), ("immediately", 1.1), ("start of step", 1.21)])
def test_claims_paid_early_lose_interest_but_exits_at_the_end_do_not(table, paid, factor):
    lines = table(
        {"death_benefit": 100, "surrender_benefit": 10, "claims_paid": paid},
        {"mortality": 0.1, "interest": 0.21},
        decrements=[{"cause": "surrender", "rate": 0.5, "timing": "end of step"}],
    )
    assert lines.profit_vector[0] == approx(120 * 1.21 - 10 * factor - 0.45 * 10)


@pytest.mark.parametrize("within", ["constant force", "uniform"])
@pytest.mark.parametrize("timing", ["during", "end of step", "end of year"])
@pytest.mark.parametrize(("kind", "rate"), [("independent", 0.2), ("force", -math.log(0.8))])
def test_a_year_of_months_leaves_as_many_as_one_annual_step(table, within, timing, kind, rate):
    lines = table(
        basis={"mortality": 0.1},
        settings=MONTHLY | {"within_the_year": within},
        decrements=[{"cause": "lapse", "rate": rate, "kind": kind, "timing": timing}],
    )
    assert lines.in_force[12] == approx(0.9 * 0.8)
    if timing == "end of year":
        assert lines.in_force[6] == approx(0.95 if within == "uniform" else math.sqrt(0.9))


@pytest.mark.parametrize("settings", [None, MONTHLY, MONTHLY | {"within_the_year": "uniform"}])
@pytest.mark.parametrize("timing", ["during", "end of year"])
def test_a_dependent_rate_is_kept_beside_independent_mortality(table, settings, timing):
    decrements = [{"cause": "lapse", "rate": 0.3, "kind": "dependent", "timing": timing}]
    year = table(basis={"mortality": 0.1}, settings=settings, decrements=decrements).query("year == 1")
    lapses, deaths = ((year.in_force * year[f"{cause}.probability"]).sum() for cause in ("lapse", "death"))
    assert lapses == approx(0.3)
    # Taking the dependent rates apart again must give back the independent rate of death.
    independent = 1 - (1 - lapses - deaths) ** (deaths / (lapses + deaths)) if timing == "during" else deaths
    assert independent == approx(0.1)


def test_specific_rows_replace_general_ones_cause_by_cause(table):
    decrements = [
        *yearly([0.1, 0.2], cause="lapse"),
        {"cause": "illness", "rate": 0.05},
        {"cause": "lapse", "product": "p", "rate": 0.4},
        {"cause": "death", "from_year": 3, "rate": 0.5},
    ]
    lines = table(basis={"mortality": 0.01}, decrements=decrements)
    assert list(lines["lapse.rate"]) == [0.4] * 3
    assert list(lines["illness.rate"]) == [0.05] * 3
    assert list(lines["death.rate"]) == [0.01, 0.01, 0.5]


def test_tax_and_rates_that_vary_by_year(project):
    basis = FLAT | {"interest": "10% * year", "tax_rate": 0.25, "risk_discount_rate": "5% * year"}
    results = project(
        product={"maturity_benefit": 400},
        basis=basis,
        policy=POLICY | {"term": 2},
        settings={"initial_strain": "time 0"},
        expenses=[{"when": "initial", "amount": 40}],
    )
    profits = [-30, 0.75 * 132, 0.75 * (144 - 400)]
    assert list(results.projection("A1").profit_vector) == approx(profits)
    assert results.total["npv"] == approx(profits[0] + profits[1] / 1.05 + profits[2] / 1.05 / 1.1)
    assert results.total["pv_premiums"] == approx(120 + 120 / 1.05)


@pytest.mark.parametrize(("timing", "fund"), [("start of step", 39.6), ("end of step", 42), ("from premium", 52.8)])
def test_policy_fee_timing(table, timing, fund):
    product = {"type": "unit-linked", "policy_fee_timing": timing}
    lines = table(product, {"fund_growth": 0.1}, charges=[{"allocation": 0.5, "policy_fee": 24}])
    assert lines.fund[0] == approx(fund)


def test_charges_cannot_take_more_than_the_fund(table):
    product = {"type": "unit-linked", "death_benefit": 10**6}
    lines = table(product, charges=[{"policy_fee": 100, "mortality_charge": 0.01}])
    assert list(lines.fund) == [0, 0, 0]
    assert list(lines.mortality_charge) == [20, 20, 20]


def test_a_non_unit_reserve_uses_the_reserving_basis_fund(project):
    results = project(
        product={
            "type": "unit-linked",
            "maturity_benefit": "MAX(fund, 100)",
            "reserves": "zeroised",
            "premium_frequency": "single",
        },
        bases={"Profit test": FLAT | {"fund_growth": 0.1}, "Reserving": FLAT | {"fund_growth": -0.5, "interest": 0.25}},
        policy=POLICY | {"term": 2},
    )
    assert list(results.projection("A1").reserve) == approx([(100 - 30) / 1.25, 0])


def test_negative_reserves_are_floored_afterwards_but_zeroising_works_backwards(table):
    def reserves(**product):
        return list(table({"death_benefit": "IF(year=2, 300, 0)"} | product, {"mortality": 0.5}).reserve)

    assert reserves(reserves="gross premium") == approx([-30, -120, 0])
    assert reserves(reserves="gross premium", negative_reserves="zero") == [0, 0, 0]
    assert reserves(reserves="zeroised") == approx([30, 0, 0])


def test_given_reserves_start_at_year_0_and_lie_on_a_line_between_year_ends(table):
    lines = table(
        {"reserves": "Held", "maturity_benefit": 400},
        settings=MONTHLY | {"initial_strain": "time 0"},
        tables=[{"year": year, "held": held} for year, held in enumerate([40, 160, 280])],
    )
    assert list(lines.reserve) == approx([*range(40, 400, 10), 0])


def test_a_guarantee_pays_on_after_death(project):
    results = project(
        product={
            "premium_frequency": "single",
            "annuity": "IF(year>1, 100, 0)",
            "annuity_timing": "arrears",
            "annuity_guarantee": 2,
        },
        basis=FLAT | {"mortality": 0.5},
        policy={"entry_age": 60, "term": 4},
    )
    assert results.policies.premium[0] == approx(0.5 * 200 + 0.5**4 * 100)


@pytest.mark.parametrize(
    "mortality", ["80% * AM92 Ultimate", "130% * AM92 Select", "ELT15 Males", "110% * Standard Ultimate"]
)
def test_everyone_dies_under_a_whole_life_policy(project, mortality):
    results = project(
        product={"premium_frequency": "single", "death_benefit": 1000},
        basis=FLAT | {"mortality": mortality},
        policy={"entry_age": 70},
    )
    assert results.policies.premium[0] == approx(1000)


def test_ending_life_at_the_limiting_age_is_not_silent(project):
    results = project(product={"death_benefit": 1}, basis=FLAT | {"mortality": 0.02}, policy={"entry_age": 40})
    assert any(f"{0.98**90:.4%} of lives who reach age 130" in warning.found for warning in results.warnings)


def test_table_keys_bands_and_formulas(table):
    mortality = [
        {"sex": "Male", "duration": 0, "own": 0.01},
        {"sex": "M", "duration": "1+", "own": "age / 1000"},
        {"sex": "F", "duration": "0-99", "own": 0.5},
    ]
    lines = table(basis={"mortality": "2 * own", "age_rating": 5}, policy={"sex": "m"}, mortality=mortality)
    assert list(lines["death.rate"]) == approx([0.02, 0.092, 0.094])


def test_a_policys_own_cells_can_be_formulas(table):
    policy = {"term": "42 - entry_age", "premium": "sum_assured * Rate / 1000"}
    assert list(table(policy=policy, tables=[{"entry_age": "18-45", "rate": 7}]).premium) == [7, 7]


def test_a_premium_rule_applies_to_solved_premiums_only():
    policies = [TERM_ASSURANCE["policy"], TERM_ASSURANCE["policy"] | {"premium": None}]
    plain, loaded = (
        workbench.run(
            in_memory(**varied(TERM_ASSURANCE, product={"premium_rule": rule}, policy=policies))
        ).policies.premium
        for rule in (None, "ROUND(1.1 * premium, 0)")
    )
    assert list(loaded) == [1500, round(1.1 * plain[1])]
