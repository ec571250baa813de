import shutil

import openpyxl
import pytest
from cases import TERM_ASSURANCE, UNIT_LINKED_ENDOWMENT, varied
from libreoffice import convert, needs_libreoffice
from report_cells import beside, column
from typer.testing import CliRunner
from workbooks import case, in_memory, save

import workbench
from workbench.cli import app


@pytest.fixture
def report(tmp_path):
    def write(name, model):
        results = workbench.run(workbench.load(save(tmp_path / f"{name} model.xlsx", case(**model))))
        return workbench.write_report(results, tmp_path / f"{name}.xlsx")

    return write


def command(*words):
    return CliRunner().invoke(app, ["compare", *map(str, words)], catch_exceptions=False)


def test_when_and_where_a_model_was_run_and_the_order_of_its_rows_do_not_count(report):
    old, new = (
        report("old", UNIT_LINKED_ENDOWMENT),
        report("new", UNIT_LINKED_ENDOWMENT | {"expenses": UNIT_LINKED_ENDOWMENT["expenses"][::-1]}),
    )
    book = openpyxl.load_workbook(new)
    beside(book["Run record"], "Run at").value = "1999-01-01"
    book.save(new.with_name("later.xlsx"))
    assert (command(old, new).exit_code, command(old, new).stdout) == (0, "No differences.\n")
    assert command(new, new.with_name("later.xlsx")).exit_code == 0


def test_assumptions_come_first_and_then_the_largest_results(report):
    old, new = report("old", TERM_ASSURANCE), report("new", varied(TERM_ASSURANCE, product={"reserves": "none"}))
    result = command(old, new)
    assert result.exit_code == 1
    assert result.stdout.splitlines()[2] == "  Assumptions, Products / P / Reserves: net premium -> none"
    table = workbench.compare(old, new).table
    sizes = table.change.dropna().abs().tolist()
    assert sizes == sorted(sizes, reverse=True)
    assert table.query("sheet == 'Summary' and row == 'NPV'").change.item() == pytest.approx(270.39 - 74.13, abs=0.01)


def test_an_added_policy_is_one_difference_besides_the_totals(report):
    kept = UNIT_LINKED_ENDOWMENT["policy"] | {"policy": "Kept"}
    old, new = (
        report("old", UNIT_LINKED_ENDOWMENT | {"policy": [kept]}),
        report("new", UNIT_LINKED_ENDOWMENT | {"policy": [kept | {"policy": "New"}, kept]}),
    )
    differences = [
        d for d in workbench.compare(old, new).differences if d.sheet not in ("Summary", "By product", "Profit by step")
    ]
    assert list(map(str, differences)) == ["By policy, New: added"]


def test_a_longer_term_is_matched_step_by_step(report):
    differences = list(
        map(
            str,
            workbench.compare(
                report("old", UNIT_LINKED_ENDOWMENT), report("new", varied(UNIT_LINKED_ENDOWMENT, policy={"term": 8}))
            ).differences,
        )
    )
    assert "By policy, A1, Term: 5 -> 8 (+3)" in differences
    assert "Policy A1, Year 6 to Year 8: added" in differences
    assert not any("Closing fund" in line for line in differences)


def test_a_changed_table_cell_is_named_however_small(report):
    def model(rate):
        return varied(
            UNIT_LINKED_ENDOWMENT,
            basis={"mortality": "Own"},
            mortality=[{"age": "50-53", "own": 0.002}, {"age": 54, "own": rate}],
        )

    first, *_ = workbench.compare(report("old", model(0.003)), report("new", model(0.0030001))).differences
    assert (first.kind, first.row, first.new) == ("assumption", "Own / Age 54", 0.0030001)


def test_tolerances(report):
    old, new = (
        report("old", UNIT_LINKED_ENDOWMENT),
        report("new", varied(UNIT_LINKED_ENDOWMENT, policy={"premium": 2000.0001})),
    )
    assert command(old, new).exit_code == command(old, new, "--absolute", 0.01).exit_code == 1
    assert command(old, new, "--relative", 1e-3).exit_code == 0
    assert workbench.compare(old, new, absolute=0.01).of_kind("result") == []


def test_a_figure_typed_over_a_formula_is_found(report):
    old = report("old", UNIT_LINKED_ENDOWMENT)
    book = openpyxl.load_workbook(old)
    column(book["Policy A1"], "Closing fund")[3].value = 1
    book.save(old.with_name("edited.xlsx"))
    (difference,) = workbench.compare(old, old.with_name("edited.xlsx")).differences
    assert (difference.row, difference.column, difference.new) == ("Year 3", "Unit fund: Closing fund", 1)


@needs_libreoffice
def test_a_report_that_was_recalculated_and_saved_again_is_the_same(report, tmp_path):
    old = report("old", varied(TERM_ASSURANCE, policy={"policy": "007"}))
    workbench.assert_reports_match(old, convert([old], tmp_path / "again")[0])


def test_the_marked_workbook(report, tmp_path):
    old, new = (
        report("old", UNIT_LINKED_ENDOWMENT),
        report("new", varied(UNIT_LINKED_ENDOWMENT, basis={"risk_discount_rate": 0.1})),
    )
    assert command(old, new, "-o", tmp_path / "marked.xlsx").exit_code == 1
    book = openpyxl.load_workbook(tmp_path / "marked.xlsx")
    assert book["Differences"]["C5"].value == "Bases / Profit test / Risk discount rate"
    npv, strain = (beside(book["Summary"], label) for label in ("NPV", "New-business strain"))
    assert npv.comment.text.startswith("was 95.6")
    assert npv.fill.fgColor.rgb != strain.fill.fgColor.rgb
    assert command(old, new, "-o", old).exit_code == 2


def test_folders_and_the_assertion(report, tmp_path):
    for folder, model in (("a", UNIT_LINKED_ENDOWMENT), ("b", varied(UNIT_LINKED_ENDOWMENT, basis={"interest": 0.05}))):
        (tmp_path / folder).mkdir()
        shutil.copy(report("same", TERM_ASSURANCE), tmp_path / folder)
        shutil.copy(report("moved", model), tmp_path / folder)
    shutil.copy(tmp_path / "same.xlsx", tmp_path / "a" / "gone.xlsx")
    assert {d.file for d in workbench.compare(tmp_path / "a", tmp_path / "b").differences} == {
        "moved.xlsx",
        "gone.xlsx",
    }
    with pytest.raises(
        AssertionError, match=r"moved\.xlsx, Assumptions, Bases / Profit test / Interest: 0\.06 -> 0\.05"
    ):
        workbench.assert_reports_match(tmp_path / "a", tmp_path / "b")


def test_what_is_not_a_report_exits_2(report, tmp_path):
    old = report("old", UNIT_LINKED_ENDOWMENT)
    for other in (tmp_path / "old model.xlsx", tmp_path / "absent.xlsx", tmp_path):
        assert command(old, other).exit_code == 2


def test_one_column_of_many_policies_does_not_fill_the_list(tmp_path):
    def written(name, premium, **settings):
        policies = [{"entry_age": 40, "term": 2, "premium": premium} for _ in range(30)]
        model = in_memory(product={}, basis={"mortality": 0.01, "interest": 0}, policy=policies, settings=settings)
        return workbench.write_report(workbench.run(model), tmp_path / name)

    old, new = written("old.xlsx", 100, initial_strain="year 1"), written("new.xlsx", 110, initial_strain="time 0")
    lines = workbench.compare(old, new).lines()
    assumptions = lines[2 : lines.index("Results that moved, largest first:")]
    assert "Initial strain" in assumptions[0]
    assert (len(assumptions), assumptions[-1]) == (5, "  and 27 more")
