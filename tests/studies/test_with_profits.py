"""With-profits management, against sums worked by hand at a level rate of mortality."""

import pytest
from cases import UNIT_LINKED_ENDOWMENT, UNITISED_WITH_PROFITS, varied
from pytest import approx
from workbooks import in_memory

import workbench

Q = 0.01
ENDOWMENT = {
    "product": {
        "death_benefit": "sum_assured + bonuses",
        "maturity_benefit": "sum_assured + bonuses * (1 + terminal_bonus)",
        "reserves": "gross premium",
    },
    "bases": {
        "Reserving": {"mortality": Q, "interest": 0.03},
        "Profit test": {"mortality": Q, "interest": 0.06, "risk_discount_rate": 0.1},
    },
    "policy": {"entry_age": 40, "term": 3, "sum_assured": 1000, "premium": 350},
    "bonuses": [{"bonus_rate": 0.02, "terminal_bonus": 0.5}],
}


def test_terminal_bonus_brings_the_payout_to_its_share_of_the_asset_share():
    share = 0.0
    for year in range(3):
        share = ((share + 350) * 1.06 - Q * 1000 * 1.02**year) / (1 - Q)
    table = workbench.with_profits(in_memory(**ENDOWMENT), payout=0.95)["Payouts of A1"]
    assert 1000 + 61.208 * (1 + table.terminal_bonus[2]) == approx(0.95 * share)
    assert list(table.guarantee_excess.notna()) == [True, True, False]
    assert list(table.terminal_bonus[:2]) == [0, 0]


def test_the_supportable_bonus_leaves_nothing_over():
    rate = workbench.with_profits(in_memory(**ENDOWMENT))["With-profits"].supportable_bonus[0]
    bases = {"Profit test": ENDOWMENT["bases"]["Profit test"] | {"risk_discount_rate": 0.06}}
    typed = varied(ENDOWMENT, bases=bases, bonuses=[{"bonus_rate": rate, "terminal_bonus": 0.5}])
    assert workbench.run(in_memory(**typed)).total["npv"] == approx(0, abs=1e-8)


def test_shareholders_get_a_ninth_of_the_cost_of_bonus():
    v = 1 / 1.03
    costs = [20 * (Q * v + (1 - Q) * v**2), 20.4 * v, 20.808 + 0.5 * 61.208]
    value = sum(cost * ((1 - Q) / 1.1) ** year for year, cost in enumerate(costs, 1))
    assert workbench.with_profits(in_memory(**ENDOWMENT)).total["shareholder_value"] == approx(value / 9)


def test_a_fall_in_the_assets_calls_for_a_market_value_reduction():
    model = {
        "product": {"type": "accumulating with-profits", "premium_frequency": "single"},
        "basis": {"mortality": 0, "interest": 0.05, "fund_growth": 0.05, "risk_discount_rate": 0},
        "policy": {"entry_age": 40, "term": 2, "premium": 1000},
        "bonuses": [{"bonus_rate": 0.03}],
        "experience": [{"year": 1, "fund_growth": -0.2}],
    }
    study = workbench.with_profits(in_memory(**model), shareholder_share=0.2)
    year = study["Payouts of A1"].iloc[0]
    assert [year.asset_share, year.surrender_value, year.reduction] == approx([800, 1030, 230])
    assert study["With-profits"].supportable_bonus[0] == approx(0.05)
    assert study.total["shareholder_value"] == approx(60.9 / 4)


def test_other_policies_are_refused_and_a_unitised_one_is_not():
    with pytest.raises(workbench.InputError, match="No policy is with-profits"):
        workbench.with_profits(in_memory(**UNIT_LINKED_ENDOWMENT))
    assert workbench.with_profits(in_memory(**UNITISED_WITH_PROFITS))["Payouts of A1"].guaranteed.iloc[-1] == approx(
        20_164.73, abs=0.005
    )


def test_a_policy_in_force_starts_from_its_own_asset_share():
    new = workbench.with_profits(in_memory(**UNITISED_WITH_PROFITS))["Payouts of A1"].set_index("year")
    built_up = {
        "duration_in_force": 2,
        "current_fund": new.surrender_value[2],
        "current_asset_share": new.asset_share[2],
    }
    later = workbench.with_profits(in_memory(**varied(UNITISED_WITH_PROFITS, policy=built_up)))["Payouts of A1"]
    assert list(later.asset_share) == approx(list(new.asset_share[2:]))
