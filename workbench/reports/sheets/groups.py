"""Totals by the columns that the user names, with the cells that lose money marked."""

from workbench.engine.results import Results
from workbench.model.grouping import Grouping
from workbench.reports.page import FIRST_ROW, Book, Heading, Page
from workbench.reports.sheets.listings import mark_losses
from workbench.reports.styles import NAVY, RED
from workbench.reports.wording import money_style
from workbench.studies.study import ResultTable

MOST_GROUPS, MOST_ACROSS = 2000, 40


def group_table(results: Results, grouping: Grouping) -> ResultTable:
    totals, money = results.by(grouping), money_style(results)
    name = str(totals.index.name) + (f" by {grouping.width:g}" if grouping.width else "")
    headings = {
        "group": (str(totals.index.name), "text"),
        "count": ("Policies", "large money"),
        "premium": ("First-year premium", money),
        "npv": ("NPV", money),
        "pv_premiums": ("Present value of premiums", money),
        "margin": ("Profit margin", "percent"),
        "strain": ("New-business strain", money),
        "loss_making": ("Policies that make a loss", "large money"),
    }
    frame = totals.rename_axis("group").reset_index()[list(headings)]
    return ResultTable(f"Totals by {name}", "The totals are weighted by Count.", frame, headings)


def write_group(book: Book, results: Results, grouping: Grouping) -> None:
    table = group_table(results, grouping)
    page, count = book.page(table.name, NAVY), len(table.frame)
    cut = f" Only the first {MOST_GROUPS:,} of {count:,} groups are shown." if count > MOST_GROUPS else ""
    page.heading(table.name, f"{table.note} Losses are in red.{cut}")
    headings = [Heading(label, style) for label, style in table.headings.values()]
    rows = list(table.frame.head(MOST_GROUPS).itertuples(index=False, name=None))
    page.table(headings, rows)
    mark_losses(page, headings, len(rows))


def write_cells(page: Page, results: Results) -> None:
    """The margin, with the first grouping down the side and the second across the top."""
    margins = results.by(*results.inputs.group_by[:2])["margin"]
    down, across = margins.index.names
    table = margins[margins.index.get_level_values(1).isin(margins.index.get_level_values(1).unique()[:MOST_ACROSS])]
    shown = table.unstack().head(MOST_GROUPS)
    cut = " Not every group is shown." if shown.count().sum() < margins.count() else ""
    page.heading(f"Profit margin by {down} and {across}", f"Cells that lose money are shaded red.{cut}")
    headings = [Heading(str(down)), *(Heading(str(name), "percent", group=str(across)) for name in shown.columns)]
    page.table(headings, list(shown.itertuples(name=None)))
    loss = page.book.book.add_format({"font_color": RED, "bg_color": "#F9D6D3"})
    rule = {"type": "cell", "criteria": "<", "value": -1e-9, "format": loss}
    page.sheet.conditional_format(FIRST_ROW, 1, FIRST_ROW + len(shown) - 1, len(shown.columns), rule)
