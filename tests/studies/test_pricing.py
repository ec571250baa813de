"""Solving for a target."""

import json
from statistics import NormalDist

import pytest
from cases import (
    TERM_ASSURANCE,
    TWO_RATES_OF_RETURN,
    UNIT_LINKED_ENDOWMENT,
    UNITISED_WITH_PROFITS,
    WITH_PROFITS_ENDOWMENT,
    varied,
)
from pytest import approx
from typer.testing import CliRunner
from workbooks import case, in_memory

import workbench
from workbench.cli import app


@pytest.mark.parametrize(
    ("model", "margin", "premium"),
    [(UNIT_LINKED_ENDOWMENT, "3%", 2259.55), (TERM_ASSURANCE, "0.05", 1575.21)],
    ids=["unit-linked", "term"],
)
def test_a_unit_linked_endowment_and_a_term_assurance_priced_to_a_margin(workbook, tmp_path, model, margin, premium):
    words = ["price", workbook(case(**model)), "--margin", margin, "-o", tmp_path / "r.xlsx", "--json"]
    (policy,) = json.loads(CliRunner().invoke(app, list(map(str, words))).stdout)["policies"]
    assert policy["premium"] == approx(premium, abs=0.005)


@pytest.mark.parametrize(("measure", "target"), [("margin", 0.04), ("npv", 250), ("irr", 0.15)])
def test_reserves_move_with_the_premium(measure, target):
    model = varied(
        WITH_PROFITS_ENDOWMENT,
        policy=[WITH_PROFITS_ENDOWMENT["policy"], WITH_PROFITS_ENDOWMENT["policy"] | {"term": 9}],
        expenses=[{"when": "initial", "amount": 900}],
        settings={"initial_strain": "time 0"},
    )
    premiums = workbench.price(in_memory(**model), **{measure: target})["Pricing"].solved
    typed = [policy | {"premium": premium} for policy, premium in zip(model["policy"], premiums, strict=True)]
    assert list(workbench.run(in_memory(**model | {"policy": typed})).policies[measure]) == approx([target] * 2)


@pytest.mark.parametrize(
    ("model", "name", "typed"),
    [
        (TERM_ASSURANCE, "Sum assured", lambda x: {"policy": {"sum_assured": x}}),
        (
            UNITISED_WITH_PROFITS,
            "Allocation",
            lambda x: {"charges": [UNITISED_WITH_PROFITS["charges"][0] | {"allocation": x}]},
        ),
        (
            UNITISED_WITH_PROFITS,
            "Policy fee",
            lambda x: {"charges": [UNITISED_WITH_PROFITS["charges"][0] | {"policy_fee": x}]},
        ),
        (
            WITH_PROFITS_ENDOWMENT,
            "Bonus rate",
            lambda x: {"bonuses": [WITH_PROFITS_ENDOWMENT["bonuses"][0] | {"bonus_rate": x}]},
        ),
        (
            varied(UNIT_LINKED_ENDOWMENT, product={"maturity_benefit": "fund"}),
            "Allocation",
            lambda x: {
                "charges": [row | {"allocation": x * row["allocation"]} for row in UNIT_LINKED_ENDOWMENT["charges"]]
            },
        ),
        (
            varied(TERM_ASSURANCE, product={"annuity": 5, "death_benefit": None}),
            "Annuity",
            lambda x: {"product": {"annuity": x}},
        ),
    ],
)
def test_solving_for_something_else(model, name, typed):
    model = varied(model, settings={"reserves_move": "yes"})
    solved = workbench.price(in_memory(**model), margin=0.07, solve_for=name)["Pricing"].solved[0]
    assert workbench.run(in_memory(**varied(model, **typed(solved)))).total["margin"] == approx(0.07)


def test_no_solution_and_several_are_never_a_number():
    with pytest.raises(workbench.InputError, match=r"Policies!A2.*none from 0"):
        workbench.price(in_memory(**TERM_ASSURANCE), margin=0.99)
    with pytest.raises(workbench.InputError, match=r"several do \([\d,.]+; [\d,.]+\)"):
        workbench.price(in_memory(**varied(TERM_ASSURANCE, product={"annuity": "initial_premium^2 / 20000"})), npv=0)
    with pytest.raises(workbench.InputError, match="no single IRR"):
        workbench.price(in_memory(**TWO_RATES_OF_RETURN), irr=0.15)
    with pytest.raises(workbench.InputError, match="no target"):
        workbench.price(in_memory(**TERM_ASSURANCE))


def test_a_rate_table():
    table = workbench.price(in_memory(**UNIT_LINKED_ENDOWMENT), margin=0.03, ages=[40, 50], terms=[5, 10])[
        "Rates for P"
    ].set_index("entry_age")
    assert table.term_5[50] == approx(2259.55, abs=0.005)
    typed = varied(UNIT_LINKED_ENDOWMENT, policy={"entry_age": 40, "term": 10, "premium": table.term_10[40]})
    assert workbench.run(in_memory(**typed)).total["margin"] == approx(0.03)


def test_percentile_premiums():
    model = in_memory(
        product={"death_benefit": "sum_assured"},
        basis={"mortality": "AM92 Ultimate", "interest": 0.03},
        policy={"entry_age": 50, "sum_assured": 10_000, "count": 400},
        expenses=[{"when": "regular", "of_premium": 0.04}],
    )
    row = workbench.price(model, chance_of_loss=0.05)["Percentile premiums"].iloc[0]
    assert row.one_policy == approx(789.62, abs=0.005)
    table, income = workbench.life_table("AM92 Ultimate", 0.03), 0.96 * row.portfolio
    mean = 10_000 * table.assurance(50) - income * table.annuity(50)
    deviation = (10_000 + income * 1.03 / 0.03) * table.assurance_variance(50) ** 0.5
    assert NormalDist(mean, deviation / 20).cdf(0) == approx(0.95)


def test_a_percentile_premium_is_as_at_issue():
    new, old = (
        workbench.price(in_memory(**varied(TERM_ASSURANCE, policy={"duration_in_force": years})), chance_of_loss=0.05)
        for years in (0, 4)
    )
    assert old["Percentile premiums"].equals(new["Percentile premiums"])


def test_formulas_in_policies_follow_what_a_study_changes():
    def priced(**policy):
        return workbench.price(in_memory(**varied(TERM_ASSURANCE, policy=policy)), margin=0.05)["Pricing"].solved[0]

    model = in_memory(**varied(TERM_ASSURANCE, policy={"term": "70 - entry_age", "sum_assured": "1000 * term + 90000"}))
    table = workbench.price(model, margin=0.05, ages=[55, 60])["Rates for P"]
    assert list(table.term_as_typed) == approx([priced(entry_age=55, term=15, sum_assured=105_000), priced()])
    with pytest.raises(workbench.InputError, match=r"Policies!D2.*equals 0 at entry age 70"):
        workbench.price(model, margin=0.05, ages=[70])

    model = in_memory(**varied(TERM_ASSURANCE, policy={"premium": "1.6% * sum_assured"}))
    solved = workbench.price(model, npv=500, solve_for="Sum assured")["Pricing"].solved[0]
    typed = varied(TERM_ASSURANCE, policy={"premium": 0.016 * solved, "sum_assured": solved})
    assert workbench.run(in_memory(**typed)).total["npv"] == approx(500)


def test_solving_for_an_assumption_leaves_the_reserving_basis_alone():
    solved = workbench.price(in_memory(**TERM_ASSURANCE), margin=0.03, solve_for="Interest")["Pricing"].solved[0]
    typed = varied(TERM_ASSURANCE, bases={"Profit test": TERM_ASSURANCE["bases"]["Profit test"] | {"interest": solved}})
    assert workbench.run(in_memory(**typed)).total["margin"] == approx(0.03)


def test_the_limit_of_an_amount_is_no_solution():
    model = varied(TERM_ASSURANCE, product={"death_benefit": "sum_assured * k"}, policy={"k": 1})
    solved = workbench.price(in_memory(**model), margin=0.05, solve_for="k")["Pricing"].solved[0]
    assert workbench.run(in_memory(**varied(model, policy={"k": solved}))).total["margin"] == approx(0.05)


def test_compare_tells_a_changed_target(tmp_path):
    old, new = (
        workbench.write_report(workbench.price(in_memory(**TERM_ASSURANCE), margin=margin), tmp_path / f"{margin}.xlsx")
        for margin in (0.03, 0.05)
    )
    assert any("Target margin" in line for line in workbench.compare(old, new).lines())


def test_a_line_that_holds_a_rate_is_solved_as_a_rate():
    """The NPV is 1000 x (rate - 0.02) x (3 - rate) / 1.08, so it is zero at 2% and at 300%."""
    income = {"line": "income", "when": "end", "from": "outside", "to": "insurer"}
    model = in_memory(
        product={"death_benefit": "sum_assured"},
        basis={"mortality": 0.1, "interest": 0},
        policy={"entry_age": 40, "term": 1, "premium": 100, "sum_assured": 1000},
        lines=[
            {"line": "charge", "when": "start", "formula": 0.01},
            income | {"formula": "1000 * (charge - 0.02) * (3 - charge)"},
        ],
    )
    study = workbench.price(model, npv=0, solve_for="charge")
    assert study["Pricing"].solved[0] == approx(0.02)
    assert "is 2.0000% for policy A1" in study.headline
    assert any("also met by 300.0000%" in warning.found for warning in study.results.warnings)
