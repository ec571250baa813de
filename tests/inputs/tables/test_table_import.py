"""`workbench tables`."""

import pytest
from cases import UNIT_LINKED_ENDOWMENT, varied
from import_every_table import round_trip
from report_cells import stored, texts
from test_tables import BY_ATTAINED, BY_ENTRY, EXPECTED
from typer.testing import CliRunner
from workbooks import case, save

import workbench
from workbench.cli import app
from workbench.inputs.tables.standard import published_folder


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    return CliRunner().invoke(app, ["tables", *map(str, words)], catch_exceptions=False)


def imported_rates(workbook, source, *options, age=40, term=4):
    assert command("import", source, "-o", "table.xlsx", "--name", "Mine", *options).exit_code == 0
    model = workbook(
        case(**varied(UNIT_LINKED_ENDOWMENT, basis={"mortality": "Mine"}, policy={"entry_age": age, "term": term}))
    )
    return list(workbench.run(workbench.load(model, "table.xlsx")).projection("A1")["death.rate"])


def test_search():
    lines = command("search", "1980", "cso", "male", "anb").stdout.splitlines()
    assert any(line.startswith("SOA 42 ") for line in lines)
    assert "0 found" in command("search", "no such table").stdout


def test_a_published_table_becomes_a_sheet_with_its_source(workbook):
    assert imported_rates(workbook, "AM92 Select", age=17, term=3) == [0.000427, 0.000548, 0.000587]
    assert "SOA table 2360" in texts(stored("table.xlsx")["Mortality"])[0]
    assert command("import", 2513, "-o", "table.xlsx").exit_code == 2


# By entry age; by attained age; empty cells; durations from 0; five-year ages; a misspelt axis; survivors; two tables;
# and improvement scales.
@pytest.mark.parametrize("number", [2319, 2361, 1076, 1447, 352, 1041, 2759, 2925, 1505, 2583, 3135])
def test_awkward_files_read_back_whole(tmp_path, number):
    round_trip(published_folder() / f"t{number}.xml", tmp_path)


@pytest.mark.parametrize(("number", "reason"), [(47, "selection factors"), (2718, "survivors whose number rises")])
def test_what_cannot_be_used_is_declined_with_its_reason(number, reason):
    result = command("import", number)
    assert (result.exit_code, reason in result.stderr) == (2, True)


AXES = "Row, Column (if applicable)->AxisName:"
EXPORT = [
    ["Table Name:", "Made up \u2013 Male"],
    ["Table Identity:", 9],
    ["Content Type:", "Insured Lives Mortality"],
    [],
    ["Table # ", 1],
    ["Scaling Factor:", 0],
    [AXES, "Age", "Duration"],
    ["Row\\Column", 1, 2],
    *(row[:3] for row in BY_ENTRY),
    [],
    ["Table # ", 2],
    [AXES, "Age"],
    ["Row\\Column", 1],
    *([row[0], row[3]] for row in BY_ATTAINED),
]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_soa_export(workbook, tmp_path, suffix):
    save(tmp_path / "t9.xlsx", {"Sheet1": EXPORT})
    (tmp_path / "t9.csv").write_text("\n".join(",".join(f'"{v}"' for v in row) for row in EXPORT), encoding="cp1252")
    assert imported_rates(workbook, f"t9.{suffix}") == EXPECTED


def test_a_cmi_sheet_whose_layout_must_be_given(workbook, tmp_path):
    rows = [[], [None, "Assured lives"], [], [None, "Age x", "Duration 0", "Duration 1", "Durations 2+"]]
    sheets = {"Notes": [["About these tables"]], "AX99": rows + [[None, *r] for r in BY_ATTAINED]}
    save(tmp_path / "cmi.xlsx", sheets, ["AX99!B2:E2"])
    assert "--by attained-age" in command("import", "cmi.xlsx").stderr
    assert imported_rates(workbook, "cmi.xlsx", "--by", "attained-age") == EXPECTED
