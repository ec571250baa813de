"""An upgrade makes no difference between two reports, and hides no real change."""

import itertools

import openpyxl
import pytest
from cases import UNIT_LINKED_ENDOWMENT, varied
from report_cells import BAND_ROW, HEADER_ROW, beside, column
from workbooks import case, save

import workbench
from workbench.reports.compare import labels
from workbench.reports.compare.labels import SHEET_NAMES, Label

pytestmark = pytest.mark.sampled(every=3)

MODEL = varied(UNIT_LINKED_ENDOWMENT, product={"reserves": "zeroised"})


def written(folder, model):
    results = workbench.run(workbench.load(save(folder / "model.xlsx", case(**model))))
    return workbench.write_report(results, folder / "report.xlsx")


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return written(tmp_path_factory.mktemp("today"), MODEL)


@pytest.fixture
def stored(today, tmp_path):
    """Today's report with some edits, marked as release 1.0.0 marked its own."""
    numbers = itertools.count()

    def edited(*edits, earlier=True, values=True):
        book = openpyxl.load_workbook(today, data_only=values)
        if earlier:
            book["Run record"].delete_rows(beside(book["Run record"], "Report layout").row)
        for edit in edits:
            edit(book)
        book.save(path := tmp_path / f"stored{next(numbers)}.xlsx")
        return path

    return edited


def differences(old, new):
    return list(map(str, workbench.compare(old, new).differences))


def heading(book, sheet, label):
    return book[sheet].cell(HEADER_ROW, column(book[sheet], label)[0].column)


def renamed(label, name, sheet="Policy A1"):
    return lambda book: setattr(heading(book, sheet, label), "value", name)


def typed(label, value):
    return lambda book: setattr(column(book["Policy A1"], label)[2], "value", value)


def other_tables(book):
    for cell in book["Policy A1"][BAND_ROW]:
        if cell.value and not cell.value.startswith("Reserving basis"):
            cell.value = f"Old {cell.value}"


def other_default(book):
    next(row for row in book["Assumptions"].iter_rows() if row[5].value == "default")[3].value = "as it was"


UPGRADES = {
    "sheet added": lambda book: book.remove(book["Self-checks"]),
    "sheet dropped": lambda book: book.create_sheet("Notes"),
    "working renamed": renamed("Growth", "Increase"),
    "tables renamed": other_tables,
    "unused column dropped": lambda book: book["By policy"].cell(HEADER_ROW, 40, "Agent"),
    "measure added": lambda book: book["Summary"].delete_rows(beside(book["Summary"], "IRR").row),
    "warning reworded": lambda book: book["Warnings"].cell(HEADER_ROW + 1, 1, "This was said in other words."),
    "check added": lambda book: book["Self-checks"].delete_rows(HEADER_ROW + 1),
    "default renamed": other_default,
    "blank filled": typed("Growth", None),
}


@pytest.mark.parametrize("edit", UPGRADES.values(), ids=UPGRADES)
def test_a_change_of_layout_counts_only_within_one_version(stored, today, edit):
    assert differences(stored(edit), today) == differences(today, stored(edit)) == []
    assert differences(stored(edit, earlier=False), today) != []


@pytest.mark.parametrize("label", ["Profit vector", "Profit signature", "Closing reserve", "Closing fund", "Growth"])
def test_a_figure_that_moved_is_seen_in_whichever_table_it_stood(stored, today, label):
    (difference,) = workbench.compare(stored(typed(label, 123), other_tables), today).differences
    assert (difference.row, difference.column.split(": ")[-1], difference.old) == ("Year 2", label, 123)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"basis": MODEL["basis"] | {"interest": 0.05}}, "Interest: 0.06 -> 0.05"),
        ({"basis": MODEL["basis"] | {"tax": 0}}, "Tax rate: added"),
        ({"expenses": MODEL["expenses"][:1]}, "Amount: removed, 75"),
        ({"policy": [MODEL["policy"]] * 2}, "By policy, A2: added"),
        ({"policy": MODEL["policy"] | {"entry_age": 51}}, "By policy, A1, Entry age: 50 -> 51"),
        ({"policy": MODEL["policy"] | {"term": 6}}, "Policy A1, Year 6: added"),
    ],
)
def test_a_changed_model_is_seen_across_versions(stored, tmp_path, change, expected):
    assert any(expected in line for line in differences(stored(), written(tmp_path, MODEL | change)))


def test_a_main_figure_or_sheet_cannot_go_missing(stored, today):
    later = stored(renamed("Closing fund", "Fund"), lambda book: book.remove(book["By product"]), earlier=False)
    assert differences(stored(), later) == [
        "Policy A1, Unit fund: Closing fund: column removed",
        "By product: sheet removed",
    ]


def test_a_new_check_counts_if_it_fails(stored):
    later = stored(lambda book: book["Self-checks"].append(["A new check", "FAILED"]), earlier=False)
    assert differences(stored(), later) == ["Self-checks, A new check: added"]


def test_renamed_labels_are_followed(stored, today, monkeypatch):
    table = [Label(2, "Policy ", "Fund at (.+)", r"\1 fund"), Label(2, SHEET_NAMES, "Products", "By product")]
    monkeypatch.setattr(labels, "RENAMED", table)
    edits = [renamed("Closing fund", "Fund at Closing"), lambda book: setattr(book["By product"], "title", "Products")]
    assert differences(stored(*edits), today) == []
    (difference,) = workbench.compare(stored(typed("Closing fund", 1), *edits), today).differences
    assert (difference.column, difference.old) == ("Unit fund: Closing fund", 1)


def test_a_label_whose_meaning_changed_is_left_out(stored, today, monkeypatch):
    monkeypatch.setattr(labels, "NOT_COMPARABLE", [Label(2, "Policy ", "Unit fund: Growth")])
    assert differences(stored(typed("Growth", 1)), today) == []
    assert differences(stored(typed("Growth", 1), earlier=False), today) != []


def test_formulas_with_no_stored_value_are_not_compared_as_text_across_versions(stored, today):
    assert differences(stored(typed("Closing fund", "=A1"), values=False), today) == []


def test_rounding_in_a_nil_npv_is_no_loss_and_no_difference(tmp_path):
    """Annuities in force, reserved on their profit basis, make exactly nothing."""
    model = {
        "product": {"annuity": 1000, "reserves": "gross premium"},
        "basis": {"mortality": "Standard Ultimate", "interest": 0.04},
        "policy": [{"entry_age": age, "term": 10, "duration_in_force": 3, "premium": 0} for age in range(55, 75)],
    }
    new = written(tmp_path, model)
    book = openpyxl.load_workbook(new, data_only=True)
    texts = " ".join(str(value) for sheet in book for row in sheet.values for value in row)
    assert "Breaks even" in texts and "then lost" not in texts and "a loss." not in texts

    book["Run record"].delete_rows(beside(book["Run record"], "Report layout").row)
    payback = beside(book["Summary"], "Discounted payback (years)")
    for was, count in (("1, then lost", 0), ("2, then lost", 1)):
        payback.value = was
        book.save(tmp_path / "stored.xlsx")
        assert len(differences(tmp_path / "stored.xlsx", new)) == count
