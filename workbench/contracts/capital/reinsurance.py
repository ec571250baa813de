"""Reinsurance: the share of a policy that each treaty takes, and the cash flows between the insurer and the
reinsurer.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from workbench.contracts.account import Ceded, expected_claims, per_policy_issued
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import PROJECTED
from workbench.contracts.capital.between_steps import death_benefit
from workbench.contracts.cash_flows import CashFlows, Claim
from workbench.contracts.own_lines import Transfer
from workbench.formulas.expressions import ALWAYS, BLANK, ONE, Node, greater_of, lesser_of, ratio, total
from workbench.formulas.formula import Formula
from workbench.formulas.lines import Occasion
from workbench.formulas.names import line_variable
from workbench.formulas.states import by_state, in_state
from workbench.formulas.steps import Amount, previous
from workbench.model.bases import DEATH
from workbench.model.capital_sheets import ORIGINAL_TERMS
from workbench.model.line_sheets import INSURER
from workbench.model.products import Treaty

_MOST_TIMES_CLAIMS = 50  # a missing % sign makes a Rate 100 times too high, and one per mille 1,000 times


class Cession(NamedTuple):
    """A treaty's terms for one policy. They are the same on every basis."""

    treaty: Treaty
    share: Node  # of the whole policy, fixed at issue
    rate: Node
    allowance: Node

    @property
    def share_of_reserve(self) -> Node:
        return self.share if self.treaty.type == ORIGINAL_TERMS else BLANK


class TreatyFlows(NamedTuple):
    """A treaty's cash flows per policy in force at the start of a step. Those at the end are not discounted."""

    premium: Node
    allowance: Node
    recovered_at_start: Node
    recovered_at_end: Node

    @property
    def at_start(self) -> Node:
        return self.allowance + self.recovered_at_start - self.premium


def _subject(treaty: Treaty) -> str:
    return f"treaty {treaty.name}"


def cessions(lines: ContractLines) -> list[Cession]:
    ceded: list[Cession] = []
    for treaty in lines.product.treaties:
        own = lines.about(_subject(treaty)).table(f"Reinsurance: {treaty.name}")
        share = _share(own.panel(f"Reinsurance: {treaty.name}"), treaty, 1 - total(*(one.share for one in ceded)))
        rate = own.assumption("rate", "Reinsurance rate", "probability", "Per year.", treaty.rate)
        meaning = "The share of its premium that the reinsurer pays back."
        ceded.append(
            Cession(
                treaty,
                share,
                rate,
                own.assumption("allowance_rate", "Allowance rate", "percent", meaning, treaty.allowance),
            )
        )
    return ceded


def _share(lines: ContractLines, treaty: Treaty, retained: Node) -> Node:
    def term(label: str, style: str, formula: Formula) -> Node:
        value = lines.formula(formula, ALWAYS)
        return lines.add(label.lower(), label, style, "This is taken from the treaty.", value, value)

    share, sum_assured = term("Share", "percent", treaty.share) if treaty.share else ONE, Amount("sum_assured")
    if treaty.retention or treaty.limit:
        above = sum_assured * retained
        above = greater_of(above - term("Retention", "money", treaty.retention), 0) if treaty.retention else above
        ceded = lesser_of(share * above, term("Limit", "money", treaty.limit)) if treaty.limit else share * above
        share = ratio(ceded, sum_assured)
    else:
        share *= retained
    return lines.add(
        "ceded_share",
        "Share ceded",
        "percent",
        "The share of the whole policy that is ceded. It is fixed at issue.",
        share,
        share,
    )


def treaty_flows(cash: CashFlows, cession: Cession, closing_reserve: Node) -> TreatyFlows:
    """`closing_reserve` is the one that a sum at risk is measured from."""
    title = f"Reinsurance: {cession.treaty.name}"
    lines = cash.lines.about(_subject(cession.treaty)).table_for_each_state(title)
    if cession.treaty.type == ORIGINAL_TERMS:
        premium, at_start, at_end = (cession.share * flow for flow in _whole_contract(cash))
    else:
        stages = lines.stages.every
        kept = by_state(lines.at_end_in(stage.state, closing_reserve) if stage.alive else BLANK for stage in stages)
        amount = cession.share * greater_of(death_benefit(cash) - kept - lines.funds, 0)
        meaning = (
            "The share ceded, multiplied by the excess of the death benefit over the closing reserve and any fund."
        )
        amount = lines.money("amount", "Amount reinsured", meaning, amount)
        premium, at_start = amount * cession.rate / lines.per_year, BLANK
        at_end = amount * expected_claims(cash, lambda claim: claim.accumulation, DEATH)
    premium = lines.money("premium", "Reinsurance premium", f"Paid at the start of the {lines.period}.", premium)
    allowance = lines.money("allowance", "Allowance", "Paid back by the reinsurer.", cession.allowance * premium)
    meaning = "The reinsurer's share of what is paid at the start, less that of any charges."
    at_start = lines.money("recovered_at_start", "Recovered at start", meaning, at_start)
    meaning = (
        f"The reinsurer's share of the expected claims, less that of any charges, at the end of the {lines.period}."
    )
    return TreatyFlows(premium, allowance, at_start, lines.money("recovered", "Recovered at end", meaning, at_end))


def _whole_contract(cash: CashFlows) -> tuple[Node, Node, Node]:
    """The premiums, and the other net outgo at the start and at the end. Expenses are the insurer's own."""
    at_start, at_end = ([t for t in cash.timeline.transfers if t.at_start == early] for early in (True, False))
    riders = total(*(transfer.premium for transfer in at_start))
    on_events = expected_claims(cash, _outgo_of)
    premium = cash.if_paying(cash.premiums.due) + riders
    return premium, cash.annuity_in_advance + riders - _gain(at_start), on_events - _gain(at_end)


def _gain(transfers: Sequence[Transfer]) -> Node:
    return total(*(one.to(INSURER) for one in transfers if not (one.row and one.row.is_insurers_own)))


def _outgo_of(claim: Claim) -> Node:
    return (claim.payment.cost - _gain(claim.payment.transfers)) * claim.accumulation


def ceded(cash: CashFlows, cession: Cession, flows: TreatyFlows, reserve: Node) -> Ceded:
    """What a treaty adds to the profit before tax."""
    share = cession.share_of_reserve
    lines = cash.lines.about(_subject(cession.treaty)).table_for_each_state(f"Reinsurance: {cession.treaty.name}")
    meaning = "The reinsurer's share of the reserve. The insurer earns no interest on it."
    opening = lines.money("opening_reserve", "Opening reserve ceded", meaning, share * previous(reserve))
    closing = lines.money("closing_reserve", "Closing reserve ceded", meaning, share * cash.expected(reserve))
    result = (flows.at_start - opening) * (1 + cash.interest) + flows.recovered_at_end + closing
    at_issue = lines.at_time_zero(by_state([share * in_state(reserve, 0), *[BLANK] * (lines.states - 1)]))
    result = lines.money(
        "result", "Result of the treaty", "The amount that the treaty adds to the profit before tax.", result, at_issue
    )
    if rate := cession.treaty.rate:
        is_dear = (
            PROJECTED & (flows.recovered_at_end > 0) & (flows.premium > _MOST_TIMES_CLAIMS * flows.recovered_at_end)
        )
        lines.guard(
            result, "warning", is_dear, rate.cell, partial(_too_dear, cession.treaty), "dear treaty", cession.rate
        )
    return Ceded(line_variable(f"Reinsurance: {cession.treaty.name}"), result)


def _too_dear(treaty: Treaty, at: Occasion) -> tuple[str, str]:
    found = f"The Rate of '{treaty.name}' is {at.figure:.4g} for policy {at.policy} in year {at.year}, "
    found += f"which is more than {_MOST_TIMES_CLAIMS} times the probability of death."
    return (
        found,
        "Rate is per 1 of the amount reinsured. If yours is per mille, divide it by 1000. If it is a percentage, type "
        "the % sign.",
    )


def treaty_values(cash: CashFlows, flows: Sequence[TreatyFlows], discount: Node) -> list[Node]:
    """Each step's part of the present values of all treaties' premiums, allowances and recoveries."""
    premiums, allowances, at_start, at_end = (
        per_policy_issued(cash.lines, total(*(own[place] for own in flows))) for place in range(4)
    )
    opening = previous(discount)
    return [premiums * opening, allowances * opening, at_start * opening + at_end * discount]
