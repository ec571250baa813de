"""Warnings about the slips that are easily made in a contract with a fund."""

from workbench.model.bases import Basis
from workbench.model.products import Product
from workbench.problems import Log


def review_fund(product: Product, basis: Basis, log: Log) -> None:
    if product.type == "unit-linked" and not basis.charges:
        found = f"'{product.name}' has no charges on the basis '{basis.name}'."
        log.warn(product.cell, found, "Give it a row in Charges.", "no charges", product.name)
    for name, formula in product.benefits.items():
        uses_fund = formula.variables & {"fund", "opening_fund", "asset_share"}
        if ">" not in name and formula.constant != 0 and not uses_fund:
            found = f"{formula.field.name} '{formula.text}' does not use fund, and is all that is paid: "
            found += "the insurer keeps the fund."
            advice = "If that is not meant, type such as 101% * fund or MAX(sum_assured, fund)."
            log.warn(formula.cell, found, advice, "fund kept", formula.text)
