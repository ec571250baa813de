"""How long a policy has been in its state."""

from dataclasses import replace

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.states.stages import Stage
from workbench.formulas.expressions import ZERO, Node, Number, apply, when
from workbench.formulas.facts import START, STEP
from workbench.formulas.names import YEARS_IN_STATE
from workbench.formulas.states import by_state
from workbench.formulas.steps import Amount, Frozen
from workbench.model.products import State

_BLANK = -1.0


def with_stays(lines: ContractLines) -> ContractLines:
    """Seeing `years_in_state`, and knowing which stages can be reached."""
    product, stages, first = lines.product, lines.stages, lines.stages.every[0].state
    gone = [stages.steps_gone(stage) for stage in stages.every]
    clock = lines.working("steps_in_state", by_state(Number(float(steps or 0)) for steps in gone))
    if product.remembers:
        entered_later = by_state(Number(float(stage.state != first)) for stage in stages.every)
        lines = replace(lines, reached=lines.working("is_reached", Frozen(clock + entered_later <= STEP)) > 0)
    if not any(YEARS_IN_STATE in formula.variables for formula in product.formulas_on_every_basis):
        return lines
    counted, since_issue = _counted(lines, clock), _since_issue(lines)
    years = by_state(
        counted if steps is not None else since_issue if stage.state == first else ZERO
        for stage, steps in zip(stages.every, gone, strict=True)
    )
    own, meaning = (
        lines.for_each_state("Time in state"),
        f"The years spent in the state, at the start of the {lines.period}.",
    )
    return lines.seeing(years_in_state=own.add(YEARS_IN_STATE, "Years in state", "factor", meaning, Frozen(years)))


def share_of_deaths_paid(lines: ContractLines, state: State) -> Node:
    """Of a survivor's deaths in a step, the share that fall within the product's limits after the first death.

    Each death is in the middle of its step on average. So in the step that straddles a limit, half are beyond it.
    """

    def beyond(years: float, stage: Stage) -> float:
        steps_apart = stage.clock + 1 if stage.state == state.key else 0
        return 0.5 if steps_apart == round(years * lines.per_year) else float(steps_apart > years * lines.per_year)

    def share(stage: Stage) -> Node:
        too_late = beyond(state.death_within, stage) if state.death_within else 0.0
        return Number((beyond(state.death_after, stage) if state.death_after else 1.0) - too_late)

    own = lines.about(state.key).table("Benefits")
    label, meaning = f"Share of deaths paid: {state.name}", "The share depends on the time since the first death."
    return own.probability("share_paid", label, meaning, Frozen(by_state(map(share, lines.stages.every))))


def _counted(lines: ContractLines, clock: Node) -> Node:
    """A stay that began before the valuation date also has the part of a step that its stage leaves out."""
    given = Amount(YEARS_IN_STATE)
    whole = apply("INT", given * lines.per_year + 1e-3)
    rest = given - whole / lines.per_year
    is_that_stay = (rest * lines.per_year > 1e-3) & (START > 0) & clock.equals(whole + STEP - START)
    return clock / lines.per_year + when(is_that_stay, rest, ZERO)


def _since_issue(lines: ContractLines) -> Node:
    """In a first state that cannot be entered again."""
    given = Amount(YEARS_IN_STATE, _BLANK)
    return when((START > 0) & (given >= 0), given + (STEP - START) / lines.per_year, STEP / lines.per_year)
