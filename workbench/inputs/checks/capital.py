"""What cannot go with reinsurance or capital, and what may not be meant."""

from collections.abc import Iterable

import numpy as np

from workbench.contracts.capital.best_estimate import warn_of_fixed_growth
from workbench.formulas.formula import MOST_POLICIES_NAMED
from workbench.formulas.policies import Policies
from workbench.inputs.sheets.records import Record
from workbench.model.bases import DEATH
from workbench.model.capital_sheets import RISK_PREMIUM, SOLVENCY_II
from workbench.model.products import Product
from workbench.problems import Log


def check_capital(record: Record, product: Product) -> None:
    log, before = record.context.log, len(record.context.log.problems)
    has_one_claim = product.lives != "second death" and not product.depends_on_who_dies_first
    for treaty in (treaty for treaty in product.treaties if treaty.type == RISK_PREMIUM and not has_one_claim):
        found = f"What '{product.name}' pays depends on which of two lives dies, so it has no one sum at risk."
        log.problem(treaty.cell, found, "Reinsure it on original terms, or name another Product.")
    if product.reserves == SOLVENCY_II and any(map(product.sees_reserves, product.bases(pricing=True))):
        found = f"'{product.name}' uses reserve in a formula, and Solvency II reserves would depend on that in turn."
        record.refuse("Reserves", found, "Give that benefit or rate a formula that does not use the reserve.")
    record.sound &= len(log.problems) == before


def require_sums_to_cede(product: Product, policies: Policies, log: Log) -> None:
    for treaty in (treaty for treaty in product.treaties if treaty.retention or treaty.limit):
        for index in np.flatnonzero(np.isnan(policies["sum_assured"]))[:MOST_POLICIES_NAMED].tolist():
            found = f"Sum assured is blank, and the treaty '{treaty.name}' ({treaty.cell.within_file}) needs it."
            log.problem(policies.cell(index, "sum_assured"), found, "Fill it in, or give only a Share.", "needed")


def review_capital(products: Iterable[Product], settings: Record, log: Log) -> None:
    products = list(products)
    for product in products:
        pays_on_death = product.has_any_fund or any(name.endswith(DEATH) for name in product.benefits)
        pays_on_death |= bool(product.profit_basis.lines_at(DEATH))
        for treaty in (treaty for treaty in product.treaties if treaty.type == RISK_PREMIUM and not pays_on_death):
            found = f"'{product.name}' pays nothing on death, so the treaty '{treaty.name}' has no effect on it."
            log.warn(treaty.cell, found, "Name the products that it is for.", "idle treaty", product.name)
        if product.uses_solvency_two:
            warn_of_fixed_growth(product, log)
    for basis in dict.fromkeys(product.profit_basis for product in products):
        users = [product for product in products if product.profit_basis.name == basis.name]
        if basis.interest_on_capital and not any(product.required_capital for product in users):
            found = f"Nothing uses Interest on capital on the basis '{basis.name}'."
            log.warn(basis.interest_on_capital.cell, found, "Give a product a Required capital.", "idle capital rate")
    is_carried = str(settings.entry("Tax losses").value).casefold().startswith("carried")
    if is_carried and not any(product.profit_basis.tax_rate for product in products):
        log.warn(settings.entry("Tax losses").cell, "Tax losses has no effect, as there is no Tax rate.")
    if settings.given("Loss relief limit") and not is_carried:
        found = "Loss relief limit has no effect, as losses are relieved at once."
        log.warn(settings.entry("Loss relief limit").cell, found, "Set Tax losses to carried forward.")
