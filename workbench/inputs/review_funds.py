"""Warnings about the slips that are easily made in a contract with a fund."""

from workbench.model.bases import Basis
from workbench.model.expressions import Call, Number, Variable
from workbench.model.formula import Formula
from workbench.model.problems import Log
from workbench.model.products import Product


def _multiplies_fund(formula: Formula) -> bool:
    products = (node.arguments for node in formula.tree.walk() if isinstance(node, Call) and node.function == "*")
    return any(
        Variable("fund") in pair and any(isinstance(n, Number) and n.value >= 20 for n in pair) for pair in products
    )


def review_fund(product: Product, basis: Basis, log: Log) -> None:
    if product.type == "unit-linked" and not basis.charges:
        log.warn(
            product.cell, f"'{product.name}' has no charges on the basis '{basis.name}'.", "Give it a row in Charges."
        )
    for charge in (row.management_charge for row in basis.charges):
        if charge and (rate := charge.constant or 0) >= 0.1:
            log.warn(
                charge.cell, f"Management charge is {rate:.0%} a year.", f"If you mean {rate:g}%, type the % sign."
            )
    for name, formula in product.benefits.items():
        if (
            ">" not in name
            and formula.constant != 0
            and not formula.variables & {"fund", "opening_fund", "asset_share"}
        ):
            found = f"{formula.field.name} does not use fund, and is all that is paid: the insurer keeps the fund."
            log.warn(formula.cell, found, "If that is not meant, type such as 101% * fund or MAX(sum_assured, fund).")
        elif _multiplies_fund(formula):
            log.warn(
                formula.cell, f"{formula.field.name} is many times the fund.", "For a percentage, type the % sign."
            )
