"""Writes a policy's projection: a panel of its terms, measures and charts, then the tables side by side."""

import math
from collections.abc import Container, Mapping
from typing import Any

from workbench.engine.detail import Detail
from workbench.model.formula import Formula
from workbench.model.model import Settings
from workbench.model.sheets import POLICIES
from workbench.reports.charts import add_profit_charts
from workbench.reports.page import FIRST_ROW, HEADER_ROW, Page, width_for
from workbench.reports.projection.columns import RESERVING, Content, Plain, Row, column_key
from workbench.reports.projection.layout import Block, Layout
from workbench.reports.projection.profit import Figure, level_discount_rate, measure_figures
from workbench.reports.projection.reserves import has_two_net_premiums

PANEL_WIDTHS = (30, 22, 2, 68, 2)
PAGE_WIDTH = 136  # characters across a landscape page at full size
PRINTED_WIDTH = 180
NOTE = "Change a shaded cell, and this sheet's formulas and charts follow. Select a heading to see its meaning."


def write_projection(
    page: Page, detail: Detail, settings: Settings, measures: Mapping[str, Any], unused: Container[str]
) -> None:
    """`unused` holds the columns of Policies that are no input."""
    layout = Layout(detail, settings, FIRST_ROW, len(PANEL_WIDTHS))
    page.heading(f"Policy {detail.name}: {detail.product.name}", NOTE)
    sections = _panel(layout, measures, unused)
    panel, last_row = _write_panel(page, sections, layout, measures)
    widths = {block.title: _write_block(page, block, layout, layout.row(0, panel)) for block in layout.blocks}

    first = FIRST_ROW + (not layout.profit.has_time_zero)
    signature = detail.lines["signature"][detail.start + first - FIRST_ROW :]
    step = layout.profit.columns[0]
    add_profit_charts(
        page,
        (FIRST_ROW, 3),
        page,
        first,
        signature,
        f"Policy {step.label.lower()}",
        *(layout.places[key] for key in (step.key, "signature", "partial_npv")),
    )
    page.sheet.set_row(HEADER_ROW, 48)
    page.sheet.freeze_panes(FIRST_ROW, 0)
    page.sheet.repeat_rows(HEADER_ROW - 1, HEADER_ROW)
    printed_width = max(PRINTED_WIDTH, *widths.values())
    page.sheet.set_print_scale(max(int(100 * PAGE_WIDTH / printed_width), 30))
    areas = [(0, 0, max(last_row, FIRST_ROW + 28), len(PANEL_WIDTHS) - 1)]
    room = 0.0
    for block in layout.blocks:
        shares_page = widths[block.title] <= room
        room = (room if shares_page else printed_width) - widths[block.title]
        start = areas.pop()[1] if shares_page else block.first
        areas.append((HEADER_ROW - 1, start, FIRST_ROW + detail.steps - detail.start, block.last))
    page.print_areas(areas)


def _panel(layout: Layout, measures: Mapping[str, Any], unused: Container[str]) -> dict[str, list[Figure]]:
    """The panel's sections. Formulas are filled in once every cell has its place."""
    b, detail = layout.profit, layout.profit.detail
    product, policy = detail.product, detail.policy
    solved = " (solved)" if detail.premium_was_solved else ""
    single = product.premium_frequency == "single"
    inputs = [
        Figure("premium", f"{'Single' if single else 'Annual'} premium{solved}", "money", detail.premium, Plain.INPUT)
    ]
    if not math.isnan(policy["sum_assured"][0]):
        inputs.append(Figure("sum_assured", "Sum assured", "money", policy["sum_assured"][0], Plain.INPUT))
    if (rate := level_discount_rate(b)) is not None:
        inputs.append(Figure("discount_rate", "Risk discount rate", "percent", rate, Plain.INPUT))

    def fact(label: str, value: float | str, key: str = "") -> Figure:
        return Figure(key, label, "plain", value, Plain.FACT)

    terms = [fact("Policy", detail.name), fact("Product", product.name), fact("Type", product.type)]
    terms += [fact("Lives", product.lives)] * product.has_two_lives
    for name, column in policy.columns.items():
        if name in unused:
            continue
        if not math.isnan(number := column.numbers[0]) and name not in ("policy", "product", "premium", "sum_assured"):
            label = column.name if column.position or POLICIES.find(name) else "Value solved for"
            terms.append(fact(label, number, column_key(name)))
        elif name == "term":
            terms.append(fact("Term", "whole life"))
        elif column.text(0) and (POLICIES.find(name) is None or name == "current_state"):
            terms.append(fact(column.name, column.text(0)))
    used = {
        name
        for basis in product.bases(pricing=False)
        for f in (*product.formulas, *basis.formulas)
        for name in f.columns
    }
    idle = {
        "detail",
        "count",
        *([] if detail.start else ["duration_in_force"]),
        *(["premium_term"] if single else []),
    } - used
    terms = [figure for figure in terms if figure.key not in map(column_key, idle)]
    terms.append(fact("Profit basis", product.profit_basis.name))
    terms.append(fact("Reserves", "as given" if isinstance(product.reserves, Formula) else product.reserves))
    if product.calculates_reserves:
        terms.append(fact("Reserving basis", product.reserving_basis.name))
    placeholder = layout.row(0, dict.fromkeys(("npv", "pv_premiums", "premium", "later_net_premium"), ""))
    sections = {"Inputs": inputs, **_calculated(layout, placeholder, measures), "Terms": terms}
    return dict(sorted(sections.items(), key=lambda section: section[0] != "Measures"))


def _calculated(layout: Layout, r: Row, measures: Mapping[str, Any]) -> dict[str, list[Figure]]:
    sections = {"Measures": measure_figures(r, measures, r.first + (not layout.profit.has_time_zero))}
    b = layout.reserving
    if b.product.has_net_premium:
        sections["Net premium, on the reserving basis"] = _net_premiums(layout, r)
    return sections


def _net_premiums(layout: Layout, r: Row) -> list[Figure]:
    b, renewal = layout.reserving, r.per_year + 1
    two = has_two_net_premiums(b)

    def at(key: str, number: int) -> str:
        return r.at(RESERVING + key, number)

    def figure(key: str, label: str, content: Content) -> Figure:
        return Figure(key, label, "money", float(b.line(key)[0]), content)

    labels = ("Net premium, year 1", "Net premium, later years") if two else ("Net premium", "")
    if r.first:  # they were fixed at issue
        return [
            figure(key, label, Plain.INPUT)
            for key, label in zip(("net_premium", "later_net_premium"), labels, strict=True)
            if label
        ]
    if not b.has("value_of_benefits"):
        # Benefits that depend on the reserve leave no closed form, so show what Goal Seek must bring to nil.
        figures = [figure("net_premium", f"{labels[0]} (solved)", Plain.INPUT)]
        figures.append(
            Figure("gap", "Goal Seek it to keep this nil", "money", float(b.line("policy_value")[0]), at("value", 1))
        )
        if two:
            figures.append(figure("later_net_premium", f"{labels[1]} (solved)", Plain.INPUT))
            gap = float(b.line("policy_value")[r.per_year])
            figures.append(Figure("later_gap", "Goal Seek that to keep this nil", "money", gap, at("value", renewal)))
        return figures
    benefits, annuity = at("value_of_benefits", 1), at("annuity_factor", 1)
    if not two:
        return [figure("net_premium", labels[0], f"IF({annuity}=0,0,{benefits}/{annuity})")]
    later = f"{r.panel['later_net_premium']}*{at('later_annuity_factor', 1)}"
    return [
        figure("net_premium", labels[0], f"({benefits}-{later})/{annuity}"),
        figure(
            "later_net_premium", labels[1], f"{at('value_of_benefits', renewal)}/{at('later_annuity_factor', renewal)}"
        ),
    ]


def _write_panel(
    page: Page, sections: dict[str, list[Figure]], layout: Layout, measures: Mapping[str, Any]
) -> tuple[dict[str, str], int]:
    """Returns the address of each figure, and the last row used."""
    for column, width in enumerate(PANEL_WIDTHS):
        page.sheet.set_column(column, column, width)
    panel: dict[str, str] = {}
    starts, row = {}, FIRST_ROW
    for name, figures in sections.items():
        starts[name] = row
        panel |= {figure.key: f"$B${row + place + 1}" for place, figure in enumerate(figures, 1) if figure.key}
        row += len(figures) + 2
    for name, figures in (sections | _calculated(layout, layout.row(0, panel), measures)).items():
        page.text(starts[name], 0, name, "header", "left")
        page.text(starts[name], 1, "", "header")
        for line, figure in enumerate(figures, starts[name] + 1):
            page.text(line, 0, figure.label, "ruled")
            _write_cell(page, line, 1, figure.content, figure.value, figure.style, "ruled", "right", "shrink")
    page.text(HEADER_ROW, 0, "The projection's tables run to the right, in the textbook's order.", "note")
    return panel, row


def _write_cell(page: Page, row: int, column: int, content: Content, value: float | str, *styles: str) -> None:
    if content is Plain.INPUT:
        page.value(row, column, value, *styles, "input")
    elif content is Plain.FACT:
        page.value(row, column, value, *styles)
    elif content is not None:
        page.formula(row, column, content, value, *styles)


def _write_block(page: Page, block: Block, layout: Layout, base: Row) -> float:
    """Returns its width."""
    total = 2.0
    for place, column in enumerate(block.columns, block.first):
        page.text(HEADER_ROW - 1, place, block.title if place == block.first else "", "band")
        page.text(HEADER_ROW, place, column.label, "header")
        page.tip(HEADER_ROW, place, column.meaning)
        values = column.values[base.first :].tolist()
        styles = (column.style, "key") if place == block.first else (column.style,)
        for number, content in enumerate(layout.cells(column, base)):
            _write_cell(page, FIRST_ROW + number, place, content, values[number], *styles)
        width = width_for(column.label, column.style, values)
        if place == block.last:  # a short block must still hold its title
            width = max(width, len(block.title) + 4 - total)
        page.sheet.set_column(place, place, width)
        total += width
    page.sheet.set_column(block.last + 1, block.last + 1, 2)
    return total
