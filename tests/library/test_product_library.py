"""Each product of the library, from the workbook that `init` hands out, gives a published or independent figure."""

import numpy as np
import pytest
from libreoffice import convert, differences, needs_libreoffice
from line_cases import paid_up, sickness
from typer.testing import CliRunner
from workbooks import built, case

import workbench
from workbench.cli import app
from workbench.library import RECIPES


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    for name in RECIPES:
        assert CliRunner().invoke(app, ["init", str(folder), "--product", name]).exit_code == 0
    return {name: workbench.load(folder / f"{name}.xlsx") for name in RECIPES}


def mortality(year):
    return 0.002 + 0.0002 * (year - 1)


def npv(profit_in):
    """On the common basis. `profit_in(year, chance of death, chance of surrender)` is before expenses."""
    in_force, value = 1.0, 0.0
    for year in range(1, 11):
        dies = mortality(year)
        profit = profit_in(year, dies, 0.05 * (1 - dies)) - 1.04 * (40 + 300 * (year == 1))
        value, in_force = value + in_force * profit / 1.08**year, in_force * 0.95 * (1 - dies)
    return value


def money_back():
    def outgo(year, reserve):
        """At the end of the year, with the reserve for those who stay."""
        dies, held = mortality(year), 6000 if year == 10 else reserve
        return dies * 10_000 + (1 - dies) * (2000 * (year in (3, 6)) + 0.05 * 0.9 * max(held, 0) + 0.95 * held)

    reserves = {10: 0.0}
    for year in range(10, 1, -1):
        reserves[year - 1] = outgo(year, reserves[year]) / 1.04 - 1050 + 40
    return npv(lambda year, *_: (reserves.get(year - 1, 0) + 1050) * 1.04 - outgo(year, reserves[year]))


def smoothed():
    in_force, value, share, payout = 1.0, 0.0, 0.0, 0.0
    for year, earned in enumerate([0.07] * 3 + [0, 0.02] + [0.08] * 5, 1):
        dies, cash = mortality(year), (1000 - 40 - 300 * (year == 1)) * (1 + earned)
        stays, opening, expected = 0.95 * (1 - dies), share * (1 + earned), (payout + 1000) * 1.04
        for _ in range(100):
            payout = expected + (share - expected) / 3
            claims = dies * max(10_000, payout) + 0.05 * (1 - dies) * 0.95 * payout
            share = (opening + cash - claims) / stays
        value += in_force * (cash - claims - (year == 10) * stays * max(10_000, payout)) / 1.08**year
        in_force *= stays
    return value


def monthly_savings():
    in_force, value, fund = 1.0, 0.0, 0.0
    for month in range(120):
        dies = 1 - (1 - mortality(month // 12 + 1)) ** (1 / 12)
        fund += 190
        charges = (0.01 * fund + 0.003 * max(20_000 - fund, 0)) / 12
        growth = (fund - charges) * (1.06 ** (1 / 12) - 1)
        fund += growth - charges
        profit = (10 + charges - 40 / 12 - 300 * (month == 0)) * 1.04 ** (1 / 12)
        value += in_force * (profit - dies * max(20_000 - fund + growth / 2, 0)) / 1.08 ** ((month + 1) / 12)
        in_force *= (1 - dies) * 0.95 ** (1 / 12)
    return value


NPVS = {
    "premium-holiday": -4.6786,
    "cash-dividends": -86.8906,
    "two-funds": -181.7481,
    "drawdown": 2601.2713,
    "capital-units": 255.0802,
    "unit-linked-plan": 95.8009,
    "paid-up-unit-linked": -124.1761,
    "paid-up-endowment": 1147.9996,
    "income-protection": 1722.7252,
    "universal-life-b": 245.2073,
    "yearly-renewable-term": npv(
        lambda year, dies, _: 1.04 * ([380] * 4 + [450] * 3 + [520] * 3)[year - 1] - 1e5 * dies
    ),
    "term-with-riders": npv(lambda _, dies, __: 1.04 * (400 + 25 + 25) - 105_000 * dies - 15),
    "commission-clawback": npv(
        lambda year, dies, leaves: 1.04 * (450 - 270 * (year == 1)) - 1e5 * dies + leaves * 270 * max(1 - year / 4, 0)
    ),
    "ratchet-guarantee": npv(lambda year, *_: 0.02 * 53_000 * (1.06 * 0.98) ** (year - 1)),
    "money-back-endowment": money_back(),
    "smoothed-with-profits": smoothed(),
    "monthly-savings": monthly_savings(),
}


@pytest.mark.parametrize("name", RECIPES)
def test_it_runs_cleanly_and_gives_its_figure(models, name):
    results = workbench.run(models[name])
    assert results.warnings == ()
    assert all(check.passed for check in results.checks)
    if name not in ("universal-life-a", "maturity-guarantee"):
        assert results.total["npv"] == pytest.approx(NPVS[name], abs=5e-5)


def test_universal_life_accounts_and_profits(models):
    type_a, type_b = (workbench.run(models[f"universal-life-{kind}"]).projection("P1") for kind in "ab")
    assert list(type_a.account) == pytest.approx([72_479.9834, 83_576.3690], abs=5e-5)
    assert type_a.profit_vector[1] == pytest.approx(1565.8591, abs=5e-5)
    assert list(type_b.account[1:]) == pytest.approx([3647.10, 8166.384, 12_842.4394], abs=5e-5)
    assert list(type_b.profit_vector) == pytest.approx([-800, 264.775, 667.404, 572.6254], abs=5e-5)


def test_the_maturity_guarantee_costs_what_its_hedge_does(models):
    row = workbench.guarantees(models["maturity-guarantee"])["Guarantees"].set_index("measure").iloc[1]
    assert abs(row.value - 17_091) < 3 * row.standard_error


def test_the_ratchet_holds_on_a_falling_path(models):
    returns = np.array([[0.3] + [-0.05] * 9, [0.06] * 10])
    paths = [{"Path": number, **dict(enumerate(row, 1))} for number, row in enumerate(returns.tolist(), 1)]
    model = models["ratchet-guarantee"].with_settings(fund_volatility=None).with_sheet("Paths", paths)
    funds = 50_000 * np.cumprod(0.98 * (1 + returns[0]))
    reaching = np.prod([0.95 * (1 - mortality(year)) for year in range(1, 11)])
    costs = workbench.guarantees(model)["Paths"].maturity_guarantee
    assert list(costs) == pytest.approx([reaching * (funds[0] - funds[-1]) / 1.04**10, 0], abs=1e-8)


@pytest.mark.slow
@needs_libreoffice
def test_every_sheet_recalculates(models, tmp_path):
    """A model with too many stages shows the later ones as values, and the rest of its sheet is live."""
    others = {"sickness": sickness(), "paid up": paid_up(), "long": sickness(12, 6), "long paid up": paid_up(12, 6)}
    every = models | {name: built(case(**model)) for name, model in others.items()}
    reports = [workbench.write_report(workbench.run(model), tmp_path / f"{name}.xlsx") for name, model in every.items()]
    for report, recalculated in zip(reports, convert(reports, tmp_path / "again"), strict=True):
        assert differences(report, recalculated) == [], report.name


@pytest.mark.parametrize(("name", "status"), [("list", 0), ("universal life", 2), ("pension", 2)])
def test_a_name_that_fits_no_one_product_lists_them_all(tmp_path, name, status):
    result = CliRunner().invoke(app, ["init", str(tmp_path), "--product", name])
    assert result.exit_code == status
    assert all(name in result.output for name in RECIPES)
    assert not list(tmp_path.iterdir())


def test_a_model_that_is_there_is_left_alone(tmp_path):
    (tmp_path / "drawdown.xlsx").write_text("mine")
    assert "left alone" in CliRunner().invoke(app, ["init", str(tmp_path), "--product", "Drawdown"]).output
    assert (tmp_path / "drawdown.xlsx").read_text() == "mine"
