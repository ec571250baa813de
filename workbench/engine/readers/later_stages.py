"""A policy with very many stages cannot show them all. Its later stages are then shown together, as values."""

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.contract import Contract
from workbench.formulas.expressions import BLANK, Node
from workbench.formulas.lines import Line
from workbench.formulas.states import Term, Weighted, weighted
from workbench.formulas.steps import Frozen

LATER_STAGES = "later stages"
_MOST_STAGE_STEPS = 4000  # if a state remembers. Each takes some 25 cells
_MOST_STAGES = 250  # otherwise


def later_stages(lines: ContractLines, steps: int) -> frozenset[int]:
    """Those after the first of each state, if there are too many to show."""
    has_too_many = lines.states * steps > _MOST_STAGE_STEPS if lines.product.remembers else lines.states > _MOST_STAGES
    return frozenset(number for number, stage in enumerate(lines.stages.every) if stage.clock > 0 and has_too_many)


def with_later_stages_as_one(contract: Contract, node: Weighted, state: int, user: Line, later: frozenset[int]) -> Node:
    """The sum for one state, written out."""
    terms = node.terms(state)
    far = tuple(term for term in terms if term.source in later)
    if len(far) < 3:
        return node.written_out(terms)
    total = contract.extended(_total, node.figure, far, user, user.label(state))
    return node.written_out(term for term in terms if term.source not in later) + total


def _total(contract: Contract, figure: Node, terms: tuple[Term, ...], user: Line, label: str) -> Node:
    lines = contract.lines.within(LATER_STAGES).table("Later stages")
    value = Frozen(weighted(figure, [terms], lines.states))
    meaning = (
        f"The amount that {len(terms)} later stages add. It is a fixed value, and does not change if you edit the "
        "sheet."
    )
    opening = value if user.opening is user.expression else BLANK
    return lines.add(str(len(lines.declared)), f"{label}, from later stages", user.style, meaning, value, opening)
