"""IFRS 17's general model: a policy's expected figures in each step. The study adds them up by group."""

from typing import TYPE_CHECKING

from workbench.contracts.account import expected_claims, flows_at_end, flows_at_start, net
from workbench.contracts.calendar import FIRST_STEP, PROJECTED
from workbench.contracts.capital.best_estimate import best_estimate, expenses_of, transfers_of, value_of
from workbench.contracts.capital.between_steps import between_steps, death_benefit
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.own_lines import Transfer, has_ended
from workbench.formulas.expressions import BLANK, ONE, ZERO, Node, apply, greater_of, is_nil, total, when
from workbench.formulas.facts import RUNNING, STEPS
from workbench.formulas.states import by_state, in_state, over_states
from workbench.formulas.steps import at_step, previous
from workbench.model.bases import Expense
from workbench.model.line_sheets import INSURER, OUTSIDE, POLICYHOLDER

if TYPE_CHECKING:
    from workbench.contracts.contract import Contract

FIGURES = (
    *("in_force", "rate", "units", "value", "risk_adjustment", "outgo_value"),
    *("outgo", "acquisition", "other_expenses", "interest", "cash_flow"),
)
_ROUNDING = 1e-12  # a policy that breaks even is not onerous


def _attributable(expense: Expense) -> tuple[Node, Node]:
    return (ONE, ONE) if expense.is_attributable else (BLANK, BLANK)


def _others(expense: Expense) -> tuple[Node, Node]:
    return (BLANK, BLANK) if expense.is_attributable else (ONE, ONE)


def _is_return(transfer: Transfer) -> bool:
    return OUTSIDE in (transfer.payer, transfer.payee) and (not transfer.row or transfer.row.is_return)


def _service(transfer: Transfer) -> Node:
    """What the insurer itself pays by one of the user's lines."""
    is_outgo = transfer.payer == INSURER and transfer.payee in (POLICYHOLDER, OUTSIDE) and not _is_return(transfer)
    return transfer.amount if is_outgo else BLANK


def _from_others(transfer: Transfer) -> Node:
    """The income from other parties to the insurer and the funds together."""
    return -transfer.to(POLICYHOLDER) - transfer.to(OUTSIDE)


class Measurement:
    """`by_step` holds figures for each policy issued. Balances are those at the start of the step."""

    def __init__(self, contract: "Contract") -> None:
        cash = self.cash = contract.extended(best_estimate)
        lines = self.lines = cash.lines.within("IFRS 17").table_for_each_state("IFRS 17")
        self.acquisition, other_initial = (cash.expense_rows.initial(weights) for weights in (_attributable, _others))
        other_start, other_end = expenses_of(cash, _others)
        income = (
            cash.if_paying(cash.premiums.due) + net(flows_at_start(lines, cash, initial_expenses=False)) + other_start
        )
        value = value_of(lines, cash, "value", ("", ""), -income, -net(flows_at_end(lines, cash)) - other_end)
        between = between_steps(cash, previous(contract.reserve))

        service_start, service_end = self._service_outgo(is_accumulated=True)
        service = service_start + self._service_outgo(is_accumulated=False)[1]
        outgo = value_of(lines, cash, "outgo", ("", ""), service_start, service_end)
        paid_start, paid_end = transfers_of(cash, lambda t: t.amount if t.payee == POLICYHOLDER else BLANK)
        paid_end += expected_claims(cash, lambda claim: claim.payment.benefit * claim.accumulation)
        pv_claims = value_of(lines, cash, "pv_claims", ("", ""), cash.annuity_in_advance + paid_start, paid_end)
        own = between.within(lines.scope).seeing(pv_claims=pv_claims).where(needed=PROJECTED & ~has_ended(lines))
        risk = own.amount("risk_adjustment", "", "", lines.basis.risk_adjustment)

        fulfilment = at_step(in_state(value + between.funds + risk + self.acquisition, 0), ZERO)
        self.is_onerous = fulfilment > _ROUNDING * at_step(in_state(outgo, 0), ZERO)
        returns = total(
            *transfers_of(cash, lambda t: _from_others(t) if _is_return(t) else BLANK, is_accumulated=False)
        )
        early = expected_claims(
            cash,
            lambda claim: (
                (claim.payment.outgo - cash.expense_rows.again(claim.payment.expense, _others))
                * (claim.accumulation - 1)
            ),
        )
        other_expenses = total(*expenses_of(cash, _others, is_accumulated=False))
        figures = {
            "in_force": ONE,
            "rate": cash.interest,
            "value": value + between.funds,
            "risk_adjustment": risk,
            "outgo_value": outgo,
            "outgo": service,
            "interest": (value + income) * cash.interest - early + returns,
            "other_expenses": other_expenses + when(FIRST_STEP, other_initial),
            "cash_flow": self._cash_flow() - when(FIRST_STEP, cash.initial_expenses),
            "units": self._coverage_units(),
        }
        in_force = contract.measures.in_force
        self.by_step = {name: over_states(in_force * figure, lines.states) for name, figure in figures.items()}
        self.by_step["acquisition"] = when(RUNNING, at_step(in_state(self.acquisition, 0), ZERO) / STEPS)

    def _service_outgo(self, *, is_accumulated: bool) -> tuple[Node, Node]:
        """Claims beyond any fund, and attributable expenses: at the start of the step, and later."""
        cash = self.cash
        claims = expected_claims(
            cash, lambda claim: greater_of(claim.payment.cost, 0) * (claim.accumulation if is_accumulated else 1)
        )
        expenses = expenses_of(cash, _attributable, is_accumulated=is_accumulated)
        of_lines = transfers_of(cash, _service, is_accumulated=is_accumulated)
        return cash.annuity_in_advance + expenses[0] + of_lines[0], claims + expenses[1] + of_lines[1]

    def _cash_flow(self) -> Node:
        """Premiums less whole benefits and running expenses, with no investment return."""
        cash = self.cash
        of_lines = transfers_of(cash, lambda t: BLANK if _is_return(t) else _from_others(t), is_accumulated=False)
        claims = expected_claims(cash, lambda claim: claim.payment.benefit + claim.payment.expense)
        return cash.if_paying(cash.premiums.due) + total(*of_lines) - cash.expenses - cash.annuity_in_advance - claims

    def _coverage_units(self) -> Node:
        lines = self.lines.where(needed=PROJECTED & ~has_ended(self.lines))
        if lines.product.coverage_units:
            return lines.amount("coverage_units", "", "", lines.product.coverage_units)
        return _usual_units(self.cash)


def _usual_units(cash: CashFlows) -> Node:
    """The death benefit, or else the largest annuity of any state, or else the maturity benefit."""
    lines, on_death = cash.lines, death_benefit(cash)
    formulas = [formula for name, formula in lines.product.benefits.items() if name.endswith("death")]
    if not is_nil(on_death) and (lines.product.has_any_fund or not formulas or any(f.constant != 0 for f in formulas)):
        return on_death
    if lines.product.pays_annuity:
        own = (
            lines.about(state.key).ref("annuity")
            for state in lines.product.states
            if state.annuity and not state.ends_policy
        )
        return apply("MAX", ZERO, cash.timeline.annuity, *own)
    benefits = cash.maturities.benefits
    return by_state(at_step(benefits[stage.state], STEPS - 1) if stage.alive else BLANK for stage in lines.stages.every)
