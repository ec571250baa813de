"""The workbooks that `init` hands out."""

from pathlib import Path

import openpyxl
import pytest

import workbench
from workbench.model.sheets import BASES, PRODUCTS, SETTINGS

EXAMPLE = Path(__file__).parents[2] / "assumptions" / "example.xlsx"


@pytest.mark.parametrize("sheet_format", [SETTINGS, PRODUCTS, BASES], ids=lambda sheet: sheet.name)
def test_every_field_is_under_a_topic_and_only_the_unused_are_collapsed(sheet_format):
    sheet = openpyxl.load_workbook(EXAMPLE)[sheet_format.name]
    rows = {row[0].value: (sheet.row_dimensions[row[0].row], row[1:-1]) for row in sheet.iter_rows(min_row=5)}
    for field in sheet_format.fields:
        look, cells = rows[field.name]
        assert look.outline_level > 0
        assert look.hidden == all(cell.value is None for cell in cells)
    assert not any(look.collapsed for look, _ in rows.values())  # LibreOffice would hide the rows above


def test_rates_in_tables_look_like_rates():
    book = openpyxl.load_workbook(EXAMPLE)
    assert (book["Tables"]["B5"].value, book["Tables"]["B5"].number_format) == (0.1, "0.00%")
    assert len({cell.number_format for cell in book["Mortality"]["B"][4:]}) == 1


def test_a_value_from_python_for_a_collapsed_row_is_not_called_hidden():
    model = workbench.load(EXAMPLE).with_product("Term assurance", required_capital="solvency I")
    assert workbench.run(model.with_settings(group_by="Smoker")).warnings == ()
