"""Whether the user's own lines fit together, and fit the product and its policies."""

from collections.abc import Iterable, Mapping

import numpy as np

from workbench.contracts.contract import contract_of, on_basis
from workbench.contracts.states.memory import carries_forward
from workbench.contracts.states.transitions import Transitions
from workbench.formulas.formula import Formula
from workbench.formulas.names import YEARS_IN_STATE, line_of
from workbench.inputs.checks.policies import PolicyRows
from workbench.model.bases import MATURITY, Basis, OwnLine
from workbench.model.line_sheets import AFTER_PROFIT, END, FUND, INSURER, OUTSIDE, POLICYHOLDER, START
from workbench.model.model import Settings
from workbench.model.products import Product
from workbench.problems import InputError, Log

_MOVED_BY_SCENARIOS = frozenset({"mortality_rate", "interest_rate"})


def check_lines(product: Product, settings: Settings, log: Log) -> bool:
    """Whether they are sound, on every basis that a run could use."""
    before = len(log.problems)
    for basis in product.bases(pricing=True):
        for row in basis.lines:
            _check_parties(row, product, basis, log)
        owners = {row.formula: row for row in basis.lines}
        states = _paid_at_start(product, basis)
        for formula in (*product.formulas, *basis.formulas):
            for steps, name in sorted(filter(lambda named: named[0] is not None, map(line_of, formula.variables))):
                if fault := _misuse(name, steps or 0, owners.get(formula), states.get(formula, ""), product, basis):
                    log.problem(formula.cell, f"'{formula.text}' {fault[0]}.", fault[1], (name, fault[1]))
        if len(log.problems) == before and any(map(_uses_new_names, (*product.formulas, *basis.formulas))):
            _check_circles(product, basis, settings, log)
    return len(log.problems) == before


def _paid_at_start(product: Product, basis: Basis) -> dict[Formula, str]:
    """The payments that go by the state in which a step starts, as a line with a State does. Gives that state."""
    annuities = {s.annuity: s.key for s in product.states if s.annuity and product.annuity_timing == "advance"}
    return annuities | {formula: row.state for row in basis.expenses if row.at_start for formula in row.own_formulas()}


def _uses_new_names(formula: Formula) -> bool:
    return any(
        line_of(name)[0] is not None or name in (*_MOVED_BY_SCENARIOS, "fund_return") for name in formula.variables
    )


def _check_parties(row: OwnLine, product: Product, basis: Basis, log: Log) -> None:
    funds = [*(fund.key for fund in basis.lines_at(FUND)), *[FUND] * product.has_fund]
    ending = {MATURITY, *(move.event for move in Transitions(product, basis).every if move.ends_policy)}

    def refuse(found: str, advice: str) -> None:
        log.problem(row.cell, f"The line '{row.name}' {found}.", advice, found)

    for party in sorted({row.payer, row.payee} - {"", INSURER, POLICYHOLDER, OUTSIDE}):
        if party not in funds:
            found = f"names the fund '{party}', which '{product.name}' does not have on the basis '{basis.name}'"
            refuse(found, "Declare the fund in a row whose When is fund.")
        elif row.when == AFTER_PROFIT:
            refuse(
                "comes after profit, when money can no longer move into or out of a fund",
                "Pay it to the policyholder. To accumulate it, add an after profit variable that uses PREV of itself.",
            )
        elif row.when in product.states_in_force and row.when not in ending:
            advice = "Make it a start row in that State, with IF(years_in_state = 0, ..., 0)."
            refuse(
                "moves money in a fund when a state is entered, but a fund can change only at the start or end of a "
                "step, or on exit",
                advice,
            )
        elif row.state and row.when in (START, END) and not _has_one_history(row.state, product):
            refuse(
                "would make a fund depend on the policy's whole history of transitions",
                "Pay it from or to the insurer.",
            )
        elif row.state and row.when not in (START, END):
            refuse(
                "moves money in a fund on exit from only one state, which is not supported",
                "Clear its State, or pay it from or to the insurer.",
            )
    is_timed = product.states and row.formula and YEARS_IN_STATE in row.formula.variables
    if is_timed and not row.state and not _can_differ_by_state(row, product, basis):
        refuse("uses years_in_state, but has no State", "In State, name the state that years_in_state refers to.")
    if row.when == FUND and product.has_net_premium and basis is product.reserving_basis:
        refuse(
            f"is a fund, so '{product.name}' cannot have net premium reserves",
            "Use zeroised or gross premium reserves.",
        )


def _has_one_history(state: str, product: Product) -> bool:
    """Whether a policy's state, and the time spent there, tell in which steps it has been in this state."""
    return product.states_in_force[state].is_final or all(
        other.is_final for name, other in product.states_in_force.items() if name != state
    )


def _has_one_path(product: Product) -> bool:
    """Whether that is so of every state, as for two lives or a policy that can be paid up."""
    return all(_has_one_history(state, product) for state in product.states_in_force)


def _can_differ_by_state(row: OwnLine, product: Product, basis: Basis) -> bool:
    """An event's row is shared by all its moves. What is carried forward cannot depend on a forgotten move."""
    return row.when in (START, END, AFTER_PROFIT) and (_has_one_path(product) or not carries_forward(product, basis))


def _misuse(
    name: str, steps_ago: int, user: OwnLine | None, state: str, product: Product, basis: Basis
) -> tuple[str, str] | None:
    """What is wrong, if anything, with a formula's use of a line.

    `user` is the row that the formula is in. `state` is its own, if it is a payment at the start of a step.
    """
    if name in (FUND, "funds"):
        return None
    if (used := next((row for row in basis.lines if row.key == name), None)) is None:
        found = f"uses the line '{name}', which '{product.name}' does not have on the basis '{basis.name}'"
        return found, "Add a row for it to Lines, or clear the Product or the Basis of its row."
    uses, is_event = f"uses the line '{used.name}'", used.when not in (FUND, START, END, AFTER_PROFIT)
    if used.state not in ("", user.state if user else state) and not (
        user and _can_differ_by_state(user, product, basis)
    ):
        return f"{uses}, which applies in one state only", "Use it only in a row that has the same State."
    if used.when == AFTER_PROFIT and (not user or user.when != AFTER_PROFIT):
        return (
            f"{uses}, which comes after profit and is left out of reserves",
            "Use it only in another row whose When is after profit.",
        )
    if steps_ago and used.when == AFTER_PROFIT and not _has_one_path(product):
        found = (
            f"{uses} in an earlier step, but that profit depends on a state that the policy may have left since then"
        )
        return found, "Base the row on this step's profit, or on a variable at the end."
    if steps_ago and is_event:
        return (
            f"{uses} in an earlier step, when it may not have applied",
            "Calculate it as a variable whose When is end.",
        )
    if steps_ago > 1 and used.state and not _has_one_history(used.state, product):
        return (
            f"{uses} more than a step ago, when the policy may have been in another state",
            "Look back one step only.",
        )
    if steps_ago or used.when == FUND or not user:
        return None
    advice = f"For its value in the previous step, type PREV({used.name})."
    if used is user:
        return "refers to itself", advice
    if basis.lines.index(used) > basis.lines.index(user):
        return f"{uses}, which is below it in row {used.cell.row}", f"Move that row up. {advice}"
    if used.when != user.when and (is_event or (used.when, user.when) == (END, START)):
        return f"{uses}, which is not known at that time in the step", advice if not is_event else "Repeat its formula."
    return None


def _check_circles(product: Product, basis: Basis, settings: Settings, log: Log) -> None:
    try:
        contract = contract_of(on_basis(product, basis), settings)
        for line in list(contract.lines.declared):
            contract.schedule.pass_of(line)
    except InputError as error:
        for problem in error.problems:
            log.problem(problem.cell, problem.found, problem.advice)


def check_openings(rows: PolicyRows, products: Iterable[Product]) -> None:
    """A blank opening value is zero for new business, and an error for business in force."""
    for code, product in enumerate(products):
        lines = [(row, basis) for basis in product.bases(pricing=True) for row in basis.lines]
        if not (
            needing := [row for row, basis in lines if row.when == FUND or row.key in product.lines_read_later(basis)]
        ):
            continue
        held = rows.policies.columns["product"].codes == code
        in_force = held & (rows.policies["duration_in_force"] > 1e-3)
        for row in needing:
            if row.opening is None and in_force.any():
                policy = rows.policies.name(int(in_force.argmax()))
                found = f"Opening is blank for '{row.name}', and policy {policy} is in force."
                advice = "Name the Policies column that holds its value at the valuation date, or type 0."
                rows.log.problem(row.opening_cell, found, advice, "blank opening")
            for name in sorted(row.built_up_columns):
                column = rows.policies.columns[name]
                found = f"{column.name} is blank for a policy in force, and it is the Opening of '{row.name}'."
                rows.refuse(in_force & (column.codes < 0), name, found, "Fill it in; type 0 for zero.")
                rows.policies = rows.policies.with_numbers(
                    name, np.where(held & (column.codes < 0), 0.0, column.numbers)
                )


def review_lines(uses: Mapping[Product, Iterable[Basis]], every_row: Iterable[OwnLine], log: Log) -> None:
    """Warns of rows that change nothing, and of charges that a scenario would move."""
    pairs = [(product, basis) for product, bases in uses.items() for basis in bases]
    for row in every_row:
        if not (applied := [(product, basis) for product, basis in pairs if row in basis.lines]):
            if row.state and not any(row.state in product.states_in_force for product in uses):
                log.warn(row.cell, "This row has no effect: no policy that it applies to can be in its State.")
            continue
        is_read = any(
            line_of(name)[1] == row.key
            for product, basis in applied
            for name in product.variables(basis)
            if name[0].isdigit()
        )
        if (
            row.when == FUND
            and not row.opening
            and not any(row.key in (other.payer, other.payee) for _, b in applied for other in b.lines)
        ):
            log.warn(
                row.cell,
                f"No row moves money into the fund '{row.name}'.",
                "Name the fund in the To column of a row.",
                "idle fund",
                row.name,
            )
        elif row.when != FUND and not row.payer and not is_read:
            advice = "If it is a cash flow, fill in From and To."
            log.warn(row.cell, f"Nothing uses the variable '{row.name}'.", advice, "unused variable", row.name)
        elif row.payer and not any(_happens(row, *pair) for pair in applied):
            found = f"The line '{row.name}' is never paid: there is no {row.when.replace('_', ' ')} on its basis."
            log.warn(row.cell, found, "Check its When, and the Decrements or Transitions.", "line never paid", row.name)
        if row.opening and row.when != FUND and not any(row.key in p.lines_read_later(b) for p, b in applied):
            found = f"The Opening of '{row.name}' has no effect, as no formula reads the line with PREV."
            log.warn(row.opening.cell, found, "Clear it.", "idle opening", row.name)
    for product, basis in pairs:
        _review_charges(product, basis, log)
        _review_allocation(product, basis, log)


def _review_allocation(product: Product, basis: Basis, log: Log) -> None:
    """With no Allocation, the built-in fund takes the whole premium. A line may be meant to do that instead."""
    if not product.has_fund or any(row.get("Allocation") for row in basis.charges):
        return
    own_funds = {fund.key for fund in basis.lines_at(FUND)}
    for row in basis.lines:
        if row.payer == INSURER and row.payee in own_funds and _uses_premium(row, basis):
            found = (
                f"The line '{row.name}' invests the premium in a fund of your own. But '{product.name}' is "
                f"{product.type} and has no Allocation, so the whole premium is also invested in the built-in fund."
            )
            advice = "If the product has only your own funds, make its Type conventional. If not, give its Allocation."
            log.warn(row.cell, found, advice, "invested twice", product.name)


def _uses_premium(row: OwnLine, basis: Basis) -> bool:
    """Directly, or through a row above it."""
    names = row.formula.variables if row.formula else frozenset()
    used = {line_of(name)[1] for name in names if line_of(name)[0] is not None}
    above = (other for other in basis.lines[: basis.lines.index(row)] if other.key in used)
    return not names.isdisjoint(("premium", "premium_due")) or any(_uses_premium(other, basis) for other in above)


def _happens(row: OwnLine, product: Product, basis: Basis) -> bool:
    transitions = Transitions(product, basis)
    return row.when in (START, END, AFTER_PROFIT, MATURITY) or any(
        row in transitions.lines(move) for move in transitions.every
    )


def _review_charges(product: Product, basis: Basis, log: Log) -> None:
    charges = [formula for row in basis.charges for formula in row.own_formulas()]
    charges += [row.formula for row in basis.lines if row.formula and row.payee == INSURER and row.payer != OUTSIDE]
    for formula in charges:
        for name in sorted(formula.variables & _MOVED_BY_SCENARIOS):
            found = f"This charge uses {name}, so another basis or a scenario changes the charge too."
            log.warn(
                formula.cell,
                found,
                "If the charge is fixed, give it its own table or rate.",
                "moving charge",
                formula.text,
            )
    unpaid = [state for state in product.states_in_force.values() if state.premiums_paid not in ("yes", "stopped")]
    for row in basis.lines if unpaid else ():
        if row.formula and "premium_due" in row.formula.variables and not row.state:
            found = (
                f"In '{unpaid[0].name}' premiums are waived, but the line '{row.name}' continues as if they were paid."
            )
            log.warn(row.cell, found, "If it should not, give the row a State.", "waived line", row.name)
