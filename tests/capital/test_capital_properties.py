"""What must hold for every kind of contract. The expected figures come from plain profit tests of related models."""

import numpy as np
import pytest
from both_engines import assert_close, assert_engines_agree
from capital_cases import KINDS, drawn, initial_expenses, liability
from cases import varied
from workbooks import in_memory

import workbench

pytestmark = pytest.mark.sampled(every=3)

NEW = [(kind, 1, False) for kind in KINDS] + [(kind, 12, False) for kind in ("endowment", "unit-linked", "sickness")]
IN_FORCE = [("endowment", 1, True), ("annuity", 12, True), ("own fund", 12, True)]
LAPSE_SHEETS = {"decrements", "transitions"}
QUOTA = {"treaty": "Quota", "type": "original terms", "share": 0.3}
COVER = {"treaty": "Cover", "type": "risk premium", "share": 0.5, "rate": 0.02, "allowance": 0.1}


@pytest.fixture(params=NEW + IN_FORCE, ids=str)
def model(request):
    kind, per_year, is_in_force = request.param
    return drawn(kind, per_year, 1, is_in_force=is_in_force)


def total(model):
    results = workbench.run(in_memory(**model))
    assert [check for check in results.checks if not check.passed] == []
    return results.total


def same(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-7)


def test_gross_is_ceded_plus_net(model):
    """With no allowance, the reinsurer has its share of a contract that has no expenses."""
    model = varied(model, basis={"tax_rate": 0.2})
    if "reserves" in model["product"]:  # a reserve that does not rest on the expenses
        model = varied(model, product={"reserves": "100 * year * (term - year)"})
    net = total(model | {"reinsurance": [QUOTA]})
    assert net["gross_npv"] == same(total(model)["npv"])
    assert net["gross_npv"] == same(0.3 * total(model | {"expenses": []})["npv"] + net["npv"])


def test_capital_that_earns_the_discount_rate_untaxed_costs_nothing(model):
    basis = {"interest_on_capital": model["basis"]["risk_discount_rate"]}
    results = workbench.run(in_memory(**varied(model, basis=basis, product={"required_capital": "solvency I"})))
    assert results.distributable().capital.max() > 10
    assert results.total["vnb"] == same(total(model)["npv"])


def fund(model):
    return model["policy"].get("current_fund", 0) * model["policy"]["count"]


def test_the_solvency_two_identity(model):
    rate = model["basis"]["interest"]
    study = workbench.solvency(in_memory(**model))
    assert study.total["bel"] == same(liability(model) + fund(model))
    held = {"reserves": "solvency II", "required_capital": "scr"}
    results = workbench.run(in_memory(**varied(model, product=held, basis={"risk_discount_rate": rate + 0.06})))
    assert [check for check in results.checks if not check.passed] == []
    if model["settings"]["step"] == "annual" and "states" not in model and not fund(model):
        spent = initial_expenses(model)
        assert results.distributable().capital[0] == same(study.total["life_scr"])
        if model["settings"]["initial_strain"] == "time 0" and spent:
            assert results.total["vnb"] == same(-(spent + study.total["bel"] + study.total["risk_margin"]))


@pytest.mark.parametrize("model", [case for case in NEW + IN_FORCE if case[0] != "sickness"], indirect=True, ids=str)
def test_each_charge_is_the_rise_in_the_liability_of_a_shocked_model(model):
    charges, base = workbench.solvency(in_memory(**model))["SCR through time"].loc[0], liability(model)
    mortality = model["basis"]["mortality"]

    def lapses(factor):
        scaled = {name: [r | {"rate": factor * r["rate"]} for r in model[name]] for name in LAPSE_SHEETS & set(model)}
        return model | scaled

    shocked = {
        "mortality": varied(model, basis={"mortality": f"1.15 * {mortality}"}),
        "longevity": varied(model, basis={"mortality": f"0.8 * {mortality}"}),
        "catastrophe": varied(model, basis={"mortality": f"{mortality} + IF(projection_year = 1, 0.0015, 0)"}),
        "lapse_up": lapses(1.5),
        "lapse_down": lapses(0.5),
    }
    assert {name: charges[name] for name in shocked} == same(
        {n: max(liability(m) - base, 0) for n, m in shocked.items()}
    )


@pytest.mark.parametrize(("kind", "per_year"), [case[:2] for case in NEW])
def test_total_ifrs17_profit_is_the_total_cash_flow(kind, per_year):
    model = varied(drawn(kind, per_year, 2), basis={"risk_adjustment": "3% * pv_claims + 5"})
    model["expenses"].append({"when": "regular", "amount": 7, "attributable": "no"})
    for premium in (model["policy"]["premium"], model["policy"]["premium"] / 4):
        study = workbench.ifrs17(in_memory(**varied(model, policy={"premium": premium})))
        years = study["IFRS 17 run-off"]
        assert years.profit.sum() == same(years.cash_flow.sum())
        assert list(years.iloc[-1][["csm", "loss_component", "liability"]]) == same([0, 0, 0])
    attributable = varied(model, policy={"premium": premium}) | {"expenses": model["expenses"][:-1]}
    value = study.total["fulfilment_cash_flows"] - study.total["risk_adjustment"]
    assert value == same(liability(attributable) + initial_expenses(model))


@pytest.mark.parametrize("model", [NEW[1], NEW[4], NEW[7], NEW[9], *IN_FORCE], indirect=True, ids=str)
def test_the_engines_agree_with_everything_at_once(model):
    model = varied(
        model,
        settings={"tax_losses": "carried forward", "solvency_regime": "UK"},
        product={"required_capital": "120% * scr + 0.1% * MAX(sum_at_risk, 0)", "reserves": "solvency II"},
        basis={"tax_rate": 0.25},
        reinsurance=[QUOTA, COVER],
    )
    fast, plain = assert_engines_agree(in_memory(**model)), workbench.run(in_memory(**model), engine="numpy")
    assert [check for check in fast.checks if not check.passed] == []
    assert_close(fast.distributable(), plain.distributable(), 1e4)
    for name, column in plain.added_columns().items():
        np.testing.assert_allclose(fast.added_columns()[name], column, rtol=1e-9, atol=1e-9)
