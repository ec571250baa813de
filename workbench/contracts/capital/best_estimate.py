"""The profit basis at the risk-free rate, which Solvency II and IFRS 17 both start from."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from workbench.contracts.account import expected_claims, solved_backwards
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.own_lines import Transfer
from workbench.contracts.payments.expenses import Weights
from workbench.formulas.expressions import BLANK, Node, total
from workbench.formulas.states import by_state
from workbench.formulas.steps import following
from workbench.model.bases import Basis
from workbench.model.products import Product
from workbench.problems import Log

if TYPE_CHECKING:
    from workbench.contracts.contract import Contract

BEST_ESTIMATE = "best estimate"


@lru_cache(maxsize=16)
def at_risk_free_rate(basis: Basis) -> Basis:
    rate = basis.risk_free_rate or basis.interest
    return replace(basis, interest=rate, fund_growth=rate, stands_for=basis)


def best_estimate(contract: "Contract") -> CashFlows:
    basis = at_risk_free_rate(contract.product.profit_basis)
    mortality = contract.timeline.lines.names["mortality_rate"]
    timeline = contract.timeline_on(basis, BEST_ESTIMATE, mortality_rate=mortality)
    return contract.cash_flows(timeline, chances=contract.cash.chances)


def value_of(
    lines: ContractLines, cash: CashFlows, name: str, about: tuple[str, str], at_start: Node, at_end: Node = BLANK
) -> Node:
    """The value at the start of each step of this outgo, in that and later steps. `about` is its label and meaning."""
    return lines.money(name, *about, solved_backwards(cash, -at_start, -at_end, following(lines.ref(name))))


def expenses_of(cash: CashFlows, weights: Weights, *, is_accumulated: bool = True) -> tuple[Node, Node]:
    """Some of the running expenses: those at the start of the step, and those that go with later payments."""
    rows, stages = cash.expense_rows, cash.lines.stages

    def at_start(number: int) -> Node:
        stage, annuity = stages.every[number], cash.in_advance(stages.every[number])
        own = rows.running(stage.state, pays=stages.pays_premiums(stage), weights=weights) if stage.alive else BLANK
        return own + rows.again(annuity.expense, weights) if annuity else own

    later = expected_claims(
        cash, lambda claim: rows.again(claim.payment.expense, weights) * (claim.accumulation if is_accumulated else 1)
    )
    return by_state(map(at_start, range(len(stages.every)))), later


def transfers_of(
    cash: CashFlows, amount: Callable[[Transfer], Node], *, is_accumulated: bool = True
) -> tuple[Node, Node]:
    """The total of some amount of each transfer: those at the start of the step, and the later ones."""
    at_start, at_end = (
        total(*(amount(t) for t in cash.timeline.transfers if t.at_start == early)) for early in (True, False)
    )
    on_events = expected_claims(
        cash, lambda claim: total(*map(amount, claim.payment.transfers)) * (claim.accumulation if is_accumulated else 1)
    )
    return at_start, at_end + on_events


def warn_of_fixed_growth(product: Product, log: Log) -> None:
    for row in product.profit_basis.lines:
        if row.is_return and row.formula and not row.formula.variables & {"fund_return", "interest_rate"}:
            found = f"The line '{row.name}' grows a fund at its own rate, and not at the risk-free rate."
            advice = "For Solvency II and IFRS 17, use fund_return in its formula."
            log.warn(row.formula.cell, found, advice, "fixed growth", row.name)
