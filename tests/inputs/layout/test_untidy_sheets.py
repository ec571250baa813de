"""An ordinary untidy sheet gives the same result as the clean one."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sound_model import SOUND, edited, figures, problems
from workbooks import save

import workbench
from workbench.api.models import checked
from workbench.inputs.cells import as_band, as_number, tidy
from workbench.inputs.files import Sources
from workbench.inputs.grid import Grid
from workbench.problems import Log


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return figures(save(tmp_path_factory.mktemp("clean") / "clean.xlsx", SOUND))


def every_sheet(change):
    return {name: change([list(row) for row in rows]) for name, rows in SOUND.items()}


def every_text(change):
    return every_sheet(lambda rows: [[change(v) if isinstance(v, str) else v for v in row] for row in rows])


def with_header(name, *header):
    return SOUND | {name: [*header, *SOUND[name][1:]]}


UNTIDY = {
    "titles above": every_sheet(lambda rows: [["Pricing team"], ["Checked on", "1 May"], [], *rows]),
    "starts at C5": every_sheet(lambda rows: [[]] * 4 + [[None, None, *row] for row in rows]),
    "blank rows": every_sheet(lambda rows: [part for row in rows for part in (row, [])]),
    "notes beneath": every_sheet(lambda rows: [*rows, [], ["These are not yet signed off"], ["Source:", "the team"]]),
    "totals": SOUND
    | {
        "Policies": [*SOUND["Policies"], ["Total", None, None, None, 2000, "=SUM(F2:F3)"]],
        "Expenses": [*SOUND["Expenses"], ["Totals:", 10]],
        "Mortality": [*SOUND["Mortality"], ["Average", 0.011]],
    },
    "a sub-heading": SOUND | {"Policies": [*SOUND["Policies"][:2], ["Savings business"], SOUND["Policies"][2]]},
    "stray spaces": every_text(lambda text: f"\xa0{text.replace(' ', chr(160) + ' ')} \n"),
    "colons": every_sheet(
        lambda rows: [[f"{heading}:" if n == 0 else heading for n, heading in enumerate(rows[0])], *rows[1:]]
    ),
    "numbers as text": every_sheet(lambda rows: [[v if v is None else str(v) for v in row] for row in rows]),
    "decimal commas as text": every_sheet(
        lambda rows: [[str(v).replace(".", ",") if isinstance(v, float) else v for v in row] for row in rows]
    ),
    "dressed numbers": edited(
        {"Bases!B3": "4 %", "Policies!E2": "£1,000.00", "Policies!D2": "3 Years", "Policies!E3": "1 000"}
    ),
    "brackets": SOUND | {"Expenses": [*SOUND["Expenses"], ["initial", 250], ["initial", "(250)"]]},
    "other spellings": edited(
        {
            "Policies!C1": "age_at_entry",
            "Policies!E1": "Sum insured",
            "Charges!D1": "AMC",
            "Products!C2": "Unit linked",
            "Products!B5": "Yearly",
            "Products!A3": "DEATH_BENEFIT:",
            "Decrements!B2": "Lapse",
            "Decrements!B3": "LAPSE",
        }
    ),
    "no corner": edited({"Bases!A1": None, "Products!A1": "Item"}),
    "units": edited(
        {
            "Policies!D1": "Term (months)",
            "Policies!D2": 36,
            "Policies!D3": 24,
            "Policies!F1": "Premium (£)",
            "Policies!E1": "Sum assured £000",
            "Policies!E2": 1,
            "Policies!E3": 1,
            "Charges!C1": "Allocation %",
            "Charges!C2": 95,
            "Bases!A3": "Interest (% p.a.)",
            "Bases!B3": 4,
            "Bases!C3": "3%",
        }
    ),
    "per mille": SOUND | {"Mortality": [["Age", "Own (per mille)"], [40, 10], [41, 11], ["42 to 45 inclusive", 12]]},
    "per mille in a title": SOUND
    | {"Mortality": [["Deaths per 1,000"], ["x", "Own"], [40, 10], [41, 11], ["42 +", 12]]},
    "a heading on two rows": with_header(
        "Policies",
        ["Policy", "Product", "Entry", "Term", "Sum", "Annual", "Sex"],
        [None, None, "age", "(years)", "assured", "premium"],
    ),
    "a unit above a heading": SOUND | {"Charges": [[None, None, "%"], SOUND["Charges"][0], ["Linked", 1, 95, 0.01]]},
    "per mille over another table": SOUND
    | {"Mortality": [[None, None, "per mille"], ["Age", "Own", "Re"], *SOUND["Mortality"][1:]]},
    "a cause in the plural": edited({"Decrements!B3": "Surrenders"}),
    "a row of units": with_header("Policies", SOUND["Policies"][0], [None, None, "years", "years", "£", "£ p.a."]),
    "side by side": SOUND
    | {
        "Mortality": [
            ["Year", "Scale", None, "Age", "Own"],
            ["1+", 1, None, 40, 0.01],
            [None] * 3 + [41, 0.011],
            [None] * 3 + ["42+", 0.012],
        ]
    },
    "stacked": SOUND | {"Mortality": [["Year", "Scale"], ["1+", 1], [], ["Rates of death"], *SOUND["Mortality"]]},
    "a table of one's own beside": SOUND
    | {
        "Policies": [
            [*SOUND["Policies"][0], None, "Product", "Share"],
            *([*row, None, "x", 1] for row in SOUND["Policies"][1:]),
        ]
    },
}


@pytest.mark.parametrize("kind", UNTIDY)
def test_same_result(workbook, clean, kind):
    assert figures(workbook(UNTIDY[kind])).equals(clean)


def test_any_letter_case(workbook, clean):
    sheets = {name.upper(): rows for name, rows in every_text(str.swapcase).items()}
    assert figures(workbook(sheets)).npv.equals(clean.npv)


def test_merged_headings_and_titles(tmp_path, clean):
    policies = [
        ["Model points"],
        ["Policy", "Product", "Contract", None, "Amounts", None, "Sex"],
        [None, None, "Entry age", "Term", "Sum assured", "Premium"],
        *SOUND["Policies"][1:],
    ]
    mortality = [["Age", "Office tables"], [None, "Own", "Spare"], *SOUND["Mortality"][1:]]
    merged = [f"Policies!{area}" for area in ("A1:G1", "A2:A3", "B2:B3", "C2:D2", "E2:F2", "G2:G3")]
    merged += ["Mortality!A1:A2", "Mortality!B1:C1"]
    assert figures(save(tmp_path / "m.xlsx", SOUND | {"Policies": policies, "Mortality": mortality}, merged)).equals(
        clean
    )


def test_a_merged_value_holds_for_every_row_that_it_covers(workbook, tmp_path):
    typed = figures(workbook(edited({"Decrements!A2": "Term", "Decrements!A3": "Term"})))
    assert figures(save(tmp_path / "m.xlsx", edited({"Decrements!A2": "Term"}), ["Decrements!A2:A3"])).equals(typed)


def test_a_percentage_under_a_percent_heading_is_not_divided_again(tmp_path, clean):
    path = save(tmp_path / "m.xlsx", edited({"Charges!C1": "Allocation (%)"}), formats=[("Charges!C2", "0.0%")])
    assert figures(path).equals(clean)


def test_a_lapse_is_paid_the_surrender_benefit_unless_the_model_has_both(workbook):
    def paid(*causes):
        sheets = edited({"Products!A6": "Surrender benefit", "Products!B6": 5})
        sheets["Decrements"] = [["Cause", "Rate"], *([cause, 0.1] for cause in causes)]
        return "lapse.benefit" in workbench.run(workbench.load(workbook(sheets))).projection("A")

    assert paid("Lapse")
    assert not paid("Lapse", "Surrender")


def test_male_is_m(workbook, clean):
    changes = {"Policies!G2": "Male", "Policies!G3": "female", "Bases!B2": 'IF(OR(sex="M", sex="Female"), Own, 0)'}
    assert figures(workbook(edited(changes))).equals(clean)


def test_identifiers_stay_as_typed(workbook):
    assert figures(workbook(edited({"Policies!A2": "007", "Policies!A3": "NA"}))).policy.tolist() == ["007", "NA"]


def test_half_a_policy_is_not_taken_for_a_note(workbook):
    assert {problem.cell.address for problem in problems(workbook(edited({"Policies!A4": "C"})))} == {"B4", "C4"}


def test_a_table_per_mille_is_not_divided_twice(workbook):
    (problem,) = problems(workbook(UNTIDY["per mille"] | {"Bases": edited({"Bases!B2": "Own / 1000"})["Bases"]}))
    assert "divided by 1,000 already" in problem.found


PIECES = [*"0159.,-+()%£e' \xa0", "000", "years", "to", "NaN", "inf", "e999", "‰", "²", "٣"]
TEXTS = st.one_of(st.text(), st.lists(st.sampled_from(PIECES), max_size=7).map("".join))


@settings(max_examples=500)
@given(TEXTS)
def test_any_text_is_a_finite_number_or_none(text):
    number, band = as_number(tidy(text)), as_band(tidy(text))
    assert number is None or math.isfinite(number)
    assert band is None or math.isfinite(band.low)


@given(st.floats(-1e12, 1e12).map(lambda value: round(value, 2)))
def test_money_as_excel_shows_it_reads_back(value):
    assert as_number(f"£{value:,.2f}") == as_number(f"({-value:,.2f})" if value < 0 else f"{value:.2f}") == value


PLACES = [
    f"{name}!{'ABCDEFG'[column]}{row + 1}"
    for name, rows in SOUND.items()
    for row in range(len(rows))
    for column in range(len(rows[0]))
]


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(PLACES),
    st.one_of(TEXTS, st.none(), st.floats(), st.sampled_from(["year", "Own", "fund", "Age", "Total"])),
)
def test_anything_in_any_cell_gives_a_result_or_a_located_problem(place, value):
    sheets = edited({place: value})
    try:
        results = workbench.run(checked(Sources([Grid.of("file", name, rows) for name, rows in sheets.items()]), Log()))
    except workbench.InputError as error:
        assert all(problem.cell.sheet and problem.advice for problem in error.problems)
    else:
        assert math.isfinite(results.total["npv"])
