"""`init --from` leaves the user's sheets, formats and macros as they were."""

import re
import zipfile

import openpyxl
import pytest
import xlsxwriter
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from typer.testing import CliRunner

import workbench
from workbench.cli import app
from workbench.excel.macro_workbook import add_buttons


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


def test_the_added_text_cells_have_the_built_in_text_format(own_workbook):
    book = openpyxl.load_workbook(add_buttons(own_workbook, own_workbook.with_suffix(".xlsm")))
    cells = [*book["xlwings.conf"]["B"], *(row[1] for row in book["Workbench"].rows if row[0].value == "Model ID")]
    assert [(cell.number_format, cell._style.numFmtId) for cell in cells] == [("@", 49)] * 3


def with_own_macros(own_workbook, modules):
    with ExcelFile.create_new(path := own_workbook.with_name("own.xlsm")) as file:
        for name, source in modules.items():
            file.vba_project().add_module(name, source.replace("\n", "\r\n"))
        file.save()
    return path


def public_procedures(source):
    return re.findall(
        r"^[ \t]*(?:Public )?(?:Declare (?:PtrSafe )?)?(?:Sub|Function) (\w+)|^Public Const (\w+)", source, re.M
    )


def test_only_one_of_the_procedures_of_xlwings_is_public(own_workbook):
    with ExcelFile(add_buttons(own_workbook, own_workbook.with_suffix(".xlsm"))) as file:
        assert public_procedures(file.get_module("xlwings")) == [("RunPython", "")]
        assert "Private Function FileExists(" in file.get_module("xlwings")


OWN = """Public Function FileExists(name As String)
    FileExists = "mine"
End Function
Public Sub runpython(command As String)
    Debug.Print "my own"
End Sub
Public Sub Tally()
    Dim seen As New Dictionary
    seen.CompareMode = TextCompare
End Sub
"""


def test_our_names_give_way_to_those_of_the_users_macros(own_workbook):
    mine = with_own_macros(own_workbook, {"xlwings": OWN})
    made = add_buttons(mine, mine.with_name("both.xlsm"))
    with ExcelFile(mine) as before, ExcelFile(made) as after:
        own, modules = before.vba_modules(), after.vba_modules()
        assert after.validate() == []
    assert {name: modules[name] for name in own} == own
    assert set(modules) - set(own) == {"WorkbenchXlwings", "WorkbenchDictionary", "WorkbenchButtons"}
    assert public_procedures(modules["WorkbenchXlwings"]) == [("WorkbenchRunPython", "")]
    assert "New WorkbenchDictionary" in modules["WorkbenchXlwings"]
    assert 'PROJECT_NAME As String = "xlwings"' in modules["WorkbenchXlwings"]
    assert 'CreateObject("Scripting.Dictionary")' in modules["WorkbenchDictionary"]
    assert " TextCompare" not in modules["WorkbenchDictionary"]

    excel = ExcelApplication.open(made, with_vba=False)
    excel.add_module(modules["WorkbenchButtons"], name="WorkbenchButtons")
    excel.add_module(
        "Public Sub WorkbenchRunPython(command As String)\nDebug.Print command\nEnd Sub\n", name="Recorder"
    )
    excel.run("WorkbenchRun")
    assert list(excel.console) == ["from workbench.excel.buttons import press; press('run')"]


def test_a_name_that_the_buttons_need_is_refused(own_workbook):
    mine = with_own_macros(own_workbook, {"Mine": "Sub workbenchrun()\nEnd Sub\n"})
    with pytest.raises(workbench.InputError, match="Its macros use the name WorkbenchRun"):
        add_buttons(mine, mine.with_name("both.xlsm"))
