"""The Columns sheet, Only where, the habits of model point files, and the reconciliation."""

import json

import openpyxl
import pytest
from extracts import column, cover, load, npvs, refused, warned, write
from typer.testing import CliRunner
from workbooks import save

import workbench
from workbench.cli import app

HEAD = "Policy,Entry age,Term,Sum assured,Premium"
FOREIGN = "Vertrag,Alter,Monate,Summe,Beitrag,Stand\nA,40,120,100000,25,aktiv\nB,?,?,50000,10,storno"
COLUMNS = {"Policy": "Vertrag", "Entry age": "Alter", "Term": "Monate / 12", "Sum assured": "Summe"}
COLUMNS |= {"Premium": "12 * Beitrag"}
TWO_PRODUCTS = "Parameter,Cover,Double\nType,conventional,conventional\nDeath benefit,sum_assured,2 * sum_assured"
PROPHET = """OUTPUT_FORMAT, standard
NUMLINES, 2
VARIABLE_TYPES,T1,I,T8,I,I,N,N,I,I,N
!,SPCODE,POL_NUMBER,AGE_AT_ENTRY,POL_TERM_Y,SUM_ASSURED,ANNUAL_PREM,PREM_FREQ,DURATIONIF_M,INIT_POLS_IF
*,1,"K1",40,10,100000,300,1,72,2
*,1,"K2",45,10,100000,500,1,96,1

##END##"""


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_an_extract_with_no_heading_that_we_know(tmp_path):
    model = load(tmp_path, f"Bestand\n\n{FOREIGN}", {"Only where": 'stand = "aktiv"'}, Columns=COLUMNS)
    assert (npvs(model), warned(model)) == (pytest.approx([cover(10)]), "")


def test_a_row_that_counts_is_refused_at_its_own_cell(tmp_path):
    problems = refused(tmp_path, FOREIGN, Columns=COLUMNS)
    assert problems[0].startswith("Policies!C3") and "found '?'" in problems[0]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"Term": "Monat / 12"}, "Columns!B4: Term is 'Monat / 12', but Policies has no heading 'Monat'"),
        ({"Term": "Monate /"}, "Columns!B4: Term is 'Monate /', but it ends too soon"),
        ({"Term": "premium + 1"}, "Columns!B4: Term is 'premium + 1', but 'premium' is not calculated until"),
        ({"Policy term": "Monate"}, "Columns!A7: Row 4 gives Term already"),
        ({"Term": ""}, "Columns!B4: From is blank"),
    ],
)
def test_a_faulty_row_of_columns(tmp_path, changes, said):
    assert refused(tmp_path, FOREIGN.rpartition("\n")[0], Columns=COLUMNS | changes)[0].startswith(said)


@pytest.mark.parametrize(
    ("head", "row", "columns"),
    [
        ("Entry age,Duration,Premium", "40,4,300", {"Term": "Duration"}),
        ("age,duration,Term,Premium", "46,72,10,300", {"Duration in force": "duration / 12", "Entry age": "age - 6"}),
        ("Entry age,dur,Term,Premium", "40,72,10,300", {"Duration in force (months)": "dur"}),
        ("Entry age,duration_mth,Term,Premium", "40,72,10,300", {"Duration in force": "duration_mth"}),
        ("Entry age,Duration (months),Term,Premium", "40,72,10,300", {"Count": "1"}),
        ("Entry age,Term,Premium", "40,4,25", {"Premium": "premium * 12", "Premium term": "Term"}),
        ("Entry age,Term,Premium (monthly)", "40,4,25", {"Premium": "'Premium (monthly)' * 12"}),
        ("Entry age,Term,Premium", "40,4,300", {"Instalment": "Premium"}),
    ],
)
def test_headings_that_look_like_ours(tmp_path, head, row, columns):
    model = load(tmp_path, f"Policy,Sum assured,{head}\nA,100000,{row}", Columns=columns)
    assert (npvs(model), warned(model)) == (pytest.approx([cover(4)]), "")


def test_texts_and_columns_of_ones_own(tmp_path):
    columns = {"Product": 'IF(plan = "T1", "Cover", "Double")', "Smoker": "SMK", "Count": "2", "Smokr": "plan"}
    bases = 'Assumption,Best\nMortality,"IF(smoker = ""Y"", 0.002, 0.001)"\nInterest,0\nRisk discount rate,0'
    policies = f"{HEAD},plan,SMK\nA,40,4,100000,300,T1,Y\nB,40,4,50000,300,T2,N"
    model = load(tmp_path, policies, Columns=columns, Products=TWO_PRODUCTS, Bases=bases)
    assert npvs(model) == pytest.approx([cover(4, rate=0.002), cover(4)])
    assert column(model, "count") == [2, 2] and "Columns!B5: Nothing uses" in warned(model)


def test_a_renamed_column_is_read_as_one_of_its_new_name(tmp_path):
    """Male is M only under Sex, and a column headed Source is usually a remark."""
    bases = 'Assumption,Best\nMortality,"IF(sex = ""M"", 0.002, 0.001)"\nInterest,0\nRisk discount rate,0'
    policies = f"{HEAD},Source\nA,40,4,100000,300,Male\nB,40,4,100000,300,Female"
    model = load(tmp_path, policies, Columns={"Sex": "Source"}, Bases=bases)
    assert (npvs(model), warned(model)) == (pytest.approx([cover(4, rate=0.002), cover(4)]), "")


@pytest.mark.parametrize("source", ["tm / 12", "tm * (1 / 12)"])
def test_whole_life_in_months(tmp_path, source):
    policies = "Policy,Entry age,tm,Sum assured,Premium\nA,40,999,100000,300\nB,40,9999,100000,300\nC,40,,100000,300"
    values = npvs(load(tmp_path, policies, Columns={"Term": source}))
    assert values == pytest.approx([values[2]] * 3)


def test_a_sheet_called_columns_may_be_the_users_own(tmp_path):
    write(tmp_path, f"{HEAD}\nA,40,4,100000,300")
    for text, warning in (("Column,Meaning\nTerm,Years", "has the heading Column but not From"), ("Name,Width", "")):
        (tmp_path / "Columns.csv").write_text(text)
        model = workbench.load(tmp_path)
        assert npvs(model) == pytest.approx([cover(4)]) and warning in warned(model)
        assert len(model.warnings) == bool(warning)


def test_only_where(tmp_path):
    policies = f"{HEAD},Status\nA,40,4,100000,300,A\nA,40,4,100000,300,L\nC,40,4,100000,300,"
    model = load(tmp_path, policies, {"Only where": 'status = "A"'})
    assert len(npvs(model)) == 1 and "Policies!F4: Status is blank" in warned(model)
    assert "repeats row 2" in refused(tmp_path, policies, {"Only where": "term = 4"})[0]
    for condition in ('status = "X"', "term", 'stats = "A"'):
        assert refused(tmp_path, policies, {"Only where": condition})[0].startswith("Settings!B2")


def test_the_usual_habits(tmp_path):
    rows = "1,K,40,9999,100000,900,0\n2,K,40,999,100000,900,0\n3,L,40,10,100000,300,120\n4,M,40,10,100000,300,72"
    model = load(tmp_path, f"policy_id,point_id,Entry age,Term,Sum assured,Premium,Duration (months)\n{rows}")
    blank = npvs(load(tmp_path, f"{HEAD}\nA,40,,100000,900"))
    assert npvs(model) == pytest.approx([*blank, *blank, cover(4)])
    assert list(workbench.run(model).policies.policy) == ["1", "2", "4"]
    assert "no 'Product' column" in refused(tmp_path, f"{HEAD}\nA,40,4,1,1", Products=TWO_PRODUCTS)[0]


def test_a_prophet_file(tmp_path):
    model = load(tmp_path, PROPHET, {"Ignore columns": "SPCODE"}, name="COVER.rpt", Products=TWO_PRODUCTS)
    assert (npvs(model), column(model, "count")) == (pytest.approx([cover(4), cover(2, 500)]), [2, 1])
    for old, new, said in (
        (",45,", ",x,", "Policies!D6: Entry age is 'x'"),
        ("NUMLINES, 2", "NUMLINES, 3", "Policies!B2: NUMLINES is 3"),
        ('*,1,"K2"', '1,"K2"', "Policies!A6: This line does not start with *"),
    ):
        assert refused(tmp_path, PROPHET.replace(old, new), name="COVER.rpt")[0].startswith(said)


def test_a_prophet_file_does_not_displace_a_policies_sheet(tmp_path):
    write(tmp_path, PROPHET, name="old.rpt")
    model = load(tmp_path, f"{HEAD},POL_TERM_M\nA,40,4,100000,300,12")
    assert npvs(model) == pytest.approx([cover(4)]) and "This file was not read" in warned(model)


def test_an_extract_under_any_name(tmp_path):
    model = load(tmp_path / "a", f"{HEAD}\nA,40,4,100000,300", name="extract 2026-12.csv")
    assert (npvs(model), warned(model)) == (pytest.approx([cover(4)]), "")
    book = save(tmp_path / "points.xlsx", {"Sheet1": [HEAD.split(","), ["A", 40, 4, 100_000, 300]]})
    assert npvs(workbench.load(write(tmp_path / "b", None), book)) == pytest.approx([cover(4)])
    assert "no 'Policy' column" in refused(tmp_path / "c", FOREIGN, name="Bestand.csv")[0]
    assert "has this sheet already" in refused(tmp_path / "a", f"{HEAD}\nB,40,4,1,1", name="extract 2026-11.csv")[0]


def test_the_columns_sheet_that_check_prints_can_be_used(tmp_path):
    write(tmp_path, "Contract number,Age,Term,Sum assured,Ann prem,Months in force,Agent\nA,40,10,100000,300,72,X")
    outcome = invoke("check", tmp_path)
    assert outcome.exit_code == 2 and "Other headings: Agent." in outcome.output
    (tmp_path / "Columns.csv").write_text(outcome.output.split("\n\n")[1])
    assert npvs(workbench.load(tmp_path)) == pytest.approx([cover(4)])


def test_advice_to_map_a_frequency_says_what_premium_means(tmp_path):
    printed = invoke("check", write(tmp_path, f"{HEAD},Mode\nA,40,4,100000,20,Monthly")).output
    assert "Premium frequency,Mode" in printed and "use it for Instalment" in printed


def test_the_reconciliation(tmp_path):
    rows = "A,40,10,1000,30,2,6,A,Cover\nB,40,10,2000,50,3,6,L,Cover\nC,40,10,4000,70,,10,A,Cover"
    policies = f"{HEAD},Count,Duration in force,Status,Product\n{rows}\nD,40,10,8000,,1,6,A,Double"
    folder = write(tmp_path / "model", policies, {"Only where": 'status = "A"'}, Products=TWO_PRODUCTS)
    report = tmp_path / "report.xlsx"

    def figures(*words):
        found = json.loads(invoke(*words, "--json").stdout)["reconciliation"]
        return [list(part.values())[-4:] for part in (found["read"], *found["left_out"], found["projected"])]

    expected = [[4, 7, 280, 20_000], [1, 3, 150, 6000], [1, 1, 70, 4000], [2, 3, 60, 10_000]]
    assert figures("check", folder) == figures("run", folder, "-o", report) == expected
    cells = [list(row[1:5]) for row in openpyxl.load_workbook(report)["Reconciliation"].iter_rows(values_only=True)]
    assert [row for row in cells if isinstance(row[0], int)] == expected
    assert figures("run", folder, "-o", report, "--product", "Cover")[3:] == [[1, 1, 0, 8000], [1, 2, 60, 2000]]
    for words in (("check", folder), ("run", folder, "-o", report)):
        assert "Left out: matures on the valuation date; 1 row, count 1, premium 70.00" in invoke(*words).output
