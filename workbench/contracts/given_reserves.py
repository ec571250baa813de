"""Reserves that the user gives, as a formula or a table."""

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.cash_flows import CashFlows
from workbench.formulas.expressions import ALWAYS, BLANK, ZERO, Node, Number, lesser_of, when
from workbench.formulas.facts import CONTINUES, START, STEP, STEP_IN_YEAR, STEPS
from workbench.formulas.formula import Formula
from workbench.formulas.names import VARIABLES
from workbench.formulas.states import by_state
from workbench.formulas.steps import Amount, Frozen, at_step

_WITHIN_YEAR = frozenset({"month", "time", "fund", "opening_fund", "premiums_paid"})


def goes_by_year(formula: Formula) -> bool:
    """Whether it gives year-end figures only."""
    return formula.variables <= VARIABLES.keys() - _WITHIN_YEAR


def given_reserves(cash: CashFlows, formula: Formula) -> tuple[Node, Node]:
    """Reserves that the user gives: at the end of each step, and at issue. None is held once nobody is alive."""
    lines = cash.timeline.lines.table("Reserves").seeing(bonuses=cash.timeline.closing_bonuses)
    closing, opening = dict[str, Node](), dict[str, Node]()
    for number, (name, state) in enumerate(cash.transitions.states.items()):
        own, source = lines.for_state(name).about(cash.transitions.subject(name)), state.reserve or formula
        label = f"Reserve as given: {state.name}" if lines.product.states else "Reserve as given"
        interpolates = lines.per_year > 1 and goes_by_year(source)
        only = CONTINUES & (lines.ends_year if interpolates else ALWAYS)
        needed = STEP + (lines.per_year if interpolates else 1) >= START  # for the reserve at the valuation date
        at_issue = BLANK if number else lines.at_time_zero(_given_at_issue(own, source))
        value = own.where(only, needed=needed).value("reserve_as_given", label, source)
        given = opening[name] = own.money(
            "reserve_as_given", label, "The reserve from the product's formula or table.", value, at_issue
        )
        each_step = _between_year_ends(lines, given, cash.maturities.costs[name]) if interpolates else given
        closing[name] = own.working("given_reserve", when(CONTINUES, lines.arrived(each_step)), given)
    states = [stage.state if stage.alive else "" for stage in lines.stages.every]
    return by_state(closing.get(s, BLANK) for s in states), by_state(opening.get(s, BLANK) for s in states)


def _given_at_issue(lines: ContractLines, formula: Formula) -> Node:
    premium = lines.names["initial_premium"]
    names: dict[str, Node] = dict.fromkeys(VARIABLES, ZERO)
    names |= {
        "duration": Number(-1.0),
        "age": Frozen(Amount("entry_age")),
        "premium": premium,
        "initial_premium": premium,
    }
    del names["calendar_year"]
    return lines.seeing(**names).formula(formula, ALWAYS)


def _between_year_ends(lines: ContractLines, given: Node, maturity_cost: Node) -> Node:
    """On a straight line. In the last year it runs to the cost of maturity."""
    start = STEP - STEP_IN_YEAR - 1
    end = lesser_of(start + lines.per_year, STEPS - 1)
    opening = at_step(given, start)
    closing = when(end.equals(STEPS - 1), at_step(maturity_cost, STEPS - 1), at_step(given, end))
    return when(lines.ends_year, given, opening + (closing - opening) * (STEP_IN_YEAR + 1) / Frozen(end - start))
