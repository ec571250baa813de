"""A report opens on the answer: the profit test comes first, the workings follow, and links lead to everything."""

import re
import zipfile
from pathlib import Path

import cases
import numpy as np
import pytest
import state_cases
from pytest import approx
from random_models import TYPES, in_force, random_model
from report_cells import BAND_ROW, HEADER_ROW, beside, column, stored, texts
from workbooks import in_memory

import workbench

pytestmark = pytest.mark.sampled(every=3)

EXAMPLES = Path(__file__).parents[2] / "assumptions"
EXPECTED = ["Premium", "Expenses", "Interest", "Claims", "Change in reserves", "Profit vector"]
EXPECTED += ["Probability in force", "Profit signature", "Cumulative NPV"]
OUTGO = ("Expenses", "Claims", "Change in reserves", "Tax")
DIVIDEND = {"line": "Dividend", "when": "after profit", "formula": "10% * profit", "from": "insurer", "to": "outside"}
EVERYTHING = cases.varied(
    cases.UNIT_LINKED_WITH_SURRENDERS,
    settings={"initial_strain": "time 0"},
    product={"reserves": "zeroised", "required_capital": "1% * sum_assured + 10"},
    basis={"tax_rate": 0.2},
    policy={"sum_assured": 5000},
    lines=[DIVIDEND],
    reinsurance=[{"treaty": "Quota", "type": "original terms", "share": 0.3}],
)
MODELS = {
    **{f"{kind} {step}": random_model(7, kind, step) for kind in TYPES for step in ("annual", "monthly")},
    "in force": in_force(random_model(203, policies=3), 203),
    "one state in force": cases.varied(
        cases.TERM_ASSURANCE, product={"lives": "first death"}, policy={"entry_age_2": 50}
    ),
    "states": state_cases.INCOME_PROTECTION,
    "everything": EVERYTHING,
}


def written(model, folder):
    results = workbench.run(in_memory(**model))
    return results, stored(workbench.write_report(results, folder / "report.xlsx"))


def table(sheet, title):
    """The columns under a title, by heading. A blank is zero."""
    first = next(cell.column for cell in sheet[BAND_ROW] if str(cell.value).startswith(title))
    columns = {}
    for heading, *cells in sheet.iter_cols(min_col=first, min_row=HEADER_ROW, values_only=True):
        if heading is None:
            break
        columns[heading] = np.array([cell or 0 for cell in cells], dtype=float)
    return columns


def target(link):
    return re.match(r"'?(.*?)'?!", link.location)[1].replace("''", "'")


@pytest.mark.parametrize("name", MODELS)
def test_a_policy_opens_on_a_profit_test_that_adds_up(tmp_path, name):
    _, book = written(MODELS[name], tmp_path)
    sheet = next(sheet for sheet in book if sheet.title.startswith("Policy "))
    assert [cell.value for cell in sheet[HEADER_ROW][:16] if cell.value in EXPECTED] == EXPECTED
    shown = table(sheet, "Profit test")
    flows = list(shown)[list(shown).index("Premium") : list(shown).index("Profit vector")]
    profit = sum(-shown[flow] if flow in OUTGO else shown[flow] for flow in flows)
    assert profit == approx(shown["Profit vector"], abs=1e-7)
    assert profit * shown["Probability in force"] == approx(shown["Profit signature"], abs=1e-7)
    assert shown["Cumulative NPV"][np.flatnonzero(shown["Cumulative NPV"])[-1]] == approx(beside(sheet, "NPV").value)


def test_the_first_year_of_a_profit_test_by_hand(tmp_path):
    model = {
        "product": {"death_benefit": "sum_assured", "reserves": "IF(year = 1, 300, 0)"},
        "basis": {"mortality": 0.01, "interest": 0.05},
        "policy": {"entry_age": 40, "term": 2, "premium": 1000, "sum_assured": 50_000},
        "expenses": [{"when": "initial", "amount": 200}],
    }
    shown = table(written(model, tmp_path)[1]["Policy A1"], "Profit test")
    assert [shown[label][1] for label in EXPECTED[:7]] == approx([1000, 200, 40, 500, 297, 43, 1])


def test_a_monthly_projection_has_a_table_by_year(tmp_path):
    model = cases.varied(cases.TERM_ASSURANCE, settings={"step": "monthly"}, policy={"term": 2.5})
    results, book = written(model, tmp_path)
    months, years = results.projection("A1"), table(book["Policy A1"], "By year")
    signature = months.profit_signature.to_numpy()[-30:]
    assert years["Profit for the year"][:4] == approx([-700, *(signature[n : n + 12].sum() for n in (0, 12, 24))])
    assert years["NPV to end of year"][3] == approx(results.total["npv"])


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    results = workbench.run(workbench.load(EXAMPLES / "example.xlsx"))
    return workbench.write_report(results, tmp_path_factory.mktemp("example") / "report.xlsx")


def test_the_fund_is_next_and_the_workings_are_in_linked_groups(example):
    sheet = stored(example)["Policy U1"]
    titles = {cell.value: cell.column for cell in sheet[BAND_ROW][3:] if cell.value}
    assert list(titles)[:2] == ["Profit test", "Unit fund"]
    grouped = {n for one in sheet.column_dimensions.values() if one.outline_level for n in range(one.min, one.max + 1)}
    assert [place in grouped for place in titles.values()] == [False, False, *[True] * (len(titles) - 2)]
    assert not any(place - 1 in grouped for place in titles.values())  # so each group collapses by itself
    links = {cell.value: cell.hyperlink.location for cell in sheet["A"] if cell.hyperlink and cell.value in titles}
    assert {title: sheet[re.search("!([A-Z]+)", to)[1] + "1"].column for title, to in links.items()} == titles
    assert column(sheet, "Closing fund", "Unit fund")


def test_the_summary_links_to_every_sheet_and_has_a_waterfall(example):
    book = stored(example)
    links = [cell.hyperlink for row in book["Summary"].iter_rows() for cell in row if cell.hyperlink]
    assert set(map(target, links)) == set(book.sheetnames) - {"Summary"}
    assert not any("Per 100" in text for text in texts(book["Summary"]))
    with zipfile.ZipFile(example) as files:
        charts = [files.read(name).decode() for name in files.namelist() if name.startswith("xl/charts/chart")]
    assert sum("Where the NPV comes from" in chart for chart in charts) == 1
