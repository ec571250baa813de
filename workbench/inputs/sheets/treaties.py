"""The Reinsurance sheet."""

from collections.abc import Mapping

from workbench.formulas.names import key
from workbench.inputs.layout.sheet import Sheet
from workbench.inputs.sheets.records import Context, Record, records_of
from workbench.inputs.sheets.scope import named_product
from workbench.model.capital_sheets import REINSURANCE, RISK_PREMIUM
from workbench.model.products import Treaty


class Treaties:
    """`products` gives each product's name by its key."""

    def __init__(self, sheets: Mapping[str, Sheet], products: Mapping[str, str], context: Context) -> None:
        self.rows: list[tuple[str, Treaty]] = []
        for record in records_of(sheets, REINSURANCE, context):
            product = named_product(record, "Product", products)
            treaty = _treaty(record, product)
            for own, earlier in self.rows:
                if key(earlier.name) == key(treaty.name) and (own == product or not own or not product):
                    found = f"Row {earlier.cell.row} already gives the treaty '{earlier.name}' for this product."
                    record.refuse("Treaty", found, "Give each treaty its own name, or each row its own Product.")
            self.rows += [(product, treaty)] if record.sound else []

    def of(self, product: str) -> tuple[Treaty, ...]:
        return tuple(treaty for own, treaty in self.rows if own in ("", product))


def _treaty(record: Record, product: str) -> Treaty:
    name = record.text("Treaty")
    record.set_scope({"Treaty": name, "Product": product or "all products"})
    kind = record.choice("Type")
    share, retention, limit, rate, allowance = map(record.formula, ("Share", "Retention", "Limit", "Rate", "Allowance"))
    if record.sound and kind == RISK_PREMIUM and not rate:
        record.refuse(
            "Rate",
            f"The risk premium treaty '{name}' has no Rate.",
            "Fill it in, for example as 80% of a mortality table.",
        )
    elif record.sound and rate and kind != RISK_PREMIUM:
        found = f"'{name}' is on original terms, so the reinsurer takes a share of the premium and has no Rate."
        record.refuse("Rate", found, "Clear it, or make the Type risk premium.")
    if not (share or retention or limit):
        advice = "If that is intended, type a Share of 100%."
        record.warn(
            "Share",
            f"'{name}' has no Share, Retention or Limit, so the whole risk is ceded.",
            advice,
            "all ceded",
            name,
        )
    if rate and rate.variables & {"mortality_rate", "interest_rate"}:
        found = f"The Rate of '{name}' uses a rate of the basis, so a scenario or a shock changes the treaty too."
        record.warn(
            "Rate",
            found,
            "A treaty's rates are normally fixed. Use the name of their table instead.",
            "moving treaty",
            name,
        )
    _review_amounts(record, name, *(term.constant if term else None for term in (retention, limit)))
    return Treaty(record.cell, name, kind, share, retention, limit, rate, allowance)


def _review_amounts(record: Record, name: str, retention: float | None, limit: float | None) -> None:
    for field, amount in (("Retention", retention), ("Limit", limit)):
        if amount and amount <= 1:
            found = f"The {field} of '{name}' is {amount:g}, which is read as an amount of sum assured."
            record.warn(
                field, found, "To cede a percentage of each policy, type it under Share.", f"small {field}", name
            )
    if retention and limit and limit < retention:
        found = f"The Limit of '{name}' is below its Retention, so it cedes at most {limit:,.0f} "
        found += f"above the first {retention:,.0f}."
        advice = "If that is not intended, check that the two have not been swapped."
        record.warn("Limit", found, advice, "low limit", name)
