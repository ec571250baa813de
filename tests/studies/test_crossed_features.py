"""Each study on each kind of model: it agrees with the same question asked another way, or is refused by name."""

import pytest
from cases import UNIT_LINKED_WITH_SURRENDERS, UNITISED_WITH_PROFITS, WITH_PROFITS_ENDOWMENT, varied
from pytest import approx
from state_cases import INCOME_PROTECTION, JOINT_FUND, LAST_SURVIVOR, SICKNESS_WITH_RECOVERY, SPOUSES_PENSION
from workbooks import in_memory

import workbench

pytestmark = pytest.mark.sampled(every=3)

TAXED = {"basis": {"tax_rate": 0.3}, "product": {"reserves": "zeroised"}}
MODELS = {
    "taxed and zeroised": varied(UNIT_LINKED_WITH_SURRENDERS, **TAXED),
    "monthly, in force": varied(
        UNITISED_WITH_PROFITS, settings={"step": "monthly"}, policy={"duration_in_force": 1, "current_fund": 3700}
    ),
    "with-profits, in force": varied(WITH_PROFITS_ENDOWMENT, policy={"duration_in_force": 1, "accrued_bonuses": 450}),
    "asset share": varied(WITH_PROFITS_ENDOWMENT, product={"surrender_benefit": "95% * asset_share"}),
    "two lives": varied(LAST_SURVIVOR, policy={"term": 10, "premium": 200}),
    "reversion": SPOUSES_PENSION,
    "two lives with a fund": JOINT_FUND,
    "states": INCOME_PROTECTION,
    "states by probability": varied(SICKNESS_WITH_RECOVERY, policy={"premium": 7500}),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def total(model):
    return workbench.run(in_memory(**model)).total


def on_profit_basis(model, **changes):
    if "basis" in model:
        return varied(model, basis=changes)
    return varied(model, bases={"Profit test": model["bases"]["Profit test"] | changes})


@each_model
def test_the_price_meets_its_target(model):
    target = total(varied(model, policy={"premium": 1.2 * model["policy"]["premium"]}))["npv"]
    assert workbench.price(in_memory(**model), npv=target)["Pricing"].solved[0] == approx(
        1.2 * model["policy"]["premium"]
    )


@each_model
def test_a_scenario_and_an_analysis_of_change_give_what_typing_gives(model):
    typed = on_profit_basis(model, interest=0.07)
    scenario = [{"scenario": "Up", "assumption": "Interest", "change": "replace", "value": 0.07}]
    stressed = workbench.stress(in_memory(**model, scenarios=scenario), reserves_move="basis" in model)
    walk = workbench.analysis_of_change(in_memory(**model), in_memory(**typed))["Analysis of change"]
    assert [stressed["Scenario results"].npv[1], walk.npv[1]] == approx([total(typed)["npv"]] * 2)


@each_model
def test_the_policy_value_is_the_npv_at_the_rate_of_interest(model):
    basis = model.get("basis") or model["bases"]["Profit test"]
    model = {name: part for name, part in model.items() if name != "bases"}
    model = varied(
        model | {"basis": basis | {"tax_rate": 0, "risk_discount_rate": basis["interest"]}},
        product={"reserves": "gross premium"},
    )
    model["expenses"] = [row for row in model.get("expenses", []) if row["when"] != "initial"]
    value = workbench.policy_values(in_memory(**model))["Values of A1"].iloc[0, 1]
    assert total(model)["npv"] == approx(0 if "duration_in_force" in model["policy"] else -value, abs=1e-7)


@each_model
def test_guarantees_with_no_volatility_are_the_profit_test(model):
    if "type" not in model["product"]:
        with pytest.raises(workbench.InputError, match="No policy has a fund"):
            workbench.guarantees(in_memory(**model), volatility=0)
    else:
        assert workbench.guarantees(in_memory(**model), volatility=0, paths=2)["Paths"].npv[0] == approx(
            total(model)["npv"]
        )


@each_model
def test_one_more_death_costs_the_strain_at_risk(model):
    def study(deaths):
        row = {"policy": "A1", "year": 2, "in_force": 100, "deaths": deaths}
        return workbench.experience(in_memory(**model, experience=[row]))

    if "asset_share" not in str(model):  # which the death would move
        fewer, more = study(1), study(2)
        strain = more["Mortality profit by policy"].query("event in ('deaths', 'both die')").strain_at_risk.item()
        assert fewer.total["surplus"] - more.total["surplus"] == approx(strain)
    else:
        assert study(2).results.total["npv"] > study(1).results.total["npv"]


def test_tax_on_zeroised_profits_against_the_reference_case():
    assert total(varied(UNIT_LINKED_WITH_SURRENDERS, **TAXED))["npv"] == approx(0.7 * 411.42, abs=0.005)
