"""What the report says."""

import hashlib
import zipfile

import openpyxl
import pytest
from cases import ENDOWMENT_WITH_SURRENDERS, TERM_ASSURANCE, TWO_RATES_OF_RETURN, UNITISED_WITH_PROFITS, varied
from report_cells import beside, column, stored, texts, values
from workbooks import case

import workbench
from workbench.contracts import assumptions, cash_flows, contract


@pytest.fixture
def report(workbook, tmp_path):
    def write(model):
        results = workbench.run(workbench.load(workbook(case(**model))))
        return workbench.write_report(results, tmp_path / "report.xlsx")

    return write


def test_the_summary_gives_the_verdict_and_parts_that_add_to_the_npv(report):
    path = report(ENDOWMENT_WITH_SURRENDERS)
    summary = stored(path)["Summary"]
    assert "Not profitable: the NPV is -246.32, a margin of -3.11% of premiums." in texts(summary)
    assert beside(summary, "Discounted payback (years)").value == "never"
    parts = ("Premiums", "Expenses", "Claims", "Interest, net of discounting", "Cost of reserves")
    assert sum(beside(summary, part).value for part in parts) == pytest.approx(-246.32, abs=0.005)
    assert sum(name.startswith("xl/charts/chart") for name in zipfile.ZipFile(path).namelist()) == 5  # a waterfall too


def test_the_projection_shows_the_textbook_lines(report):
    sheet = stored(report(varied(UNITISED_WITH_PROFITS, product={"bonus_added_as": "extra units"})))["Policy A1"]
    assert values(column(sheet, "Closing fund"))[-1] == pytest.approx(20164.73, abs=0.005)
    assert values(column(sheet, "Profit vector"))[0] == pytest.approx(-194.08, abs=0.005)
    assert values(column(sheet, "Bonus units"))[0] == pytest.approx(3800 * 0.02)
    assert sheet.freeze_panes == "A5"


def test_two_rates_of_return_are_said_plainly(report):
    assert beside(stored(report(TWO_RATES_OF_RETURN))["Summary"], "IRR").value == "two rates: -6.75% and 14.83%"


def test_assumptions_fallbacks_and_hashes_are_recorded(report, tmp_path):
    book = stored(report(varied(TERM_ASSURANCE, policy={"premium": None})))
    rows = list(book["Assumptions"].iter_rows(values_only=True))
    assert ("Bases", "Profit test", "Interest", 0.055, "model1.xlsx", "Bases!C3") in rows
    assert ("Products", "P", "Claims paid", "end of step", None, "default") in rows
    assert any("pricing uses the profit basis" in text for text in texts(book["Warnings"]))
    assert hashlib.sha256((tmp_path / "model1.xlsx").read_bytes()).hexdigest() in texts(book["Run record"])


@pytest.mark.parametrize("name", ["=1+1", "<r><t>x</t></r>", "007", "http://a/b", "it's [a/b]: " + "long " * 9 + "?"])
def test_users_text_stays_text(tmp_path, name):
    model = workbench.build(
        settings={"Title": name},
        products={name: {"Type": "conventional", "Death benefit": 'IF(own="", 0, 5)'}},
        bases={name: {"Mortality": 0.1, "Interest": 0, "Risk discount rate": 0}},
        policies=[
            {"Policy": name + end, "Product": name, "Entry age": 40, "Term": 1, "Own": name} for end in ("", "2")
        ],
        expenses=[{"Item": name, "When": "initial", "Amount": 1}],
    )
    book = openpyxl.load_workbook(workbench.write_report(workbench.run(model), tmp_path / "report.xlsx"))
    cells = [book["Summary"]["A1"], *(column(book["By policy"], label)[0] for label in ("Policy", "Product", "Own"))]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s")}
    assert sum(sheet.startswith("Policy ") for sheet in book.sheetnames) == 2


def leak_probability(monkeypatch):
    real = cash_flows.CashFlows.arriving
    monkeypatch.setattr(cash_flows.CashFlows, "arriving", lambda cash, opening: real(cash, opening) * 0.999)


def leak_profit(monkeypatch):
    def without_premium(cash, reserve, ceded, real=contract.revenue_account):
        account = real(cash, reserve, ceded)
        return account._replace(profit=account.profit - cash.premiums.due)

    monkeypatch.setattr(contract, "revenue_account", without_premium)


def leak_fund(monkeypatch):
    monkeypatch.setattr(assumptions, "previous", lambda fund, real=assumptions.previous: real(fund) * 0.999)


@pytest.mark.parametrize(
    ("leak", "check"),
    [
        (leak_probability, "Probabilities sum to one"),
        (leak_profit, "The parts add to the NPV"),
        (leak_fund, "The fund rolls forward"),
    ],
)
def test_each_self_check_can_fail(report, monkeypatch, leak, check):
    assert beside(stored(report(UNITISED_WITH_PROFITS))["Self-checks"], check).value == "passed"
    leak(monkeypatch)
    book = stored(report(UNITISED_WITH_PROFITS))
    assert beside(book["Self-checks"], check).value == "FAILED"
    assert any("SELF-CHECKS FAILED" in text for text in texts(book["Summary"]))
