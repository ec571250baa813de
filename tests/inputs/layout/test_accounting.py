"""Every filled cell is used or reported as skipped, and a slip of structure gets one warning with its cells."""

import csv
import json

import openpyxl
import pytest
import xlsxwriter
from libreoffice import convert, needs_libreoffice
from openpyxl.styles import Font
from pytest import approx
from typer.testing import CliRunner
from workbooks import save
from xlsb import save_xlsb

import workbench
from workbench.cli import app

HEADINGS = ["Policy", "Product", "Entry age", "Term", "Sum assured", "Premium"]
A = ["A", "Cover", 40, 1, 100_000, 300]
# With no interest, a policy's profit is its premium of 300, less claims of 100, less its expenses.
MODEL = {
    "Products": [["Parameter", "Cover"], ["Type", "conventional"], ["Death benefit", "sum_assured"]],
    "Bases": [["Assumption", "Best"], ["Mortality", 0.001], ["Interest", 0], ["Risk discount rate", 0]],
    "Policies": [HEADINGS, A],
}


@pytest.fixture
def run(workbook):
    return lambda **sheets: workbench.run(workbench.load(workbook(MODEL | sheets)))


def expenses(*rows):
    return [["Item", "When", "Amount"], *rows]


def with_column(heading, *values):
    return [[*HEADINGS, heading], *([f"P{n}", *A[1:], value] for n, value in enumerate(values))]


def mortality(formula):
    return [MODEL["Bases"][0], ["Mortality", formula], *MODEL["Bases"][2:]]


@pytest.mark.parametrize("item", ["NB commission", "* Commission", "#2", "Source tax", "Checked bags", "Note:"])
def test_an_expense_is_never_taken_for_a_note(workbook, item):
    model = workbench.load(workbook(MODEL | {"Expenses": expenses([item, "initial", "0.1% * sum_assured"])}))
    assert (workbench.run(model).total["npv"], model.warnings) == (approx(100), ())
    assert workbench.run(model.with_sheet("Expenses", model.sheet("Expenses"))).total["npv"] == approx(100)


@pytest.mark.parametrize(("cause", "rate"), [("Total disability", 0.01), ("NB illness", "1% * year")])
def test_a_cause_and_its_benefit_are_not_taken_for_totals_or_notes(run, cause, rate):
    results = run(
        Decrements=[["Cause", "Rate", "Timing"][: 2 + (rate != 0.01)], [cause, rate]],
        Products=[*MODEL["Products"], [f"{cause} benefit", 1000 if rate == 0.01 else "1% * sum_assured"]],
    )
    # Two independent rates, each spread evenly over the year, to within a few pence.
    assert results.total["npv"] == approx(300 - 100 * (1 - 0.01 / 2) - 10 * (1 - 0.001 / 2), abs=0.01)


def test_an_expense_may_be_called_total(run):
    results = run(Expenses=expenses(["Setup", "initial", 20], ["Total and permanent disability tests", "initial", 4]))
    assert (results.total["npv"], results.warnings) == (approx(176), ())


def test_a_product_may_be_called_total(run):
    results = run(
        Products=[["Parameter", "Total Care"], *MODEL["Products"][1:]],
        Policies=[["Product", "Policy", *HEADINGS[2:]], *(["Total Care", n, *A[2:]] for n in (1, 2))],
    )
    assert results.total["npv"] == approx(400)


def test_settings_need_no_headings(run):
    assert run(Settings=[["Step", "monthly"], ["Currency", "GBP"]]).inputs.settings.step == "monthly"


ADMIN = ["Admin", "initial", 40]
SLIPS = {
    "unused columns": (
        {"Policies": [[*HEADINGS, "Status", "Mode", "Interest"], [*A, "Lapsed", "Monthly", 0.05]]},
        "Policies!G1",
        ["'Status' (G1), 'Mode' (H1), 'Interest' (I1)", "whole year", "type interest"],
    ),
    "Duration for Term": ({"Policies": [[*HEADINGS[:3], "Duration", *HEADINGS[4:]], A]}, "Policies!D1", ["whole life"]),
    "an ignored column that is not there": ({"Settings": [["Ignore columns", "Agent"]]}, "Settings!B1", ["no such"]),
    "an ignored column that is used": ({"Settings": [["Ignore columns", "Term"]]}, "Settings!B1", ["it was read"]),
    "an odd sex": (
        {"Policies": with_column("Sex", "M", "F", "Man", "M."), "Bases": mortality('IF(sex="M", 0.002, 0.001)')},
        "Policies!G4",
        ["'Man'", "Policies!G5 ('M.')", "Bases!B2"],
    ),
    "a near miss": (
        {
            "Policies": with_column("Area", "North", "South", "North.", "Nroth", "North East"),
            "Bases": mortality('IF(area="North", 0.002, 0.001)'),
        },
        "Policies!G4",
        ["applies to Policies!G5 ('Nroth')."],
    ),
    "Y for yes": (
        {"Policies": with_column("Smoker", "yes", "N", "Y"), "Bases": mortality('IF(smoker="yes", 0.002, 0.001)')},
        "Policies!G4",
        ["'Y'"],
    ),
    "two names for a cause": (
        {"Decrements": [["Cause", "From year", "Rate"], ["surrender", 1, 0.2], ["withdrawal", 2, 0.05]]},
        "Decrements!A3",
        ["two causes"],
    ),
    "another name for death": ({"Decrements": [["Cause", "Rate"], ["died", 0.01]]}, "Decrements!A2", ["two causes"]),
    "an expense three times": ({"Expenses": expenses(ADMIN, ADMIN, ADMIN)}, "Expenses!A3", ["row 2", "Expenses!A4"]),
    "an expense meant to replace": (
        {"Expenses": [["Item", "When", "Amount", "Basis"], ADMIN, ["Admin", "initial", 45, "Best"]]},
        "Expenses!A3",
        ["add up"],
    ),
    "a blank count": ({"Policies": with_column("Count", 500, None)}, "Policies!G3", ["'P1'", "one policy"]),
    "more blank counts than not": ({"Policies": with_column("Count", 500, None, None)}, "Policies!G3", ["Policies!G4"]),
    "one blank in five": (
        {"Policies": [[*HEADINGS, "Premium term"], *([n, "Cover", 40, 9, 100_000, 300, n or None] for n in range(5))]},
        "Policies!G2",
        ["whole term"],
    ),
    "a total of one other row": (
        {"Expenses": expenses(ADMIN, ["Total overheads", None, 25])},
        "Expenses!A3",
        ["is not the sum of the other rows"],
    ),
    "a total of nothing": (
        {"Expenses": expenses(["Total overheads", None, 25])},
        "Expenses!A2",
        ["is not the sum of the other rows"],
    ),
    "a total with a When": (
        {"Expenses": expenses(ADMIN, ["Tax", "death", 7], ["Medical", "initial", 5], ["Total setup", "initial", 45])},
        "Expenses!A5",
        ["charged as well"],
    ),
    "a subtotal with a When": ({"Expenses": expenses(ADMIN, ["Subtotal", "initial", 9])}, "Expenses!A3", ["as well"]),
    "a choice under no heading": (
        {"Decrements": [["Cause", "Rate"], ["lapse", 0.1, "end of year"]]},
        "Decrements!C2",
        [],
    ),
    "a blank term": ({"Policies": [HEADINGS, A, ["B", "Cover", 40, None, 50000, 300]]}, "Policies!D3", ["whole life"]),
    "points as thousands": (
        {"Policies": [HEADINGS, [*A[:4], "250.000", 3], ["B", *A[1:4], "150.000", 3]]},
        "Policies!E2",
        ["read as 250", "Policies!E3"],
    ),
    "a policy twice": ({"Policies": [HEADINGS, A, ["A (2)", *A[1:]]]}, "Policies!A3", ["row 2"]),
    "a policy above the headings": ({"Policies": [["B", *A[1:]], HEADINGS, A]}, "Policies!A1", ["above"]),
    "a policy in one cell": ({"Policies": [HEADINGS, A, ["B 2, Cover, 40, 1, 9, 3"]]}, "Policies!A3", ["one cell"]),
    "a setting in one cell": ({"Settings": [["Setting", "Value"], ["Step: monthly"]]}, "Settings!A2", ["one cell"]),
    "a setting beside its place": (
        {"Settings": [["Setting", "Value", "Help"], ["Step", None, "monthly"]]},
        "Settings!C2",
        ["'monthly'"],
    ),
    "text under no heading": ({"Expenses": expenses([*ADMIN, "Cover"])}, "Expenses!D2", ["no heading"]),
    "a number left of a table": (
        {"Tables": [[None, "Year", "T"], [7, "1+", 0]], "Bases": mortality("T")},
        "Tables!A2",
        [],
    ),
    "a product as a sub-heading": ({"Expenses": expenses([], ["Cover"], ADMIN)}, "Expenses!A3", ["every product"]),
    "half an expense": (
        {"Expenses": expenses(ADMIN, ["NB fee", None, "2 * term"])},
        "Expenses!A3",
        ["treated as a note"],
    ),
    "an item alone": ({"Expenses": expenses(ADMIN, ["Medical fees"])}, "Expenses!A3", ["alone"]),
    "a total that is none": (
        {"Expenses": expenses(ADMIN, ["Medical", "initial", 5], ["Total overheads", None, 10])},
        "Expenses!A4",
        ["is not the sum of the other rows"],
    ),
    "a basis not filled down": (
        {"Decrements": [["Basis", "Cause", "From year", "Rate"], ["Best", "lapse", 1, 0.2], [None, "lapse", 2, 0.1]]},
        "Decrements!A3",
        ["not mean the same as the row above"],
    ),
    "a claim expense twice": (
        {"Expenses": expenses(["Handling", "death", 9], ["Handling", "claim", 9])},
        "Expenses!A3",
        ["row 2"],
    ),
    "a change twice": (
        {"Scenarios": [["Scenario", "Assumption", "Change", "Value"], *[["Up", "Mortality", "scale", 1.1]] * 2]},
        "Scenarios!B3",
        ["twice"],
    ),
    "a second sheet": ({"Expenses": expenses(ADMIN), "Expenses (2)": expenses(ADMIN)}, "Expenses (2)", ["not read"]),
    "a sheet by another name": ({"Lapse rates": [["Rate"], [0.1]]}, "Lapse rates", ["Decrements"]),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_gets_one_warning(workbook, slip):
    sheets, place, said = SLIPS[slip]
    (warning,) = workbench.load(workbook(MODEL | sheets)).warnings
    assert (warning.cell.within_file, [words for words in said if words not in str(warning)]) == (place, [])


SOUND = {
    "an ignored column": {"Policies": with_column("Agent", "Lee"), "Settings": [["Ignore columns", "agent; Notes"]]},
    "a column to group by": {"Policies": with_column("Agent", "Lee"), "Settings": [["Group by", "Agent"]]},
    "remarks": {"Policies": with_column("Notes", "new"), "Expenses": expenses([*ADMIN, "as agreed with the board"])},
    "numbered rows": {"Expenses": [[None, *expenses()[0]], [0, *ADMIN], [1, "Medical", "initial", 40]]},
    "titles and sources": {"Expenses": [["Version", 3], [], *expenses(ADMIN, ["Source:", "the", "team"])]},
    "one item in turn": {
        "Expenses": [
            ["Item", "When", "Amount", "From year", "To year"],
            [*ADMIN],
            ["Admin", "regular", 5, 1, 1],
            ["Admin", "regular", 6, 2],
        ]
    },
    "other classes": {
        "Policies": with_column("Band", "Class A", "Class B", "Class A+", "Class A-"),
        "Bases": mortality('IF(band="Class A", 0.002, 0.001)'),
    },
    "lapses and surrenders, each with a benefit": {
        "Decrements": [["Cause", "Rate"], ["surrender", 0.2], ["lapse", 0.05]],
        "Products": [*MODEL["Products"], ["Surrender benefit", 5], ["Lapse benefit", 0]],
    },
    "totals that add up": {
        "Expenses": expenses(ADMIN, ["Medical", "initial", 5], ["Total expenses", None, 45]),
        "Decrements": [["Cause", "Rate"], ["lapse", 0.1], ["retirement", 0.2], ["Total leaving", 0.3]],
    },
    "the total of one row": {"Expenses": expenses(ADMIN, ["Total expenses", None, 40])},
    "a short remark in the margin": {"Expenses": expenses([*ADMIN, None, "agreed with Finance"])},
    "counts of one": {"Policies": with_column("Count", 1, 1, None)},
    "three decimals": {"Policies": [HEADINGS, [*A[:5], "300.125"], ["B", *A[1:5], "1300.125"]]},
    "sheets of one's own": {"Expenses": expenses(ADMIN), "Expense workings": [[1]], "Cover note": [[1]]},
}


@pytest.mark.parametrize("habit", SOUND)
def test_a_sound_model_gets_none(run, habit):
    assert run(**SOUND[habit]).warnings == ()


def test_the_report_counts_the_rows_and_shows_no_unused_column(run, tmp_path):
    results = run(Policies=[["Model points"], *with_column("Status", "Lapsed", "Dead"), ["Total", None, None, None, 2]])
    book = openpyxl.load_workbook(workbench.write_report(results, tmp_path / "report.xlsx"))
    texts = {sheet.title: " ".join(str(cell) for row in sheet.values for cell in row) for sheet in book}
    assert [name for name, text in texts.items() if "Status" in text or "Lapsed" in text] == ["Warnings"]
    assert (
        "2 rows read. Skipped: titles in A1; totals in A5:E5; columns that nothing uses in G3:G4."
        in texts["Run record"]
    )
    assert len(results.by("Status")) == 2


def test_check_counts_the_rows(workbook):
    path = str(workbook(MODEL | {"Expenses": expenses(ADMIN, ["Note: agreed"]), "Workings": [[1]]}))
    assert (
        "Expenses: 1 row read. Skipped: notes and sub-headings in A3."
        in CliRunner().invoke(app, ["check", path]).stdout
    )
    sheets = json.loads(CliRunner().invoke(app, ["check", path, "--json"]).stdout)["sheets"]
    assert {sheet["sheet"]: sheet["rows"] for sheet in sheets} == {
        "Products": 2,
        "Bases": 3,
        "Policies": 1,
        "Expenses": 1,
        "Workings": None,
    }


MARKED = MODEL | {"Expenses": expenses(["Older", "initial", 30], ["Old", "initial", 20], ["Admin", "initial", 45])}
MARKS = {"Expenses!A2": "hidden or filtered", "Expenses!B1": "is hidden", "Expenses!A3": "struck", "Expenses": "hidden"}


def marked(path):
    book = openpyxl.load_workbook(save(path, MARKED))
    sheet = book["Expenses"]
    sheet.sheet_state = "hidden"
    sheet.row_dimensions[2].hidden = sheet.row_dimensions[9].hidden = sheet.column_dimensions["B"].hidden = True
    for cell in (*sheet[3], sheet["D4"]):
        cell.font = Font(strike=True)
    sheet["A4"].font = Font(strike=False, bold=True)
    book.save(path)
    return path


def assert_marks_are_told(path):
    results = workbench.run(workbench.load(path))
    told = {warning.cell.within_file: warning.found for warning in results.warnings}
    assert (results.total["npv"], told.keys()) == (approx(105), MARKS.keys())
    assert all(words in told[place] and "same goes" not in told[place] for place, words in MARKS.items())


def test_what_is_hidden_or_struck_through_is_read_with_a_warning(tmp_path):
    assert_marks_are_told(marked(tmp_path / "model.xlsx"))
    save_xlsb(tmp_path / "model.xlsb", MARKED, marked="Expenses")
    assert_marks_are_told(tmp_path / "model.xlsb")


@pytest.mark.slow
@needs_libreoffice
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_so_it_is_in_other_kinds_of_workbook(tmp_path, suffix):
    assert_marks_are_told(*convert([marked(tmp_path / "model.xlsx")], tmp_path / "saved", suffix))


def test_part_of_a_cell_struck_through(workbook, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "more.xlsx") as book:
        sheet = book.add_worksheet("Expenses")
        sheet.write_row(0, 0, expenses()[0])
        sheet.write_row(1, 0, ADMIN[:2])
        sheet.write_rich_string("C2", "40", book.add_format({"font_strikeout": True}), " + 5")
    (warning,) = workbench.load(workbook(MODEL), tmp_path / "more.xlsx").warnings
    assert "Expenses!C2: '40 + 5' under 'Amount' is struck through" in str(warning)


@pytest.mark.parametrize("policies", [5, 45_000])
@pytest.mark.parametrize(("opening", "closing"), [((2, 0), (4, 0)), ((2, 1), (3, 1)), ((2, 5), (3, 5)), ((2, 0), None)])
def test_stray_quotes_do_not_swallow_rows(workbook, tmp_path, policies, opening, closing):
    rows = [HEADINGS, *([f"P{n}", *map(str, A[1:])] for n in range(policies))]
    rows[opening[0]][opening[1]] = f'"{rows[opening[0]][opening[1]]}'
    if closing:
        rows[closing[0]][closing[1]] += '"'
    (path := tmp_path / "Policies.csv").write_text("".join(f"{','.join(row)}\n" for row in rows))
    with pytest.raises(workbench.InputError, match=r"Policies![ABF]3: A quotation mark"):
        workbench.load(workbook({name: MODEL[name] for name in ("Products", "Bases")}), path)


def from_csv(workbook, tmp_path, sheet, text):
    (path := tmp_path / f"{sheet}.csv").write_text(text)
    return workbench.load(workbook({name: rows for name, rows in MODEL.items() if name != sheet}), path)


def test_stray_quotes_do_not_swallow_rows_that_stop_short_of_the_notes(workbook, tmp_path):
    rows = [f"P{n},Cover,40,1,100000,300{end}" for n, end in enumerate((',"see file', "", '"', ""))]
    with pytest.raises(workbench.InputError, match=r"Policies!G2: A quotation mark"):
        from_csv(workbook, tmp_path, "Policies", "\n".join([",".join([*HEADINGS, "Notes"]), *rows, ""]))


@pytest.mark.parametrize("separator", [",", ", ", ";"])
@pytest.mark.parametrize("below", ["Setup,initial,200", "Setup,initial,2% * premium", "4.8%,5.1%,5.2%,5.3%,5.4%"])
def test_a_quoted_line_that_could_be_a_row_is_warned_of(workbook, tmp_path, below, separator):
    text = f'Item,When,Amount,% of premium,Notes\nAdmin,initial,30,,"see\n{below}"\n'.replace(",", separator)
    model = from_csv(workbook, tmp_path, "Expenses", text)
    assert [warning.cell.within_file for warning in model.warnings] == ["Expenses!E2"]
    assert workbench.run(model).total["npv"] == approx(170)


@pytest.mark.parametrize("note", ["Last three years:\n4.8%, 5.1%, 5.2%, 5%", "The study,\nsee pages 3, 4, 5, and 6"])
def test_a_remark_may_hold_a_list_of_numbers(workbook, tmp_path, note):
    model = from_csv(workbook, tmp_path, "Expenses", f'Item,When,Amount,Notes\nAdmin,initial,30,"{note}"\n')
    assert (model.warnings, workbench.run(model).total["npv"]) == ((), approx(170))


def test_stray_quotes_do_not_join_two_items(workbook, tmp_path):
    with pytest.raises(workbench.InputError, match=r"Expenses!A2: A quotation mark"):
        from_csv(workbook, tmp_path, "Expenses", 'Item, When, Amount\n"Admin, regular, 30\nSetup", initial, 200\n')


def test_a_remark_may_span_lines(workbook, tmp_path):
    with (path := tmp_path / "Policies.csv").open("w", newline="") as file:
        csv.writer(file).writerows(with_column("Notes", "one,\ntwo, and\nthree", "four"))
    model = workbench.load(workbook({name: MODEL[name] for name in ("Products", "Bases")}), path)
    assert workbench.run(model).total["npv"] == approx(400)
