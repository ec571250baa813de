"""The whole chain that runs without Excel: button, macro, the exact command, xlwings, cells."""

import functools
import re
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from types import SimpleNamespace

import fake_excel
import openpyxl
import pytest
import xlwings
from failed_check import fail_a_check
from libreoffice import convert, needs_libreoffice
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from report_cells import beside, stored, texts
from typer.testing import CliRunner

import workbench
from workbench.cli import app
from workbench.excel import buttons
from workbench.excel.cells import sheet_values
from workbench.excel.macro_workbook import add_buttons

pytestmark = pytest.mark.sampled(every=3)

EXAMPLES = Path(__file__).parents[2] / "assumptions"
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


def test_a_button_warns_of_what_is_hidden_or_struck_through(path, press):
    book = fake_excel.Book(path)
    book.cells["Bonuses"].sheet_state = "veryHidden"
    book.cells["Mortality"].row_dimensions[70].hidden = book.cells["Policies"].row_dimensions[6].hidden = True
    book.cells["Expenses"].column_dimensions["G"].hidden = True
    book.cells["Expenses"]["C9"].font = openpyxl.styles.Font(strike=True)
    press("Check")
    said = " ".join(texts(book.cells["Workbench problems"]))
    assert "0 problems and 4 warnings" in said
    assert all(
        words in said for words in ("'Bonuses' is", "'T2' is", "Mortality!A70", "'Amount' is", "'Administration'")
    )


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

    book.cells["Policies"]["H5"], book.cells["Bases"]["D6"] = "#N/A", "#SPILL!"
    press("Run")
    links = [text for text in texts(book.cells["Workbench problems"]) if text.startswith("=")]
    assert links == ['=HYPERLINK("#\'Bases\'!D6","Bases!D6")', '=HYPERLINK("#\'Policies\'!H5","Policies!H5")']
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


@pytest.mark.sampled(every=2)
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


@pytest.mark.slow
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


def test_a_failure_that_cannot_be_written_to_the_workbook_is_one_plain_line(path, press, monkeypatch):
    fake_excel.Book(path)
    monkeypatch.setattr(fake_excel.Range, "clear_contents", lambda _: 1 / 0)
    with pytest.raises(SystemExit, match="The command did not finish"):
        press("Run")


@pytest.mark.sampled(every=4)
@pytest.mark.parametrize("caption", ["Check", "Run", "Stress", COMPARE])
def test_a_failed_self_check_is_the_first_thing_seen(path, press, monkeypatch, caption):
    fail_a_check(monkeypatch)
    book = fake_excel.Book(path)
    press(caption)
    assert (book.active, book.app.books) == ("Workbench problems", [])
    assert "The self-check 'Planted' failed." in texts(book.cells["Workbench problems"])
    assert ("self-check failed" in texts(book.cells["Workbench results"])[1]) == (caption in ("Run", "Stress"))


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_a_shaded_blank_far_away_is_not_read_but_a_value_there_is_refused(path, press, monkeypatch, npv, platform):
    for module in ("workbench.excel.cells", "workbench.excel.extent", "fake_excel"):
        monkeypatch.setattr(f"{module}.sys", type("Sys", (), {"platform": platform}))
    book = fake_excel.Book(path)
    for name, address in (("Policies", "Z1048576"), ("Bases", "XFD2"), ("Workbench", "XFD1048576")):
        book.cells[name][address].fill = openpyxl.styles.PatternFill("solid", "FFFF00")
    press("Run")
    assert shown_npv(book) == npv
    book.cells["Policies"]["Z1048576"] = "stray"
    press("Run")
    assert '=HYPERLINK("#\'Policies\'!Z1048576","Policies!Z1048576")' in texts(book.cells["Workbench problems"])


@pytest.mark.parametrize("counts", [True, False], ids=["Excel counts", "Excel cannot count"])
@pytest.mark.parametrize("filled", [[], ["A1"], ["B2", "AD3"], ["C1999", "D7"], ["AD2000"]])
def test_no_value_is_cut_off_with_the_formatting(tmp_path, path, counts, filled):
    book = fake_excel.Book(path)
    sheet = book.cells.create_sheet("Far")
    sheet["AD2000"].number_format = "0.0"
    cells = [sheet[address] for address in filled]
    for cell in cells:
        cell.value = 0
    if not counts:
        del book.app.api
    rows = sheet_values(xlwings.Book.caller().sheets["Far"])
    assert len(rows) == max((cell.row for cell in cells), default=1)
    assert len(rows[0]) == max((cell.column for cell in cells), default=1)


def test_an_equals_sign_in_the_name_of_the_workbook(path, press, monkeypatch, npv):
    """xlwings' own code reads the arguments that the macro gives on Windows, and looks the workbook up."""
    book = fake_excel.Book(path.rename(path.with_name("i=4% a=b.xlsm")))
    del xlwings.Book._mock_caller
    monkeypatch.setattr(fake_excel.Books, "__call__", lambda _, name: {book.name: book}[name])
    monkeypatch.setattr(xlwings, "_xlwindows", SimpleNamespace(App=lambda xl: book.app), raising=False)
    arguments = ["-c", f"--wb={book.name}", "--from_xl=1", "--app=C:\\Excel", "--hwnd=42"]
    monkeypatch.setattr(sys, "argv", arguments)
    monkeypatch.setattr(
        "xlwings.main.sys", type("Sys", (), {"platform": "win32", "argv": property(lambda _: sys.argv)})()
    )
    press("Run")
    assert shown_npv(book) == npv


@pytest.mark.parametrize(("ours", "ended"), [("pass", True), ("from workbench.excel.buttons import press", False)])
def test_a_button_never_ends_another_excel_even_if_our_own_import_fails(ours, ended):
    """The exit hook is registered as xlwings does on Windows, before the macro's command."""
    script = (
        "import atexit, sys, types\n"
        "windows = sys.modules['xlwings._xlwindows'] = types.ModuleType('windows')\n"
        "windows.cleanup = atexit.register(lambda: print('ended'))\n"
        f"sys.modules['filelock'] = None\n{ours}"
    )
    assert ("ended" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout) == ended


def test_xlwings_still_has_its_exit_hook_where_we_look_for_it():
    source = Path(xlwings.__file__).with_name("_xlwindows.py").read_text(encoding="utf-8")
    assert re.findall(r"atexit\.register\W+def (\w+)|atexit\.register", source) == ["cleanup"]


@needs_libreoffice
def test_libreoffice_binds_the_buttons_to_the_macros(handed_out, tmp_path):
    (flat,) = convert([handed_out], tmp_path, "fods")
    bound = re.findall(r"script:\w+\.WorkbenchButtons\.(\w+)", flat.read_text(encoding="utf-8"))
    names = "Check Run Compare Price Stress Guarantees Experience Capital Reinsurance Solvency Ifrs17"
    assert bound == [f"Workbench{name}" for name in names.split()]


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
