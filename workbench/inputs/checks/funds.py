"""Warnings about the slips that are easily made in a contract with a fund."""

from workbench.formulas.names import line_of
from workbench.model.bases import Basis
from workbench.model.line_sheets import FUND
from workbench.model.products import Product
from workbench.problems import Log


def review_fund(product: Product, basis: Basis, log: Log) -> None:
    if product.type == "unit-linked" and not basis.charges and not basis.lines:
        found = f"'{product.name}' has no charges on the basis '{basis.name}'."
        log.warn(product.cell, found, "Give it a row in Charges.", "no charges", product.name)
    for name, formula in product.benefits.items():
        uses_fund = formula.variables & {"fund", "funds", "opening_fund", "asset_share"}
        uses_fund |= {name for name in formula.variables if line_of(name)[0] is not None}
        if ">" not in name and formula.constant != 0 and not uses_fund:
            found = f"{formula.field.name} '{formula.text}' does not use fund. It is the total amount paid, so "
            found += "the insurer keeps the fund."
            fund = "funds" if basis.lines_at(FUND) else "fund"
            advice = f"If that is not intended, use a formula such as 101% * {fund} or MAX(sum_assured, {fund})."
            log.warn(formula.cell, found, advice, "fund kept", formula.text)
