"""The worked cases of reinsurance, capital, Solvency II and IFRS 17. docs/validation.md says where each is from."""

import random

from cases import varied
from line_cases import BUILT_IN_FUND, OWN_FUND, STEPS, in_force, paid_up, sickness
from workbooks import case, in_memory, save, yearly

import workbench


def table(name, values):
    return [["Year", name], *([year, value] for year, value in enumerate(values, 1))]


def loaded(folder, model):
    """Through a real workbook. `tables` holds whole sheets."""
    model = dict(model)
    tables = {f"Tables {name}": table(name, values) for name, values in model.pop("tables", {}).items()}
    return workbench.load(save(folder / "model.xlsx", case(**model) | tables))


_PER_100_000 = [18, 21, 33, 39, 45, 51, 57, 70, 80, 88, 93, 103, 117, 132, 148, 166, 185, 203, 226, 257]
_LAPSES = {1: 0.08, 2: 0.06, 3: 0.05, 4: 0.04, 11: 0.03, 20: 0}
PROFIT_BASIS = {"mortality": "70% * Deaths", "interest": 0.05, "tax_rate": 0.21, "risk_discount_rate": 0.1}
TERM = {
    "tables": {"Deaths": [rate / 1e5 for rate in _PER_100_000]},
    "product": {"death_benefit": "sum_assured", "reserves": "full preliminary term", "pricing_basis": "Reserving"}
    | {"required_capital": "0.1% * (sum_assured - reserve) + 2% * reserve"},
    "bases": {
        "Profit test": PROFIT_BASIS | {"expense_inflation": 0.025},
        "Reserving": {"mortality": "Deaths", "interest": 0.035},
    },
    "policy": {"entry_age": 35, "term": 20, "sum_assured": 500_000, "premium": 617.21},
    "decrements": [
        {"basis": "Profit test", "cause": "surrender", "from_year": year, "rate": rate, "timing": "end of step"}
        for year, rate in _LAPSES.items()
    ],
    "expenses": [
        {"basis": "Profit test"} | row
        for row in (
            {"item": "Initial commission", "when": "initial", "of_premium": 0.9},
            {"item": "Commission", "when": "renewal", "of_premium": "IF(year <= 10, 5%, 2%)"},
            {"item": "Premium tax", "when": "regular", "of_premium": 0.02},
            {"item": "Underwriting", "when": "initial", "amount": 800},
            {"item": "Administration", "when": "regular", "amount": 75},
        )
    ],
}
SOLVENCY_I = varied(TERM, product={"required_capital": "solvency I"}, policy={"premium": 800})
RISK_PREMIUM = {"treaty": "Surplus", "type": "risk premium", "retention": 200_000, "rate": "80% * Deaths"}
ORIGINAL_TERMS = {"treaty": "Quota", "type": "original terms", "share": 0.5, "allowance": "IF(year = 1, 100%, 20%)"}


def three_year_annuity(premium, outgo, risk):
    return {
        "product": {"premium_frequency": "single", "annuity": outgo, "annuity_timing": "arrears"},
        "basis": {"mortality": 0, "interest": 0.05, "risk_adjustment": f"{risk} * (4 - year)"},
        "policy": {"entry_age": 40, "term": 3, "premium": premium},
    }


MONTHLY_TERM = {
    "settings": {"step": "monthly"},
    "product": {"death_benefit": "sum_assured", "premium_frequency": "monthly", "claims_paid": "immediately"},
    "basis": {"mortality": 0.001, "interest": 0.03, "risk_adjustment": "6.7448975% * pv_claims"},
    "policy": {"entry_age": 40, "term": 10, "sum_assured": 1e8, "premium": 840_000},
    "decrements": [{"cause": "surrender", "rate": 0.01, "timing": "end of step"}],
}

_PER_THOUSAND = [3.92, 4.35, 4.80, 5.27, 5.75, 6.25, 6.78, 7.37, 7.95, 8.54, 9.23, 10.07, 11.06, 12.26, 13.59]
_VALUES = [1759.07, 5119.505, 8150.295, 10822.33, 13110.165, 14986.98, 16414.395, 17331.92, 17696.105, 17486.04]
PROJECTED_SCR = {
    "tables": {"Values": [*_VALUES, 16623.535, 14955.145, 12293.295, 8407.865, 3062.925]},
    "settings": {"initial_strain": "time 0"},
    "product": {"death_benefit": "sum_assured", "surrender_benefit": "Values"},
    "basis": {"interest": 0.015},
    "policy": {"entry_age": 50, "term": 15, "sum_assured": 1e6, "premium": 10_453.93},
    "decrements": [
        *yearly([0.7 * rate / 1000 for rate in _PER_THOUSAND], cause="death", kind="dependent"),
        {"cause": "surrender", "rate": 0.08, "kind": "dependent"},
    ],
    "expenses": [
        {"when": "initial", "amount": 6136.18},
        {"when": "regular", "amount": 1000, "of_premium": 0.01},
        {"when": "renewal", "of_premium": 0.05, "to_year": 5},
    ],
}


def drawn(kind, per_year, seed, *, is_in_force=False):
    """A model of this kind, with drawn rates and conventions. Interest and fund growth are both the risk-free rate."""
    draw = random.Random(f"{kind} {per_year} {seed}")
    rate, step = round(draw.uniform(0.01, 0.05), 3), STEPS[per_year]
    model = varied(
        {"decrements": BUILT_IN_FUND["decrements"]} | _KINDS[kind](per_year),
        settings={"step": step, "initial_strain": draw.choice(["year 1", "time 0"])},
        product={"claims_paid": draw.choice(["end of step", "immediately"])},
        basis={"interest": rate, "risk_discount_rate": round(draw.uniform(0.06, 0.12), 3), "expense_inflation": 0.02},
        policy={"term": draw.choice([4, 5]), "count": draw.choice([1, 3])},
        expenses=[
            {"when": "initial", "amount": draw.randrange(50, 300)},
            {"when": "renewal", "amount": draw.randrange(10, 60), "of_premium": 0.02},
            *[{"when": "death", "amount": 40}] * (kind != "annuity"),
        ],
    )
    model = varied(model, basis={"fund_growth": rate}) if "fund_growth" in model["basis"] else model
    model = varied(model, basis={"mortality": f"{draw.uniform(0.004, 0.02):.4f} * 1.1 ^ duration"})
    if kind == "sickness":
        model["basis"].pop("mortality")
    if is_in_force:
        model = in_force(model) if kind in WITH_FUNDS else varied(model, policy={"duration_in_force": 2})
    return model


def _endowment(per_year, **product):
    benefits = {
        "death_benefit": "sum_assured",
        "maturity_benefit": "sum_assured / 2",
        "surrender_benefit": "300 * year",
    }
    return {
        "product": benefits | {"premium_frequency": STEPS[per_year], "reserves": "gross premium"} | product,
        "basis": {},
        "policy": {"entry_age": 50, "sum_assured": 8000, "premium": 1100, "entry_age_2": 47 if product else None},
    }


def _annuity(per_year):
    terms = {"annuity": 1000, "annuity_frequency": STEPS[per_year], "annuity_guarantee": 2, "reserves": "gross premium"}
    product = terms | {"premium_frequency": "single"}
    return {"product": product, "basis": {}, "policy": {"entry_age": 70, "premium": 5000}, "decrements": []}


_KINDS = {
    "endowment": _endowment,
    "joint life": lambda per_year: _endowment(per_year, lives="first death"),
    "annuity": _annuity,
    "unit-linked": lambda per_year: BUILT_IN_FUND,
    "with-profits": lambda per_year: (
        varied(BUILT_IN_FUND, product={"type": "accumulating with-profits"}) | {"bonuses": [{"bonus_rate": 0.02}]}
    ),
    "own fund": lambda per_year: OWN_FUND,
    "sickness": lambda per_year: sickness(per_year, recovery=0.4, reserves="gross premium"),
    "paid-up": lambda per_year: paid_up(per_year) | {"decrements": []},
}
KINDS, WITH_FUNDS = tuple(_KINDS), ("unit-linked", "with-profits", "own fund", "paid-up")


def initial_expenses(model):
    return 0 if "duration_in_force" in model["policy"] else model["expenses"][0]["amount"] * model["policy"]["count"]


def liability(model):
    """The value of the outgo less the income, from a plain profit test that is discounted at the rate it earns."""
    plain = varied(model, basis={"risk_discount_rate": model["basis"]["interest"]}, product={"reserves": "none"})
    return -workbench.run(in_memory(**plain)).total["npv"] - initial_expenses(model)
