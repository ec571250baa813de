"""A monthly run, shown by months and then by years."""

import cases
import pandas as pd
import pytest
import state_cases
from pytest import approx
from workbooks import case, in_memory

import workbench

SHOWN = {"step": "monthly", "months_shown": 12}
LINES = [{"line": "Dividend", "when": "after profit", "formula": "10% * profit", "from": "insurer", "to": "outside"}]
MODELS = [
    cases.varied(cases.UNIT_LINKED_WITH_SURRENDERS, product={"reserves": "zeroised"}, lines=LINES),
    cases.varied(cases.TERM_ASSURANCE, policy={"term": 2.5}),
    cases.varied(cases.TERM_ASSURANCE, policy={"duration_in_force": 1.25}),
    cases.varied(cases.TERM_ASSURANCE, reinsurance=[{"treaty": "Quota", "type": "original terms", "share": 0.3}]),
    state_cases.INCOME_PROTECTION,
]


def sheets(workbook, tmp_path, model):
    results = workbench.run(workbench.load(workbook(case(**cases.varied(model, settings=SHOWN)))))
    report = workbench.write_report(results, tmp_path / "report.xlsx")
    tables = pd.read_excel(report, ["Months, then years", "Periods of A1"], header=3, index_col=0, engine="openpyxl")
    return results, *tables.values()


@pytest.mark.parametrize("model", MODELS)
def test_the_periods_give_the_same_npv_and_their_accounts_add_up(workbook, tmp_path, model):
    results, portfolio, policy = sheets(workbook, tmp_path, model)
    assert portfolio["Present value"].sum() == approx(results.total["npv"])
    rebuilt = policy["Profit vector"] * policy["In force at start"] * policy["Discount factor"]
    assert rebuilt.sum() == approx(results.total["npv"])
    account = policy.loc[:, :"Profit, without interest"]
    assert list(account.iloc[:, :-1].sum(axis=1)) == approx(list(account.iloc[:, -1]), abs=1e-8)


def test_a_year_carries_its_months_to_its_end(workbook, tmp_path):
    model = {
        "product": {"premium_frequency": "monthly"},
        "basis": {"mortality": 0.1, "interest": 0},
        "policy": {"entry_age": 40, "term": 3, "premium": 1200},
    }
    _, portfolio, policy = sheets(workbook, tmp_path, model)
    assert list(policy.index) == list(portfolio.index) == [*(f"Month {n}" for n in range(1, 13)), "Year 2", "Year 3"]
    year = policy.loc["Year 3"]
    assert [year["In force at start"], year["Discount factor"]] == approx([0.81, 1.08**-3])
    assert year["Premiums"] == approx(sum(100 * 0.9 ** (n / 12) for n in range(12)))
    assert year["Profit vector"] == approx(sum(100 * 0.9 ** (n / 12) * 1.08 ** ((11 - n) / 12) for n in range(12)))


@pytest.mark.parametrize(
    ("changes", "words"), [({"step": "annual"}, "step is annual"), ({"months_shown": 18}, "multiple of 12")]
)
def test_months_that_cannot_be_shown(changes, words):
    with pytest.raises(workbench.InputError, match=f"Settings!B.*{words}"):
        in_memory(**cases.varied(cases.TERM_ASSURANCE, settings=SHOWN | changes))
