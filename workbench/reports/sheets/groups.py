"""Totals by the columns that the user names, with the cells that lose money marked."""

from workbench.engine.results import Results
from workbench.model.grouping import Grouping
from workbench.reports.page import FIRST_ROW, Book, Heading, Page
from workbench.reports.sheets.listings import mark_losses
from workbench.reports.styles import NAVY, RED
from workbench.reports.wording import money_style

MOST_GROUPS, MOST_ACROSS = 2000, 40


def write_group(book: Book, results: Results, grouping: Grouping) -> None:
    totals, money = results.by(grouping), money_style(results)
    name = str(totals.index.name) + (f" by {grouping.width:g}" if grouping.width else "")
    page = book.page(f"Totals by {name}", NAVY)
    cut = f" Only the first {MOST_GROUPS:,} of {len(totals):,} groups are shown." if len(totals) > MOST_GROUPS else ""
    page.heading(f"Totals by {name}", f"The totals are weighted by Count. Losses are in red.{cut}")
    columns = {
        "count": Heading("Policies", "large money"),
        "premium": Heading("First-year premium", money),
        "npv": Heading("NPV", money),
        "pv_premiums": Heading("Present value of premiums", money),
        "margin": Heading("Profit margin", "percent"),
        "strain": Heading("New-business strain", money),
        "loss_making": Heading("Policies that make a loss", "large money"),
    }
    headings = [Heading(str(totals.index.name)), *columns.values()]
    rows = list(totals[list(columns)].head(MOST_GROUPS).itertuples(name=None))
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
