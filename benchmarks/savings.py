"""lifelib's savings models, CashValue_ME and CashValue_ME_EX1, as our workbooks. Their data are read from lifelib.

Install the `benchmark` extra, and run: python benchmarks/savings.py
"""

import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import lifelib
import modelx
import numpy as np
import pandas as pd

import workbench
from workbench.library.recipe import lines, rows
from workbench.reports.starter.workbook import starter_workbook

T = TypeVar("T")

LIBRARY = Path(lifelib.__file__).parent / "libraries" / "savings"
CASH_VALUE, GUARANTEE = LIBRARY / "CashValue_ME", LIBRARY / "CashValue_ME_EX1"
NET_CASH_FLOWS = (4_950_173.4387, 4_213_421.3222, 5_996_493.2661, 2_486_796.8893)
COST_AT_450_000, COST_OF_NINE_POINTS = 333_808.39, 32_555_590.66
FORCE, VOLATILITY = 0.02, 0.03


def table(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_excel(folder / f"{name}.xlsx", index_col=0, engine="openpyxl")


def monthly_returns(draws: np.ndarray) -> np.ndarray:
    """Lognormal, from standard normal draws."""
    return np.expm1((FORCE - VOLATILITY**2 / 2) / 12 + VOLATILITY * draws / np.sqrt(12))


def cash_value_sheets() -> dict[str, Any]:
    """Four plans, on the first of lifelib's scenarios."""
    points, plans, mortality, penalties, spot = (
        table(CASH_VALUE, name)
        for name in ("model_point_samples", "product_spec_table", "mort_table", "surr_charge_table", "disc_rate_ann")
    )
    points = points.join(plans, on="spec_id")
    last_age = mortality.index[(mortality == 1).all(axis=1)][0]
    terms = points.policy_term.mask(points.is_wl, last_age - points.age_at_entry)
    months = np.arange(12 * terms.max() + 1)
    discount = (1 + spot.zero_spot.to_numpy()[months // 12]) ** (-months / 12)
    draws = pd.read_csv(CASH_VALUE / "std_norm_rand.csv").query("scen_id == 1").std_norm_rand.to_numpy()
    yearly = zip((discount[:-1] / discount[1:]) ** 12 - 1, (1 + monthly_returns(draws)) ** 12 - 1, strict=False)

    def product(plan: Any) -> dict[str, str]:
        # lifelib counts a surrender penalty at the start of the month, so it has earned that month's interest.
        penalty = f"{plan.surr_charge_id} * (1 + interest_rate) ^ step_length"
        return {
            "Type": "conventional",
            "Premium frequency": "single" if plan.premium_type == "SINGLE" else "monthly",
            "Death benefit": "MAX(sum_assured, at exit)",
            "Surrender benefit": f"(1 - {penalty}) * at exit" if plan.has_surr_charge else "at exit",
        }

    return {
        "Settings": {"Value": {"Title": "CashValue_ME", "Step": "monthly"}},
        "Products": {plan.Index: product(plan) | {"Claims paid": "start of step"} for plan in plans.itertuples()},
        "Bases": {
            "Profit test": {
                "Mortality": "Select",
                "Interest": "Forward rate",
                "Risk discount rate": "Forward rate",
                "Fund growth": "Fund yield",
            }
        },
        "Policies": [
            {
                "Policy": point.Index,
                "Product": point.spec_id,
                "Entry age": point.age_at_entry,
                "Term": int(terms[point.Index]),
                "Sum assured": point.sum_assured,
                "Premium": point.premium_pp * (1 if point.premium_type == "SINGLE" else 12),
                "Count": point.policy_count,
                "Load": point.load_prem_rate,
            }
            for point in points.itertuples()
        ],
        "Lines": lines(
            ("account", "fund"),
            ("allocated", "start", "(1 - load) * premium_due", "insurer", "account"),
            ("at risk", "start", "MAX(sum_assured - account, 0)"),
            ("fee", "start", "1% * step_length * account", "account", "insurer"),
            ("risk charge", "start", "1.1 * (1 - (1 - Select) ^ step_length) * at risk", "account", "insurer"),
            ("growth", "end", "fund_return * account", "outside", "account"),
            ("at exit", "end", "account - growth / 2"),
            ("unearned on death", "death", "growth / 2", "account", "outside"),
            ("unearned on surrender", "surrender", "growth / 2", "account", "outside"),
        ),
        "Mortality": [
            {"Age": int(age), "Duration": "5+" if int(duration) == 5 else int(duration), "Select": float(rate)}
            for (age, duration), rate in mortality.stack().items()
        ],
        "Tables": [
            {"Month": month, "Forward rate": float(forward), "Fund yield": float(growth)}
            for month, (forward, growth) in enumerate(yearly, 1)
        ],
        "Tables of penalties": [
            {"Duration": f"{duration}+" if duration == penalties.index[-1] else duration, **row}
            for duration, row in penalties[plans.surr_charge_id.dropna()].to_dict("index").items()
        ],
        "Decrements": rows("Cause | Rate | Timing", ("surrender", "MAX(10% - 2% * duration, 2%)", "end of step")),
        "Expenses": rows(
            "Item | When | Amount | % of premium",
            ("Acquisition", "initial", 5000),
            ("Maintenance", "regular", "500 * 1.01^time"),
            ("Commission", "regular", None, 0.05),
        ),
    }


def guarantee_sheets() -> dict[str, Any]:
    """Nine single premiums, each with the same sum guaranteed at maturity."""
    rate = f"EXP({FORCE}) - 1"
    plan = {"Type": "unit-linked", "Premium frequency": "single", "Maturity benefit": "MAX(sum_assured, fund)"}
    return {
        "Settings": {"Value": {"Title": "CashValue_ME_EX1", "Step": "monthly"}},
        "Products": {"Savings": plan},
        "Bases": {"Profit test": {"Mortality": 0, "Interest": rate, "Fund growth": rate, "Risk discount rate": rate}},
        "Charges": [{"Allocation": 1}],
        "Policies": [
            {
                "Policy": point.Index,
                "Product": "Savings",
                "Entry age": point.age_at_entry,
                "Term": point.policy_term,
                "Sum assured": point.sum_assured,
                "Premium": point.premium_pp,
                "Count": point.policy_count,
            }
            for point in table(GUARANTEE, "model_point_moneyness").itertuples()
        ],
    }


def paths(draws: pd.Series) -> pd.DataFrame:
    """A Paths sheet of ten years, from lifelib's draws by scenario and month."""
    returns = monthly_returns(draws.unstack().to_numpy()[:, :120])
    frame = pd.DataFrame(returns, columns=[f"Month {month}" for month in range(1, 121)])
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="Path"))


def write_workbook(path: Path, sheets: Mapping[str, Any]) -> Path:
    path.write_bytes(starter_workbook(path.stem, [f"The assumptions of lifelib's {path.stem}."], sheets))
    return path


def timed(job: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    answer = job()
    return time.perf_counter() - start, answer


def side_by_side(title: str, ours: Callable[[], Any], theirs: Callable[[], Any], expected: Any, within: float) -> None:
    """Both must give the figures. Neither time includes reading the model."""
    runs = [timed(job) for job in (ours, ours, theirs)]
    for _, figures in runs:
        np.testing.assert_allclose(figures, expected, rtol=0, atol=within, err_msg=title)
    first, again, lifelibs = (seconds for seconds, _ in runs)
    print(f"{title}: workbench {first:.2f} s, and {again:.2f} s when run again; lifelib {lifelibs:.2f} s.")


def cash_value(folder: Path) -> None:
    model = workbench.load(write_workbook(folder / "CashValue_ME.xlsx", cash_value_sheets()))
    theirs = modelx.read_model(CASH_VALUE).Projection

    def ours() -> pd.Series:
        policies = workbench.run(model).policies
        return policies["npv"] * policies["count"]

    side_by_side("CashValue_ME, 4 points", ours, theirs.pv_net_cf, NET_CASH_FLOWS, 1e-4)
    theirs.model.close()


def guarantee(folder: Path) -> None:
    theirs = modelx.read_model(GUARANTEE).Projection
    paths(theirs.std_norm_rand()).to_csv(folder / "Paths.csv")
    nine = workbench.load(write_workbook(folder / "CashValue_ME_EX1.xlsx", guarantee_sheets()), folder / "Paths.csv")
    one = nine.with_sheet("Policies", nine.sheet("Policies").query("Premium == 450_000"))

    def cost(model: workbench.Model) -> float:
        summary = workbench.guarantees(model)["Guarantees"].set_index("measure")
        return float(summary.value["Cost of maturity guarantee"])

    def their_cost() -> float:
        return float(theirs.pv_claims_over_av("MATURITY").sum() / theirs.scen_size)

    side_by_side("CashValue_ME_EX1, 1 point x 10,000 paths", lambda: cost(one), their_cost, COST_AT_450_000, 0.005)
    theirs.model_point_table = theirs.model_point_moneyness
    title = "CashValue_ME_EX1, 9 points x 10,000 paths"
    side_by_side(title, lambda: cost(nine), their_cost, COST_OF_NINE_POINTS, 0.005)
    theirs.model.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cash_value(Path(folder))
        guarantee(Path(folder))


if __name__ == "__main__":
    main()
