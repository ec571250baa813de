"""Every kind of file reads alike, a bad one is said to be what it is, and nothing is lost."""

import csv
import datetime
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
from libreoffice import convert, needs_libreoffice
from sound_model import SOUND, edited, figures, problems
from typer.testing import CliRunner
from workbooks import save
from xlsb import save_xlsb

import workbench
from workbench.cli import app
from workbench.inputs.formats import archive, detect

EXAMPLE = Path(__file__).parents[3] / "assumptions" / "example.xlsx"
WITHOUT_POLICIES = {name: rows for name, rows in SOUND.items() if name != "Policies"}


def only_problem(*paths):
    with pytest.raises(workbench.InputError) as refusal:
        workbench.load(*paths)
    (problem,) = refusal.value.problems
    return str(problem)


@pytest.mark.slow
@needs_libreoffice
@pytest.mark.parametrize("suffix", ["xls", "ods", "xlsm"])
def test_saved_again_in_another_format(tmp_path, suffix):
    faults = {
        "Policies!F2": "=1/0",
        "Charges!C2": "=NA()",
        "Mortality!A4": datetime.date(2026, 2, 7),
        "Bases!B3": "=2%*2",
    }
    faulty = save(tmp_path / "faulty.xlsx", edited(faults))
    changes = {"Decrements!A2": "Term", "Charges!C1": "Allocation (%)", "Policies!H1": "Count", "Policies!H2": '=""'}
    untidy = save(tmp_path / "untidy.xlsx", edited(changes), ["Decrements!A2:A3"], [("Charges!C2", "0%")])
    example, faulty, untidy = convert([EXAMPLE, faulty, untidy], tmp_path / "saved", suffix)
    assert figures(example).equals(figures(EXAMPLE))
    assert {problem.cell.within_file for problem in problems(faulty)} == {"Policies!F2", "Charges!C2", "Mortality!A4"}
    assert figures(untidy).equals(
        figures(save(tmp_path / "t.xlsx", edited({"Decrements!A2": "Term", "Decrements!A3": "Term"})))
    )


def test_xlsb(tmp_path, workbook):
    assert figures(save_xlsb(tmp_path / "model.xlsb", SOUND)).equals(figures(workbook(SOUND)))
    assert "Policies!F2: Premium is the error #N/A" in only_problem(
        save_xlsb(tmp_path / "e.xlsb", edited({"Policies!F2": "#N/A"}))
    )


def test_a_formula_that_a_library_stored_as_0_is_not_taken_for_0(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "model.xlsx") as book:
        for name, rows in edited({"Bases!B3": "=2%*2"}).items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    assert "Bases!B3: Interest is an Excel formula that has never been calculated" in only_problem(
        tmp_path / "model.xlsx"
    )


POLICIES = [SOUND["Policies"][0], ["007", "Term", 40, 3, 1000.5, 20.25, "M"], ["Zoë", "Linked", 41, 2, 1000, 300, "F"]]


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("separator", "mark"), [(",", "."), (",", ","), (";", "."), (";", ","), ("\t", "."), ("\t", ",")]
)
def test_csv(tmp_path, workbook, encoding, separator, mark):
    with (tmp_path / "Policies.csv").open("w", encoding=encoding, newline="") as file:
        rows = [["New business, 2026"], *([str(value).replace(".", mark) for value in row] for row in POLICIES)]
        csv.writer(file, delimiter=separator).writerows(rows)
    expected = figures(workbook(SOUND | {"Policies": POLICIES}))
    assert figures(workbook(WITHOUT_POLICIES), tmp_path / "Policies.csv").equals(expected)


@pytest.mark.parametrize(
    ("row", "outcome"),
    [
        ("A;Term;40;3;1.000;20,5", 1000),
        ("A;Term;40;3;1,000;20.5", 1000),
        ("A;Term;40;3;1,000;20,5", 1),
        ("A;Term;40;3;1.000;20", "Policies!E2: Sum assured is '1.000', which could be 1 or 1000"),
        ("A,Term,40,3,1,000,20", "Policies!G2: This row has 7 values"),
        ("A,Term,40,3,1,000,", "Policies!G2: This row has 7 values"),
        ("A,Term,40,3,1000,20,", 1000),
        ('"A,Term,40,3,1000,20\nB,Term,40,3,1000,20\n', "Policies!A2: A quotation mark here is never closed"),
    ],
)
def test_a_number_that_could_be_read_two_ways_is_never_guessed(tmp_path, workbook, row, outcome):
    heading = (";" if ";" in row else ",").join(SOUND["Policies"][0][:6])
    (tmp_path / "Policies.csv").write_text(f"{heading}\n{row}\n")
    paths = (workbook(WITHOUT_POLICIES), tmp_path / "Policies.csv")
    if isinstance(outcome, str):
        assert outcome in str(problems(paths)[0])
    else:
        assert workbench.load(paths).inputs.policies["sum_assured"][0] == outcome


def rezipped(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return target


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        (
            "a.xlsx",
            bytes.fromhex("d0cf11e0a1b11ae1") + "EncryptedPackage".encode("utf-16-le"),
            "protected by a password",
        ),
        ("a.xlsx", EXAMPLE.read_bytes()[:5000], "truncated"),
        ("a.xlsx", b"Policy,Product\n", "misnamed: it ends in .xlsx, but is really text"),
        ("a.xls", b"<html><table>", "really a web page"),
        ("a.xls", bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600), "incomplete or damaged"),
        ("a.csv", EXAMPLE.read_bytes(), "really a .xlsx file"),
        ("a.ods", b"", "empty"),
        ("a.docx", b"x", "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_said_to_be_what_it_is(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in only_problem(tmp_path / name)


def test_the_same_sheet_in_two_files(workbook):
    assert "has this sheet already" in only_problem(workbook(SOUND), workbook({"Expenses": SOUND["Expenses"]}))


@pytest.mark.parametrize("part", ["xl/workbook.xml", "xl/worksheets/sheet1.xml"])
def test_xml_entities_are_not_expanded(workbook, tmp_path, part):
    def with_entity(name, xml):
        return b'<!DOCTYPE x [<!ENTITY a "annual">]>' + xml.replace(b">annual<", b">&a;<") if name == part else xml

    assert "entities" in only_problem(rezipped(workbook(SOUND), tmp_path / "entity.xlsx", with_entity))


def test_formatting_out_to_the_last_cell_is_not_data(tmp_path, workbook):
    formats = [(f"{name}!XFD1048576", "0%") for name in SOUND]
    assert figures(save(tmp_path / "formatted.xlsx", SOUND, formats=formats)).equals(figures(workbook(SOUND)))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_a_stray_value_in_the_last_cell_is_refused_within_2_gb(workbook, tmp_path):
    stray = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    path = rezipped(workbook(SOUND), tmp_path / "far.xlsx", lambda name, xml: xml.replace(b"</sheetData>", stray))
    capped = f'ulimit -v 2000000; exec "{sys.executable}" -m workbench check "{path}"'
    result = subprocess.run(["sh", "-c", capped], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (2, "")
    assert "Settings!XFD1048576" in result.stdout


def test_limits_on_size_and_includes(workbook, tmp_path, monkeypatch):
    for depth in range(13):
        save(tmp_path / f"{depth}.xlsx", {"Settings": [["Setting", "Value"], ["Include", f"{depth + 1}.xlsx"]]})
    assert "10.xlsx, Settings!B2: Files include one another more than 10 levels deep" in only_problem(
        tmp_path / "0.xlsx"
    )
    assert "between 0 and 200 years" in only_problem(workbook(edited({"Policies!D2": 10**9})))
    assert "characters long" in only_problem(workbook(edited({"Products!B3": "1+" * 1500 + "1"})))
    monkeypatch.setattr(archive, "LARGEST_UNPACKED", 1000)
    assert "unpacks to" in only_problem(EXAMPLE)
    monkeypatch.setattr(detect, "LARGEST_FILE", 1000)
    assert "the limit is" in only_problem(EXAMPLE)


def test_files_that_include_each_other_are_read_once(tmp_path, workbook):
    save(tmp_path / "a.xlsx", edited({"Settings!A3": "Include", "Settings!B3": "b.xlsx"}))
    save(tmp_path / "b.xlsx", {"Settings": [["Setting", "Value"], ["Include", "a.xlsx"]]})
    assert figures(tmp_path / "a.xlsx").equals(figures(workbook(SOUND)))


def test_an_input_is_never_written_to(tmp_path):
    (tmp_path / "model").mkdir()
    main = save(tmp_path / "model" / "main.xlsx", WITHOUT_POLICIES)
    part = save(tmp_path / "model" / "part.xlsx", {"Policies": SOUND["Policies"]})
    os.link(part, tmp_path / "alias.xlsx")
    before = main.read_bytes(), part.read_bytes()

    def run(target):
        return CliRunner().invoke(app, ["run", str(tmp_path / "model"), "-o", str(target)]).exit_code

    assert [run(target) for target in (main, part, tmp_path / "alias.xlsx")] == [2, 2, 2]
    assert (main.read_bytes(), part.read_bytes()) == before
    assert run(main.with_name("report.xlsx")) == run(main.with_name("report.xlsx")) == 0


@pytest.mark.parametrize(
    ("step", "failure", "raised", "words"),
    [
        ("os.fsync", OSError(28, "No space left on device"), workbench.InputError, "No space left"),
        ("os.fsync", KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
        ("pathlib.Path.replace", PermissionError(13, "in use"), workbench.InputError, "open in Excel"),
    ],
)
def test_a_failed_write_leaves_the_last_good_report(workbook, tmp_path, monkeypatch, step, failure, raised, words):
    def fail(*_):
        raise failure

    results = workbench.run(workbench.load(workbook(SOUND)))
    report = workbench.write_report(results, tmp_path / "out" / "report.xlsx")
    good = report.read_bytes()
    monkeypatch.setattr(step, fail)
    with pytest.raises(raised, match=words):
        workbench.write_report(results, report)
    assert [path.read_bytes() for path in report.parent.iterdir()] == [good]
