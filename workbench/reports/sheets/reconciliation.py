"""Reconciles the rows of the policy file with the policies that were projected."""

from workbench.model.extract import Tally
from workbench.model.model import Inputs
from workbench.reports.page import Heading, Page

NOTE = "Amounts are multiplied by Count. Premiums are annual. Premiums that are solved for are not included."


def tallies(inputs: Inputs) -> dict[str, Tally]:
    read, left_out, projected = inputs.extract.reconcile(inputs.policies)
    return {"Read": read, **{f"Left out: {why}": tally for why, tally in left_out.items()}, "Projected": projected}


def in_words(inputs: Inputs) -> list[str]:
    return [
        f"{label}{';' if ':' in label else ':'} {rows:,} row{'' if rows == 1 else 's'}, count {count:,.10g}, "
        f"premium {premium:,.2f}, sum assured {sum_assured:,.2f}."
        for label, (rows, count, premium, sum_assured) in tallies(inputs).items()
    ]


def as_data(inputs: Inputs) -> dict[str, object]:
    def figures(tally: Tally) -> dict[str, float]:
        return dict(zip(("rows", "count", "premium", "sum_assured"), tally, strict=True))

    read, left_out, projected = inputs.extract.reconcile(inputs.policies)
    return {
        "read": figures(read),
        "left_out": [{"reason": why, **figures(tally)} for why, tally in left_out.items()],
        "projected": figures(projected),
        "columns": inputs.extract.origins,
    }


def has_much_to_reconcile(inputs: Inputs) -> bool:
    """If the model is one file and every row was run as typed, the totals on the Run record are enough."""
    return len(inputs.files) != 1 or bool(inputs.extract.origins) or len(tallies(inputs)) > 2


def write_reconciliation(page: Page, inputs: Inputs) -> None:
    page.heading("Reconciliation of the policies", NOTE)
    rows: list[list[object]] = [[label, *tally] for label, tally in tallies(inputs).items()]
    rows += [[f"{name} is from {origin}", *[None] * 4] for name, origin in inputs.extract.origins.items()]
    amounts = [Heading("Count", "plain"), Heading("Premium", "money"), Heading("Sum assured", "money")]
    page.table([Heading("Policies", width=60), Heading("Rows", "large money"), *amounts], rows, frozen=0)
