import math
from statistics import NormalDist

import pytest
from cases import UNIT_LINKED_ENDOWMENT, varied
from pytest import approx
from workbooks import in_memory

import workbench

SINGLE = {
    "product": {"type": "unit-linked", "premium_frequency": "single", "maturity_benefit": "MAX(fund, 1100)"},
    "basis": {"mortality": 0, "interest": 0.04, "fund_growth": 0.04, "risk_discount_rate": 0.04},
    "policy": {"entry_age": 50, "term": 5, "premium": 1000},
}


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_the_maturity_guarantee_is_the_black_scholes_put(step):
    spread, strike, below = 0.2 * math.sqrt(5), 1100 / 1.04**5, NormalDist().cdf
    d = math.log(1000 / strike) / spread + spread / 2
    put = strike * below(spread - d) - 1000 * below(-d)
    study = workbench.guarantees(in_memory(**SINGLE, settings={"step": step}), volatility=0.2, paths=20_000)
    table = study["Guarantees"].set_index("measure")
    cost, chance = table.loc["Cost of maturity guarantee"], table.loc["Chance of loss, %"]
    assert cost.standard_error < 1.5
    assert cost.value == approx(put, abs=3 * cost.standard_error)
    assert (cost.one_rate, table.value["Mean NPV"]) == (0, approx(-cost.value))
    assert chance.value == approx(100 * below(spread - d), abs=3 * chance.standard_error)
    worst = (1000 * 1.04**5 * math.exp(spread * NormalDist().inv_cdf(0.05) - spread**2 / 2) - 1100) / 1.04**5
    assert table.value["Mean NPV in the worst 5%"] < table.value["NPV at percentile 5"] == approx(worst, rel=0.03)


def test_a_seed_repeats_and_no_volatility_is_the_ordinary_run():
    def npvs(**options):
        return list(workbench.guarantees(in_memory(**UNIT_LINKED_ENDOWMENT), paths=5, **options)["Paths"].npv)

    assert npvs(volatility=0.1, seed=3) == npvs(volatility=0.1, seed=3) != npvs(volatility=0.1, seed=4)
    assert npvs(volatility=0) == approx([95.61] * 5, abs=0.005)


def test_paths_of_ones_own():
    paths = [{"path": n} | {f"year_{year}": rate * year for year in range(1, 6)} for n, rate in enumerate((0.02, -0.1))]
    npvs = workbench.guarantees(in_memory(**UNIT_LINKED_ENDOWMENT, paths=paths))["Paths"].npv
    typed = (varied(UNIT_LINKED_ENDOWMENT, basis={"fund_growth": f"{rate} * year"}) for rate in (0.02, -0.1))
    assert list(npvs) == approx([workbench.run(in_memory(**model)).total["npv"] for model in typed])
    with pytest.raises(workbench.InputError, match="paths end after 5 years"):
        workbench.guarantees(in_memory(**varied(UNIT_LINKED_ENDOWMENT, policy={"term": 6}), paths=paths))


def test_growth_factors_are_not_taken_for_returns():
    paths = [{"path": n} | {f"year_{year}": factor for year in range(1, 6)} for n, factor in enumerate((1.05, 0.97))]
    with pytest.raises(workbench.InputError, match=r"Paths!B2.*growth factors"):
        in_memory(**UNIT_LINKED_ENDOWMENT, paths=paths)
