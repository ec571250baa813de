"""Solvency II's expense shock. Expenses change no other cash flow, so only their own values are needed."""

from workbench.contracts.account import solved_backwards
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import PAST, in_years
from workbench.contracts.capital.best_estimate import expenses_of, transfers_of, value_of
from workbench.contracts.capital.shocks import EXPENSE_RISE, EXTRA_INFLATION
from workbench.contracts.cash_flows import CashFlows
from workbench.formulas.expressions import BLANK, ONE, ZERO, Node, total, when
from workbench.formulas.steps import following, previous
from workbench.model.bases import VALUATION_DATE, Expense


def expense_charge(cash: CashFlows) -> Node:
    lines = cash.lines.table_for_each_state("Expense shock")
    of_lines = transfers_of(
        cash, lambda transfer: transfer.amount if transfer.row and transfer.row.is_expense else BLANK
    )
    outgo = map(total, expenses_of(cash, lambda expense: (ONE, ONE)), of_lines)
    every = value_of(lines, cash, "expense_value", ("Value of expenses", "With commission."), *outgo)
    running = (row for row in lines.basis.expenses if row.amount and row.when != "initial")
    years = dict.fromkeys(row.inflates_from for row in running if row.inflates_from)
    extra = total(*(_extra_inflation(lines.about(f"from {year}"), cash, year) for year in years))
    return EXPENSE_RISE * every + (1 + EXPENSE_RISE) * extra


def _extra_inflation(lines: ContractLines, cash: CashFlows, year: int) -> Node:
    """The cost of one more point of inflation from the start of each step, on amounts that inflate from this year.

    The amounts are valued with that point added since the valuation date. The part before the step is divided out.
    """
    yearly = cash.lines.ref("expense_inflation") if lines.basis.expense_inflation else BLANK
    rise = when(
        PAST | ~in_years(year, None), ONE, ((1 + yearly + EXTRA_INFLATION) / (1 + yearly)) ** (1 / lines.per_year)
    )
    common, meaning = (
        lines.table("Expense shock"),
        "The effect of one more percentage point of inflation since the valuation date.",
    )
    so_far = previous(
        common.add("extra", "Extra inflation", "factor", meaning, previous(lines.ref("extra")) * rise, ONE)
    )
    applied, moves_each_step = so_far, lines.per_year == 1 or year == VALUATION_DATE
    if not moves_each_step:
        applied = when(lines.starts_year, so_far, previous(lines.ref("applied")))
        applied = common.add(
            "applied",
            "Extra inflation applied",
            "factor",
            "The extra inflation up to the last policy anniversary.",
            applied,
            ONE,
        )

    def inflating(expense: Expense) -> tuple[Node, Node]:
        return ONE if expense.inflates_from == year else BLANK, BLANK

    at_start, at_end = expenses_of(cash, inflating)
    plain = value_of(
        lines,
        cash,
        "plain",
        ("Value of amounts that inflate", "The present value with the expense inflation of the basis."),
        at_start,
        at_end,
    )
    about = ("The same, with extra inflation", "The extra inflation starts at the valuation date.")
    raised = value_of(lines, cash, "raised", about, at_start * applied, at_end * applied)
    if moves_each_step:
        return raised / so_far - plain
    later = when(lines.ends_year, ZERO, following(lines.ref("this_year")))
    meaning, rest = (
        "These amounts do not increase until the next policy anniversary.",
        solved_backwards(cash, -at_start, -at_end, later),
    )
    rest = lines.money("this_year", "Of which in this policy year", meaning, rest)
    return (raised - rest * applied) / so_far + rest - plain
