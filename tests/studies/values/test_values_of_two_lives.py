"""Losses, percentile premiums and values between steps on two lives, against sums over both times of death."""

import math

import numpy as np
import pytest
import state_cases
from cases import varied
from line_cases import sickness
from pytest import approx
from workbooks import case, in_memory

import workbench

Q1, Q2, TERM, V = 0.04 + 0.01 * np.arange(8), 0.03 + 0.005 * np.arange(8), 8, 1 / 1.05
COUPLE = {
    "product": {
        "lives": "second death",
        "death_benefit": 10_000,
        "maturity_benefit": 1000,
        "if_life_1_dies_first": 0,
        "annuity_to_life_2_alone": "800 * 1.1 ^ years_in_state",
        "premiums_stop": "death of life 1",
    },
    "basis": {"mortality": "0.04 + 0.01 * duration", "mortality_2": "0.03 + 0.005 * duration", "interest": 0.05},
    "policy": {"entry_age": 60, "entry_age_2": 57, "term": TERM, "premium": 700, "count": 100},
    "expenses": [{"when": "initial", "amount": 200}, {"when": "regular", "of_premium": 0.05}],
}
LEVEL = varied(COUPLE, product={"annuity_to_life_2_alone": 800})


@pytest.fixture
def load(workbook):
    return lambda model: workbench.load(workbook(case(**model)))


def outcomes(premium, year=0, rise=1.1, alive=(True, True)):
    """The chance and the loss, at the start of a year, of each pair of years of death. TERM stands for survival."""

    def deaths(rates, is_alive):
        lasting = np.cumprod(np.append(1, 1 - rates[year:]))
        return dict(enumerate(-np.diff(lasting, append=0), year)) if is_alive else {year - 1: 1.0}

    rows = []
    for his, p in deaths(Q1, alive[0]).items():
        for hers, q in deaths(Q2, alive[1]).items():
            last = max(his, hers)
            loss = 10_000 * V ** (last + 1 - year) if last < TERM else 1000 * V ** (TERM - year)
            loss -= sum(0.95 * premium * V ** (t - year) for t in range(year, min(his + 1, TERM)))
            loss += sum(800 * rise ** (t - his - 1) * V ** (t - year) for t in range(his + 1, min(hers + 1, TERM)))
            rows.append((p * q, loss))
    return np.array(rows).T


def deviation(chances, losses):
    return math.sqrt(chances @ losses**2 - (chances @ losses) ** 2)


@pytest.mark.parametrize("year", [0, 3, 7])
def test_the_future_loss(load, year):
    row = workbench.policy_values(load(COUPLE), loss_above=4000)["Values of A1"].iloc[year]
    for state, alive in (("both alive", (True, True)), ("life 1 alone", (True, False))):
        chances, losses = outcomes(700, year, alive=alive)
        assert row[f"loss_deviation: {state}"] == approx(deviation(chances, losses))
        assert row[f"chance_of_loss: {state}"] == approx(chances @ (losses > 0))
        assert row[f"chance_above: {state}"] == approx(chances @ (losses > 4000))
    assert row["loss_deviation: life 2 alone, on entry"] == approx(deviation(*outcomes(700, year, alive=(False, True))))


def test_percentile_premiums(load):
    shorter = COUPLE["policy"] | {"term": 3}
    table = workbench.price(load(COUPLE | {"policy": [shorter, COUPLE["policy"]]}), chance_of_loss=0.25)
    row = table["Percentile premiums"].iloc[1]

    def chance_of_loss(premium):
        chances, losses = outcomes(premium)
        return chances @ (losses + 200 > 0)

    assert chance_of_loss(row.one_policy + 1e-4) <= 0.25 < chance_of_loss(row.one_policy - 1e-4)
    chances, losses = outcomes(row.portfolio)
    assert chances @ losses + 200 == approx(-0.6744897502 * deviation(chances, losses) / 10)
    alone = workbench.price(load(COUPLE | {"policy": shorter}), chance_of_loss=0.25)["Percentile premiums"]
    figures = ["one_policy", "portfolio"]
    assert list(table["Percentile premiums"][figures].iloc[0]) == approx(list(alone[figures].iloc[0]))


def test_the_variance_of_a_contingent_assurance(load):
    model = {
        "product": {"lives": "first death", "if_life_1_dies_first": 100_000, "claims_paid": "immediately"},
        "basis": {"mortality": "1 - EXP(-0.02)", "mortality_2": "1 - EXP(-0.025)", "interest": "EXP(0.06) - 1"},
        "policy": {"entry_age": 20, "entry_age_2": 20, "premium": 0},
    }
    row = workbench.policy_values(load(model), continuous=True, loss_above=50_000)["Values of A1"].iloc[0]
    assert row["loss_deviation: both alive"] == approx(29_142.91, rel=1e-3)
    assert row["continuous_loss_deviation: both alive"] == approx(29_142.91, rel=1e-5)
    assert row["continuous_chance_above: both alive"] == approx(0.02 / 0.045 * (1 - 0.5**0.75), abs=1e-5)


def test_the_continuous_loss_on_a_reversionary_annuity(load):
    """For each time of his death, the loss is above the level if she outlives a time that has a closed form."""
    model = {
        "product": {"lives": "second death", "annuity_to_life_2_alone": 1000, "premiums_stop": "first death"},
        "basis": {"mortality": "1 - EXP(-0.1)", "mortality_2": "1 - EXP(-0.07)", "interest": "EXP(0.05) - 1"},
        "policy": {"entry_age": 60, "entry_age_2": 60, "term": 15, "premium": 400},
    }
    row = workbench.policy_values(load(model), continuous=True, loss_above=1500)["Values of A1"].iloc[0]
    t = (np.arange(1_500_000) + 0.5) / 100_000
    v_needed = np.exp(-0.05 * t) - (1500 * 0.05 + 400 * (1 - np.exp(-0.05 * t))) / 1000
    outlives = np.where(v_needed > math.exp(-0.75), np.abs(v_needed) ** (0.07 / 0.05), 0)
    assert row["continuous_chance_above: both alive"] == approx(0.1 * np.exp(-0.1 * t) @ outlives / 100_000, abs=1e-3)


@pytest.mark.parametrize("within", ["constant force", "uniform"])
def test_values_between_steps(load, within):
    row = workbench.policy_values(load(varied(LEVEL, settings={"within_the_year": within})), at=2.25)["Values of A1"]
    row = row.set_index("time").loc[2.25]
    p, q = ((1 - r) / (1 - r / 4) if within == "uniform" else (1 - r) ** 0.75 for r in (Q1[2], Q2[2]))
    both, his, hers = (np.dot(*outcomes(700, 3, 1, alive)) for alive in ((1, 1), (1, 0), (0, 1)))
    expected = p * q * both + p * (1 - q) * his + (1 - p) * q * hers + (1 - p) * (1 - q) * 10_000
    assert row["gross: both alive"] == approx(expected * V**0.75)
    assert row["gross: life 2 alone"] == approx((q * hers + (1 - q) * 10_000) * V**0.75)
    assert row["gross_interpolated: both alive"] == approx(0.75 * (np.dot(*outcomes(700, 2, 1)) + 665) + 0.25 * both)


@pytest.mark.parametrize("within", ["constant force", "uniform", "exact"])
@pytest.mark.parametrize("life", [1, 2])
def test_beside_a_life_that_cannot_die_the_values_are_those_of_one_life(within, life):
    single = {
        "settings": {"within_the_year": within},
        "product": {"death_benefit": 1000, "claims_paid": "immediately", "claim_delay_in_months": 3},
        "basis": {"mortality": "Standard Select", "interest": 0.05},
        "policy": {"entry_age": 85, "term": 5, "premium": 60},
    }
    lives = {"mortality_2": 0} if life == 1 else {"mortality": 0, "mortality_2": "Standard Select"}
    joint = varied(single, product={"lives": "first death"}, basis=lives, policy={"entry_age_2": 85})
    one, two = (workbench.policy_values(in_memory(**model), at=1.6)["Values of A1"] for model in (single, joint))
    for name in ("gross", "net", "net_interpolated_with_interest", "loss_deviation", "chance_of_loss"):
        assert list(two[f"{name}: both alive"]) == approx(list(one[name]), nan_ok=True, abs=1e-9)


NAMED = ("SPOUSES_PENSION", "JOINT_FUND", "GUARANTEED_JOINT_ANNUITY", "INCOME_PROTECTION")


@pytest.mark.parametrize("parts", [*(getattr(state_cases, name) for name in NAMED), COUPLE, sickness()])
def test_values_between_steps_meet_those_at_each_end(parts):
    model = in_memory(**parts)
    step = 1 / model.inputs.settings.steps_per_year
    table = workbench.policy_values(model, at=[2 + 1e-5 * step, 2 + (1 - 1e-5) * step])["Values of A1"]
    between = table.filter(like="gross_interpolated:").dropna()
    assert between.shape[0] == 2 and between.shape[1] > 1
    for column in between:
        exact = table[column.replace("_interpolated", "")][between.index]
        assert list(exact) == approx(list(between[column]), rel=1e-4, abs=0.05)


def test_states_of_ones_own():
    model = varied(state_cases.DISABILITY_INCOME, product={"death_benefit": 0}, policy={"term": 2, "premium": 0})
    row = workbench.policy_values(in_memory(**model))["Values of A1"].iloc[0]
    disabled = 0.05 / 0.03 * (math.exp(-0.07) - math.exp(-0.1))
    assert row["chance_of_loss: healthy"] == approx(disabled)
    assert row["loss_deviation: healthy"] == approx(10_000 * math.exp(-0.06) * math.sqrt(disabled * (1 - disabled)))
    table = workbench.price(in_memory(**state_cases.SICKNESS_WITH_RECOVERY), chance_of_loss=0.1).findings[0]
    assert "histories" in table.reasons[0, "one_policy"] and table.frame.portfolio[0] > 0
    with pytest.raises(workbench.InputError, match="makes a payment on a transition"):
        workbench.price(in_memory(**state_cases.INCOME_PROTECTION), chance_of_loss=0.1)
