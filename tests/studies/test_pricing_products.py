"""One value for a whole product, and answers that lie close together. Each is worked out by algebra."""

import json

import numpy as np
import pytest
from cases import varied
from pytest import approx
from typer.testing import CliRunner
from workbooks import built, by_column, case, in_memory

import workbench
from workbench.cli import app
from workbench.studies.pricing.close_roots import every_root
from workbench.studies.pricing.unknowns import AMOUNTS

COUNTS, PREMIUMS, CLAIMS = np.array([30, 10]), np.array([50, 400]), np.array([40 / 1000 * 1000, 60 / 1000 * 5000])
POLICIES = [
    {"entry_age": 40, "term": 1, "sum_assured": 1000, "premium": 50, "count": 30},
    {"entry_age": 60, "term": 1, "sum_assured": 5000, "premium": 400, "count": 10},
]
BOOK = {
    "product": {"death_benefit": "sum_assured"},
    "basis": {"mortality": "age / 1000", "interest": 0, "risk_discount_rate": 0},
    "policy": POLICIES,
    "expenses": [{"when": "initial", "amount": 20}],
}
NEEDED = COUNTS @ (CLAIMS + 20) / 0.9  # the premiums that give a margin of 10%


def solved(model, **options):
    return workbench.price(in_memory(**model), whole_product=True, **options)["Pricing by product"].solved.item()


def with_columns(**columns):
    rows = [row | {name: values[at] for name, values in columns.items()} for at, row in enumerate(POLICIES)]
    return BOOK | {"policy": rows}


def test_one_loading_on_the_premiums_from_the_command_line(workbook, tmp_path):
    words = ["price", str(workbook(case(**BOOK))), "--margin", "10%", "--whole-product", "--json"]
    found = json.loads(CliRunner().invoke(app, [*words, "-o", str(tmp_path / "r.xlsx")]).stdout)
    loading = NEEDED / (COUNTS @ PREMIUMS)
    assert found["studies"]["Pricing by product"][0]["solved"] == approx(loading)
    assert [policy["premium"] for policy in found["policies"]] == approx(loading * PREMIUMS)
    assert found["total"]["margin"] == approx(0.1)


def test_a_loading_on_a_tariff_on_a_column_and_on_premiums_by_equivalence():
    tariff = COUNTS @ [40, 300]
    by_tariff = with_columns(premium=[None] * 2) | {
        "product": BOOK["product"] | {"premium_payable": "sum_assured * Tariff"},
        "tables": [{"age": 40, "tariff": 0.04}, {"age": 60, "tariff": 0.06}],
    }
    assert solved(by_tariff, margin=0.1, solve_for="Premium payable") == approx(NEEDED / tariff)
    formulas = ["sum_assured * entry_age / 1000 * (1 + loading)"] * 2
    alike, unlike = (with_columns(premium=formulas, loading=own) for own in ([0.1, 0.1], [0.1, 0.3]))
    assert solved(alike, margin=0.1, solve_for="loading") == approx(NEEDED / tariff - 1)
    assert solved(unlike, margin=0.1, solve_for="loading") == approx((NEEDED - tariff) / (COUNTS @ [4, 90]))
    assert solved(with_columns(premium=[None] * 2), margin=0.1) == approx(1 / 0.9)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_each_product_gets_its_own_charge(engine):
    fund = {"Type": "unit-linked"}
    sheets = case(
        **BOOK
        | {"policy": [POLICIES[0] | {"product": "Q"}, *POLICIES], "charges": [{"management_charge": 0.01}]}
        | {"basis": BOOK["basis"] | {"fund_growth": 0.25}, "settings": {"whole_product": "yes"}}
    )
    model = built(sheets | {"Products": by_column("Parameter", {"Unsold": fund, "P": fund, "Q": fund})})
    study = workbench.price(model, npv=100, solve_for="Management charge", engine=engine)
    charges = [(100 + 40 * 20) / (1.25 * COUNTS @ PREMIUMS), (100 + 30 * 20) / (1.25 * 30 * 50)]
    assert list(study["Pricing by product"].solved) == approx(charges)
    assert list(study["Pricing"].solved) == approx([charges[1], charges[0], charges[0]])


def test_a_product_is_priced_to_an_irr_or_told_that_it_cannot_be():
    model = BOOK | {"settings": {"initial_strain": "time 0"}}
    assert solved(model, irr=0.15) == approx(COUNTS @ (CLAIMS + 20 * 1.15) / (COUNTS @ PREMIUMS))
    with pytest.raises(workbench.InputError, match=r"Products!B1: For the product 'P', no single .* none from 0"):
        solved(BOOK, margin=0.99, solve_for="Expenses")


def with_expense(amount):
    return varied(BOOK, basis={"mortality": 0}) | {
        "policy": POLICIES[:1],
        "expenses": [{"when": "initial", "amount": amount}],
    }


@pytest.mark.parametrize("whole_product", [False, True])
def test_two_close_answers_are_both_told(whole_product):
    """The NPV is the premium less premium^2 / 2400, which is 599.99 at 1200 -+ sqrt(24)."""
    model = varied(with_expense("premium ^ 2 / 2400")) | {"policy": POLICIES[0] | {"premium": 1, "count": 1}}
    with pytest.raises(workbench.InputError, match=r"several do \(1,?195\.10?; 1,?204\.90?\)"):
        workbench.price(in_memory(**model), npv=599.99, whole_product=whole_product)


def test_a_band_beside_the_answer_gives_another():
    with pytest.raises(workbench.InputError, match=r"several do \(1,150\.00; 1,250\.00\)"):
        workbench.price(in_memory(**with_expense("IF(premium > 1200, 100, 0)")), npv=1150)
    study = workbench.price(in_memory(**with_expense("IF(premium > 1200, 2, 0)")), npv=1199)
    (other,) = {1199, 1201} - {round(study["Pricing"].solved[0], 6)}
    assert f"also met by {other:,.2f}" in str(study.results.warnings)


def test_drawn_pairs_are_found_and_a_straight_line_costs_no_more():
    draw = np.random.default_rng(1)
    first, apart = 10 ** draw.uniform(0, 6, 200), 10 ** draw.uniform(-5, -1, 200)
    pairs, trials = np.array([first, first * (1 + apart)]), []
    for shape in (lambda x, a, b: (x - a) * (b - x), lambda x, a, b: np.minimum(3 * (x - a), b - x)):
        roots, _ = every_root(lambda which, x, shape=shape: shape(x, *pairs[:, which]), 200, AMOUNTS)
        np.testing.assert_allclose([roots.of(at) for at in range(200)], pairs.T, rtol=1e-9)
    roots, _ = every_root(lambda which, x: trials.append(x.size) or np.round(x - first[which], 8), 200, AMOUNTS)
    assert list(roots.values) == approx(list(first))
    assert sum(trials) <= 200 * (AMOUNTS.size + 2)


TARIFF = with_columns(premium=[None] * 2, loading=[1, 1]) | {
    "product": {"death_benefit": "sum_assured + initial_premium", "premium_payable": "loading * sum_assured * 10%"}
}


def npv_on_tariff(loading):
    """A death also refunds the premium."""
    return COUNTS @ (loading * np.array([100, 500]) * np.array([0.96, 0.94]) - CLAIMS - 20)


@pytest.mark.parametrize(("name", "engine"), [("Premium payable", "numpy"), ("loading", "compiled")])
def test_the_first_premium_follows_a_tariff_that_is_solved_for(name, engine):
    study = workbench.price(in_memory(**TARIFF), npv=0, solve_for=name, whole_product=True, engine=engine)
    loading = -npv_on_tariff(0) / (npv_on_tariff(1) - npv_on_tariff(0))
    assert study["Pricing by product"].solved.item() == approx(loading)
    assert list(study.results.policies.premium) == approx([100 * loading, 500 * loading])


def test_the_first_premium_follows_a_tariff_in_a_scenario_and_in_an_analysis_of_change():
    rows = [
        {"scenario": name, "assumption": name, "change": "scale", "value": 2} for name in ("Premium payable", "loading")
    ]
    npvs = workbench.stress(in_memory(**TARIFF, scenarios=rows))["Scenario results"].npv
    assert list(npvs) == approx([npv_on_tariff(1), npv_on_tariff(2), npv_on_tariff(2)])
    dearer = varied(TARIFF, product={"premium_payable": "loading * sum_assured * 20%"})
    steps = workbench.analysis_of_change(in_memory(**TARIFF), in_memory(**dearer))["Analysis of change"]
    assert list(steps.step) == ["Old model", "Premium payable (P)", "New model"]
    assert steps.npv[1] == approx(npv_on_tariff(2))


def test_a_tariff_has_no_percentile_premium():
    with pytest.raises(workbench.InputError, match="there is no Premium to find"):
        workbench.price(in_memory(**TARIFF), chance_of_loss=0.05)


def test_close_answers_are_listed_with_enough_digits_to_tell_them_apart():
    product = {"maturity_benefit": "100 + 50000 * (x - 0.0312) * (x - 0.0313)"}
    policy = {"entry_age": 40, "term": 1, "premium": 100, "x": 0.06}
    model = in_memory(product=product, basis=BOOK["basis"] | {"mortality": 0}, policy=policy)
    with pytest.raises(workbench.InputError, match=r"0\.0312; 0\.0313"):
        workbench.price(model, npv=0, solve_for="x")
