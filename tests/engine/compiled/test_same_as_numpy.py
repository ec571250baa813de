"""The compiled engine gives numpy's figures, and numpy's messages. numpy's are held to references elsewhere."""

import numpy as np
import pytest
from both_engines import ENGINES, assert_close, assert_engines_agree, copied, outcome
from random_questions import KINDS, random_question
from state_cases import moves, states
from workbooks import built, case

import workbench
from workbench.engine import cohort
from workbench.engine.compiled import tables
from workbench.formulas.functions import FUNCTIONS

pytestmark = pytest.mark.sampled(every=3)

MODELS = [KINDS.index(kind) + len(KINDS) * round for kind in KINDS[: KINDS.index("price")] for round in range(2)]
FAULTY = [KINDS.index("faulty") + len(KINDS) * round for round in range(12)]


@pytest.mark.sampled(every=5)
@pytest.mark.parametrize("seed", MODELS)
def test_drawn_models(seed):
    model = built(random_question(seed).sheets)
    results = assert_engines_agree(copied(model, 64) if seed >= len(KINDS) else model)
    assert isinstance(results, list) or all(check.passed for check in results.checks)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(cohort, "MOST_POLICIES", 25)
    monkeypatch.setattr(cohort, "BLOCK_POLICY_STEPS", 200)
    monkeypatch.setattr(cohort, "PARTS_WHEN_COMPILED", 2)


@pytest.mark.slow
def test_drawn_faults(small_chunks):
    models = (outcome(lambda s=seed: copied(built(random_question(s).sheets), 40)) for seed in FAULTY)
    outcomes = [assert_engines_agree(model) for model in models if not isinstance(model, list)]
    assert sum(isinstance(one, list) for one in outcomes) >= 6


@pytest.mark.parametrize("study", ["price", "stress", "guarantees"])
@pytest.mark.parametrize("round", range(2))
def test_drawn_studies(study, round):
    question = random_question(KINDS.index(study) + len(KINDS) * round)
    model = built(question.sheets)
    plain, fast = (getattr(workbench, study)(model, engine=engine, **question.options) for engine in ENGINES)
    for name, table in plain.tables.items():
        numbers = table.select_dtypes("number")
        assert_close(fast[name][list(numbers)], numbers, 100 * np.nanmax(numbers.abs()))


def with_fund(policies=({},), basis=(), **parts):
    policy = {"entry_age": 40, "term": 4, "sum_assured": 5000, "premium": 1000}
    return built(
        case(
            product={"type": "unit-linked"} | parts.pop("product", {}),
            basis={"mortality": 0.01, "interest": 0.04, "fund_growth": 0.0} | dict(basis),
            policy=[policy | own for own in policies],
            **{"charges": [{"from_year": 1, "allocation": 1}]} | parts,
        )
    )


# With no growth and no charges, the fund is 1,000 in year 1, 2,000 in year 2, and so on.
IN_YEAR_1 = {
    "MAX(fund, 1500, 20)": 1500,
    "MIN(fund, 1500)": 1000,
    "IF(fund > 1000, 1, 2) + IF(fund = 2000, 5)": 2,
    "IF(AND(fund >= 1000, fund <= 1000, fund <> 3), 7, 1) + IF(OR(fund < 1, NOT(fund > 5)), 100, 0)": 7,
    "IF(fund * 0.0001 * 3 = 0.3, 11, 1)": 11,
    "IF(fund = 1000, 3, 1 / (fund - 1000))": 3,
    "ROUND(fund * 0.002675, 2) + ROUND(-fund * 1.25, -2) + 2000": 702.68,
    "ROUNDUP(fund / 300, 1) + ROUNDDOWN(fund * 0.00435 * 100, 0)": 438.4,
    "INT(-fund / 300) + 10": 6,
    "MOD(-fund, 300) + MOD(fund, 0.1)": 200,
    "ABS(300 - fund) + SQRT(fund * 10)": 800,
    "EXP(LN(fund))": 1000,
    "1000 * NORM.S.DIST(fund / 1000 - 1, TRUE) + NORM.S.DIST(fund / 1000 - 1, FALSE)": 500 + (2 * np.pi) ** -0.5,
    "POWER(fund / 500, 3) + (fund - 1000)^0 + fund%": 19,
    "fund * MAKEHAM(fund / 1000000, 0, 1.1)": 1000 * (1 - np.exp(-0.001)),
}


@pytest.mark.parametrize("formula", IN_YEAR_1)
def test_every_function_of_an_amount(formula):
    """Such a function is worked out by the compiled code itself, and not looked up."""
    results = assert_engines_agree(with_fund(product={"death_benefit": formula}))
    assert results.emergence().profit_signature[0] == pytest.approx(0.01 * (1000 - IN_YEAR_1[formula]), abs=1e-12)


def test_no_function_is_left_out_of_that():
    assert {name for name in FUNCTIONS if not any(f"{name}(" in formula for formula in IN_YEAR_1)} == {"SPOT"}


def test_lapses_that_follow_the_fund():
    policies = [{"premium": 600 + 70 * number} for number in range(20)]
    lapses = [{"cause": "surrender", "rate": "MIN(30%, 20% * premium / 1000)"}]
    assert_engines_agree(with_fund(policies, decrements=lapses, settings={"step": "monthly"}))


def test_a_formula_that_is_unsound_only_where_it_is_not_needed():
    results = assert_engines_agree(with_fund(product={"maturity_benefit": "4000000 / (fund - 2000)"}))
    assert results.emergence().profit_vector[3] == pytest.approx(0.99 * (4000 - 2000))


@pytest.mark.parametrize(
    ("own", "parts", "message"),
    [
        ({"premium": 500}, {"product": {"death_benefit": "MAX(fund, 1 / (fund - 1500))"}}, "divides by zero"),
        ({"sum_assured": None}, {"product": {"death_benefit": "MAX(fund, sum_assured)"}}, "Sum assured"),
        ({"entry_age": 119}, {"basis": {"mortality": "AM92 Ultimate"}}, "Age 121"),
        (
            {"entry_age": 119, "duration_in_force": 1, "current_fund": 9},
            {"basis": {"mortality": "AM92 Ultimate"}},
            "121",
        ),
        ({"entry_age": 70}, {"basis": {"mortality": "age * 2% - 40%"}}, "equals 1.0"),
    ],
)
def test_one_faulty_policy_among_many_is_named(small_chunks, own, parts, message):
    model = outcome(lambda: with_fund([own if number == 83 else {} for number in range(100)], **parts))
    (problem, *_) = model if isinstance(model, list) else assert_engines_agree(model)
    assert "A84" in problem
    assert message in problem


def test_each_warning_names_the_same_policy(small_chunks):
    policies = [
        {"premium": 10 if number in (61, 90) else 1000, "sum_assured": 1 if number > 30 else 5000}
        for number in range(100)
    ]
    charges = [{"from_year": 1, "allocation": 1, "policy_fee": 20}]
    results = assert_engines_agree(with_fund(policies, charges=charges, product={"death_benefit": "sum_assured - 2"}))
    found = " ".join(warning.found for warning in results.projection_warnings)
    assert "policy A62 is used up" in found
    assert "negative for policy A32" in found


def test_a_look_up_for_every_policy_is_made_in_pieces(monkeypatch):
    monkeypatch.setattr(tables, "MOST_CELLS", 500)
    policies = [{"loading": 1 + number / 100, "premium": 2 if number == 77 else 900 + number} for number in range(90)]
    basis, charges = {"mortality": "1% * loading ^ time"}, [{"from_year": 1, "allocation": 1, "policy_fee": 40}]
    results = assert_engines_agree(with_fund(policies, basis, charges=charges, settings={"step": "monthly"}))
    assert "policy A78 is used up" in results.projection_warnings[0].found


def test_figures_that_overflow_are_refused_alike():
    policies = [{"term": 125 if number == 5 else 4, "entry_age": 0} for number in range(9)]
    (problem,) = assert_engines_agree(with_fund(policies, {"risk_discount_rate": "-99.9%"}))
    assert "policy A6 grow too large" in problem


@pytest.mark.parametrize("from_year", [5, 9])
@pytest.mark.parametrize("rate", ["IF(sum_assured > 50000, 2%, 4%)", "MIN(10%, 1 / opening_fund)"])
def test_a_row_that_starts_after_every_term_changes_nothing(from_year, rate):
    first = {"cause": "surrender", "timing": "end of step", "from_year": 1, "rate": 0.05}
    product = {"death_benefit": "MAX(fund, sum_assured)"}
    late = with_fund(product=product, decrements=[first, first | {"from_year": from_year, "rate": rate}])
    expected = workbench.run(with_fund(product=product, decrements=[first]), engine="numpy").total["npv"]
    assert assert_engines_agree(late).total["npv"] == pytest.approx(expected, rel=1e-12)


def test_a_benefit_that_is_nil_but_for_rounding_bears_no_expense():
    """The full preliminary term reserve is nil at the end of the first year."""
    basis = {"mortality": "Standard Ultimate", "interest": 0.04}

    def npvs(first_year_of_expense):
        model = case(
            product={
                "death_benefit": "sum_assured",
                "reserves": "full preliminary term",
                "surrender_benefit": "MAX(0, reserve)",
            },
            bases={"Profit test": basis | {"risk_discount_rate": 0.08}, "Reserving": basis, "Pricing": basis},
            policy=[{"entry_age": 40, "term": 10, "sum_assured": 10000 + 137 * number} for number in range(64)],
            decrements=[{"cause": "surrender", "rate": 0.1, "timing": "end of year", "basis": "Profit test"}],
            expenses=[{"when": "surrender", "amount": 50, "basis": "Profit test", "from_year": first_year_of_expense}],
        )
        return assert_engines_agree(built(model)).columns["npv"]

    assert_close(npvs(1), npvs(2))


def test_profits_that_are_only_rounding_have_no_irr_in_any_state():
    """The reserves are on the profit basis, so a claim in payment makes no profit."""
    policy = {"entry_age": 40, "term": 20, "premium": 9000, "duration": 5, "current_state": "sick"}
    model = case(
        product={"reserves": "gross premium", "negative_reserves": "zero"},
        basis={"interest": 0.04},
        policy=[policy | {"sum_assured": 10000 + 137 * number} for number in range(6)],
        states=states(healthy={}, sick={"premiums_paid": "no", "annuity": "sum_assured"}),
        transitions=moves("force", healthy_sick=0.02, healthy_dead=0.01, sick_dead=0.1),
    )
    results = assert_engines_agree(built(model))
    assert list(results.policies.irrs) == [()] * 6
    assert not results.columns["strain"].any()
