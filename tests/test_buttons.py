"""The whole chain that runs without Excel: button, macro, the exact command, xlwings, cells."""

import functools
import re
import shutil
import sys
import time
import zipfile
from pathlib import Path

import fake_excel
import openpyxl
import pytest
import xlsxwriter
import xlwings
from libreoffice import convert, needs_libreoffice
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from reports import beside, stored, texts
from typer.testing import CliRunner

import workbench
from workbench.cli import app
from workbench.excel import buttons
from workbench.excel.macro_workbook import add_buttons

EXAMPLES = Path(__file__).parent.parent / "assumptions"
COMPARE = "Compare with the previous run"
OURS = {"Workbench results", "Workbench problems", "Workbench changes"}


@pytest.fixture(scope="module")
def handed_out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("init")
    assert CliRunner().invoke(app, ["init", str(folder)]).exit_code == 0
    return folder / "example.xlsm"


@pytest.fixture(scope="module")
def npv():
    return workbench.run(workbench.load(EXAMPLES / "example.xlsx")).total["npv"]


@functools.cache
def commands(path):
    """What each button asks xlwings to run: its macro is interpreted, with RunPython replaced by a recorder."""
    drawing = zipfile.ZipFile(path).read("xl/drawings/workbench.vml").decode()
    macros = re.findall(r"<font[^>]*>([^<]+)</font>.*?<x:FmlaMacro>\[0\]!(\w+)<", drawing, re.S)
    excel = ExcelApplication.open(path, with_vba=False)
    with ExcelFile(path) as file:
        excel.add_module(file.get_module("WorkbenchButtons"), name="WorkbenchButtons")
    excel.add_module("Public Sub RunPython(command As String)\nDebug.Print command\nEnd Sub\n", name="xlwings")
    for _, macro in macros:
        excel.run(macro)
    assert excel.dialogs == []
    return dict(zip((caption for caption, _ in macros), excel.console, strict=True))


@pytest.fixture
def press(handed_out, monkeypatch):
    monkeypatch.setattr(xlwings.App, "activate", lambda *_, **__: None)  # it looks for windows on the screen
    return lambda caption: exec(commands(handed_out)[caption], {})


@pytest.fixture
def path(handed_out, tmp_path):
    folder = tmp_path / "Pricing team's files"
    folder.mkdir()
    yield Path(shutil.copy(handed_out, folder / "My Model (1) o'clock.xlsm"))
    if hasattr(xlwings.Book, "_mock_caller"):
        del xlwings.Book._mock_caller


def shown_npv(book):
    return beside(book.cells["Workbench results"], "Portfolio", 4).value


def test_the_macro_workbook_is_whole_and_runs_from_the_command_line(path, npv):
    with ExcelFile(path) as file:
        assert {"WorkbenchButtons", "xlwings", "Dictionary", "ThisWorkbook"} <= set(file.module_names())
        assert f'XLWINGS_VERSION As String = "{xlwings.__version__}"' in file.get_module("xlwings")
        assert file.validate() == []
    settings = dict(stored(path)["xlwings.conf"].values)
    assert sys.executable in settings.values()
    assert settings["ADD_WORKBOOK_TO_PYTHONPATH"] == "false"
    results = workbench.run(workbench.load(path))
    assert (results.total["npv"], results.warnings) == (npv, ())


def test_run_shows_results_saves_the_report_and_opens_it(path, press, npv):
    book = fake_excel.Book(path)
    press("Run")
    assert shown_npv(book) == npv
    assert (book.active, book.written <= OURS) == ("Workbench results", True)
    (report,) = (path.parent / "output").glob("*.xlsx")
    assert list(map(Path, book.app.books)) == [report]
    assert beside(stored(report)["Summary"], "NPV").value == pytest.approx(npv)


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_unsaved_edits_are_read_exactly_and_error_cells_are_linked(path, press, monkeypatch, platform):
    monkeypatch.setattr("workbench.excel.cells.sys", type("Sys", (), {"platform": platform}))
    monkeypatch.setattr("fake_excel.sys", type("Sys", (), {"platform": platform}))
    book = fake_excel.Book(path)
    interest = beside(book.cells["Bases"], "Interest", 3)
    interest.value, interest.number_format = 0.0412345678, '"£"0.00'
    press("Run")
    changed = workbench.load(path).with_basis("Profit test", interest=0.0412345678)
    assert shown_npv(book) == workbench.run(changed).total["npv"]

    book.cells["Policies"]["H5"], book.cells["Bases"]["D5"] = "#N/A", "#SPILL!"
    press("Run")
    links = [text for text in texts(book.cells["Workbench problems"]) if text.startswith("=")]
    assert links == ['=HYPERLINK("#\'Bases\'!D5","Bases!D5")', '=HYPERLINK("#\'Policies\'!H5","Policies!H5")']
    assert book.active == "Workbench problems"
    assert "Portfolio" not in texts(book.cells["Workbench results"])
    assert len(book.app.books) == 1


def test_merged_cells_and_percent_headings_read_as_they_do_from_a_file(path, press, npv):
    book = fake_excel.Book(path)
    book.cells["Decrements"].merge_cells("A5:A7")
    book.cells["Decrements"]["E4"] = "Rate (%)"
    book.cells["Decrements"]["E5"], book.cells["Decrements"]["E5"].number_format = 8, "General"
    press("Run")
    assert shown_npv(book) == npv


@pytest.mark.parametrize(
    ("caption", "sheet"),
    [
        ("Price", "Pricing"),
        ("Stress", "Sensitivities"),
        ("Cost the guarantees", "Guarantees"),
        ("Experience", "Mortality profit"),
    ],
)
def test_the_studies_buttons(path, press, caption, sheet):
    book = fake_excel.Book(path)
    beside(book.cells["Settings"], "Paths").value = 50
    experience = book.cells.create_sheet("Experience")
    for row in (["Policy", "Year", "In force", "Deaths"], ["T1", 2, 900, 1]):
        experience.append(row)
    press(caption)
    assert (sheet in stored(book.app.books[0]).sheetnames, book.written <= OURS) == (True, True)
    assert (beside(book.cells["Workbench results"], "Portfolio", 6).value == pytest.approx(0.015)) == (
        caption == "Price"
    )


def test_check_writes_no_report_and_replaces_a_deleted_sheet(path, press):
    book = fake_excel.Book(path)
    del book.cells["Workbench problems"]
    press("Check")
    assert "No problems and no warnings." in texts(book.cells["Workbench problems"])
    assert not (path.parent / "output").exists()


def test_compare_finds_the_last_different_run_even_after_renaming_and_double_clicks(path, press):
    book = fake_excel.Book(path)
    press(COMPARE)
    assert "Press Run first" in texts(book.cells["Workbench changes"])[1]
    press("Run")
    press(COMPARE)
    assert "No differences." in texts(book.cells["Workbench changes"])
    beside(book.cells["Bases"], "Tax rate", 3).value = 0.3
    book.name = "Renamed.xlsm"
    press("Run")
    press("Run")
    press(COMPARE)
    first = [cell.value for cell in book.cells["Workbench changes"][8]]
    assert first[:6] == ["assumption", "Assumptions", "Bases / Profit test / Tax rate", "Value", 0.25, 0.3]


def test_a_click_while_another_is_at_work_does_nothing(path, press):
    book = fake_excel.Book(path)
    with buttons.lock_for(book.name):
        press("Run")
    assert not book.written


def test_users_text_stays_text(path, press):
    book = fake_excel.Book(path)
    book.cells["Policies"]["A5"], book.cells["Policies"]["A6"] = "=1+1", "007"
    press("Run")
    cells = [book.cells["Workbench results"][address] for address in ("A12", "A13")]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s")]


def test_a_workbook_on_onedrive_uses_the_folders_on_its_control_sheet(path, press, tmp_path, monkeypatch, npv):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    split = add_buttons(EXAMPLES / "split" / "model.xlsx", path.with_name("split.xlsm"))
    book = fake_excel.Book(split, address="https://contoso.example/Documents/split.xlsm")
    press("Run")
    assert any("Folder of included files" in text for text in texts(book.cells["Workbench problems"]))
    beside(book.cells["Workbench"], "Folder of included files").value = str(EXAMPLES / "split")
    press("Run")
    beside(book.cells["Workbench"], "Folder for reports").value = str(tmp_path / "chosen")
    press("Run")
    assert shown_npv(book) == npv
    assert [Path(report).parent.name for report in book.app.books] == ["profit-workbench reports", "chosen"]


def test_an_unexpected_failure_is_not_a_traceback(path, press, monkeypatch):
    monkeypatch.setattr(workbench, "write_report", lambda *_: 1 / 0)
    book = fake_excel.Book(path)
    press("Run")
    assert any("ZeroDivisionError" in text for text in texts(book.cells["Workbench problems"]))


@pytest.fixture
def own_workbook(tmp_path):
    """With the things that a load and save would lose."""
    with xlsxwriter.Workbook(tmp_path / "mine.xlsx") as book:
        sheet = book.add_worksheet("Results")
        sheet.write_formula("A1", "=1+1", book.add_format({"num_format": "0.000"}), 2)
        sheet.insert_textbox("C3", "Keep me")
        sheet.write_comment("A1", "And me")
        sheet.print_area("A1:F9")
    return tmp_path / "mine.xlsx"


def test_init_from_keeps_everything_in_a_new_file(own_workbook):
    before = own_workbook.read_bytes()
    assert CliRunner().invoke(app, ["init", "--from", str(own_workbook)]).exit_code == 0
    made = own_workbook.with_suffix(".xlsm")
    old, new = zipfile.ZipFile(own_workbook), zipfile.ZipFile(made)
    assert all(old.read(part) == new.read(part) for part in old.namelist() if "drawings" in part or "comments" in part)
    book = openpyxl.load_workbook(made, data_only=True)
    assert (book["Results"]["A1"].value, book["Results"]["A1"].number_format) == (2, "0.000")
    assert book["Results"].print_area == "'Results'!$A$1:$F$9"
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Workbench"]
    assert own_workbook.read_bytes() == before
    for again in (own_workbook, made):
        assert CliRunner().invoke(app, ["init", "--from", str(again)]).exit_code == 2


@needs_libreoffice
def test_libreoffice_binds_the_buttons_to_the_macros(handed_out, tmp_path):
    (flat,) = convert([handed_out], tmp_path, "fods")
    bound = re.findall(r"script:\w+\.WorkbenchButtons\.(\w+)", flat.read_text(encoding="utf-8"))
    assert bound == [
        f"Workbench{name}" for name in ("Check", "Run", "Compare", "Price", "Stress", "Guarantees", "Experience")
    ]


@pytest.mark.skipif(sys.platform not in ("win32", "darwin"), reason="needs Excel, on Windows or a Mac")
def test_in_real_excel(path, npv):
    try:
        excel = xlwings.App(visible=False, add_book=False)
    except Exception as error:
        pytest.skip(f"Excel did not start: {error}")
    with excel:
        book = excel.books.open(path)
        book.macro("WorkbenchRun")()
        for _ in range(120):  # on a Mac the macro does not wait for Python
            if len(excel.books) > 1:
                break
            time.sleep(0.5)
        assert book.sheets["Workbench results"]["E8"].value == pytest.approx(npv)
        excel.calculate()
        report = next(other for other in excel.books if other.name != book.name)
        first = workbench.run(workbench.load(path)).policies.npv[0]
        assert report.sheets["Policy T1"]["B6"].value == pytest.approx(first, rel=1e-9)
