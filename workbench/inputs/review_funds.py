"""Warnings about the slips that are easily made in a contract with a fund."""

from workbench.model.bases import Basis
from workbench.model.problems import Log
from workbench.model.products import Product


def review_fund(product: Product, basis: Basis, log: Log) -> None:
    if product.type == "unit-linked" and not basis.charges:
        log.warn(
            product.cell, f"'{product.name}' has no charges on the basis '{basis.name}'.", "Give it a row in Charges."
        )
    for name, formula in product.benefits.items():
        if (
            ">" not in name
            and formula.constant != 0
            and not formula.variables & {"fund", "opening_fund", "asset_share"}
        ):
            found = f"{formula.field.name} does not use fund, and is all that is paid: the insurer keeps the fund."
            log.warn(formula.cell, found, "If that is not meant, type such as 101% * fund or MAX(sum_assured, fund).")
