"""A policy later in its life, with all that it is expected to have built up by then."""

from dataclasses import dataclass, replace

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Vector
from workbench.contracts.contract import ASSET_SHARE
from workbench.formulas.expressions import Node, Scope, Variable
from workbench.formulas.formula import Formula
from workbench.formulas.steps import Key, Ref
from workbench.model.bases import Basis, OwnLine
from workbench.model.line_sheets import FUND, LINES
from workbench.model.model import Inputs
from workbench.studies.columns import only, with_column
from workbench.studies.values.valuation import Valuation


@dataclass(frozen=True, eq=False)
class Recorded(Node):
    """A line's value at issue and in each step."""

    values: Array
    step: Variable  # counted from 1

    def evaluate(self, scope: Scope) -> Vector:
        return self.values.take(np.asarray(self.step.evaluate(scope), dtype=np.int64), mode="clip")

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.step,)


def in_force_after(inputs: Inputs, valuation: Valuation, steps: Integers) -> Inputs:
    """A copy of the model's one policy for each number of steps gone. `valuation` says what it has by then."""
    timeline, product = valuation.contract.timeline, valuation.product.name
    lines = {"current_fund": timeline.lines.names[FUND], "accrued_bonuses": timeline.closing_bonuses}
    lines |= {"current_asset_share": ASSET_SHARE} if valuation.product.pays_asset_share else {}
    copies = only(inputs, np.zeros(steps.size, dtype=np.int64))
    for column, line in lines.items():
        copies = with_column(copies, column, np.append(0.0, valuation.line(line))[steps])
    copies = with_column(copies, "duration_in_force", steps / valuation.per_year)
    if not valuation.product.own_rules:
        return copies
    old = copies.products[product]
    roles = (old.profit_basis, old.pricing_basis, old.reserving_basis)
    profit, pricing, reserving = map({basis: _with_history(basis, valuation) for basis in roles}.__getitem__, roles)
    new = replace(old, profit_basis=profit, pricing_basis=pricing, reserving_basis=reserving)
    return replace(copies, products={**copies.products, product: new})


def _with_history(basis: Basis, valuation: Valuation) -> Basis:
    known = {row.key for row in valuation.product.profit_basis.lines}
    step = Variable("month" if valuation.per_year > 1 else "year")

    def recorded(row: OwnLine) -> OwnLine:
        values = valuation.projection.rows(Ref(Key("", row.key, "")))[:, 0]
        return replace(row, opening=Formula("as projected", Recorded(values, step), LINES["Opening"], row.cell))

    return replace(basis, lines=tuple(recorded(row) if row.key in known else row for row in basis.lines))
