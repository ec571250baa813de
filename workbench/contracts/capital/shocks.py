"""The shocks of Solvency II's standard formula for life underwriting risk, from Delegated Regulation 2015/35."""

from collections.abc import Callable, Mapping, Sequence

from workbench.formulas.expressions import Node, Number, apply, greater_of, lesser_of, total
from workbench.model.bases import DEATH, Decrement
from workbench.model.capital_sheets import INCEPTION, RECOVERY
from workbench.model.products import Product
from workbench.model.sheets import LAPSED, VOLUNTARY_EXITS
from workbench.problems import Log

LEFT_OUT = (
    "This is not a regulatory return. The SCR covers life underwriting risk alone. Market, default, revision and "
    "operational risk are left out, and so is the adjustment for tax."
)
DEATHS, LAPSES = "deaths", "lapses"
MASS_LAPSE, EXPENSE_RISE, EXTRA_INFLATION = 0.4, 0.1, 0.01

# For each shock: what it makes of each kind of yearly rate.
Shock = Mapping[str, Callable[[Node], Node]]
SHOCKS: dict[str, Shock] = {
    "mortality": {DEATHS: lambda rate: rate * 1.15},
    "longevity": {DEATHS: lambda rate: rate * 0.8},
    "catastrophe": {DEATHS: lambda rate: rate + 0.0015},
    "lapse up": {LAPSES: lambda rate: rate * 1.5},
    "lapse down": {LAPSES: lambda rate: greater_of(rate * 0.5, rate - 0.2)},
    "disability": {INCEPTION: lambda rate: rate * 1.25, RECOVERY: lambda rate: rate * 0.8},
    "first year's disability": {INCEPTION: lambda rate: rate * 1.35, RECOVERY: lambda rate: rate * 0.8},
}

RISKS = ("mortality", "longevity", "disability", "expense", "lapse", "catastrophe")
LAPSE_CHARGES = ("lapse_up", "lapse_down", "mass_lapse")
CHARGES = (*RISKS[:4], *LAPSE_CHARGES, RISKS[-1])
_CORRELATIONS = {
    -0.25: [("mortality", "longevity")],
    0.5: [("disability", "expense"), ("expense", "lapse")],
    0.25: [
        *(("mortality", other) for other in ("disability", "expense")),
        *(("longevity", other) for other in ("expense", "lapse")),
        *((other, "catastrophe") for other in ("mortality", "disability", "expense", "lapse")),
    ],
}


def kind_of(product: Product, name: str, rows: Sequence[Decrement]) -> str:
    """The kind of risk of a cause of exit or a transition, other than death. `name` is the name of either."""
    to = name.rpartition(">")[2]
    is_paid_up = to in product.states_in_force and product.states_in_force[to].stops_premiums
    risks = [row.risk for row in rows if row.risk]
    return risks[0] if risks else LAPSES if to in (*VOLUNTARY_EXITS, *LAPSED) or is_paid_up else ""


def warn_of_unshocked(product: Product, log: Log) -> None:
    """Warn if a charge is zero only because a cause or a transition has no kind of risk. That understates the SCR."""
    basis = product.profit_basis
    for cause, rows in basis.decrements.items():
        if cause != DEATH and not kind_of(product, cause, rows):
            name = cause.replace("_", " ")
            found = f"No Solvency II shock acts on the cause '{name}', so the SCR leaves out its risk."
            advice = (
                "If it is a lapse, name the cause surrender. If it is an illness, give it in Transitions with a Risk."
            )
            log.warn(rows[0].cell, found, advice, "unshocked cause", name)
    moves = {name: rows for name, rows in basis.transitions.items() if name.rpartition(">")[2] != DEATH}
    unmarked = [rows for name, rows in moves.items() if not kind_of(product, name, rows)]
    if unmarked and not any(row.risk for rows in moves.values() for row in rows):
        found = f"No transition of '{product.name}' has a Risk, so its disability charge is zero."
        advice = "Add a Risk column to Transitions, and type inception or recovery."
        log.warn(unmarked[0][0].cell, found, advice, "unshocked move", product.name)


def shocked(shock: Shock, kind: str, rate: Node, row: Decrement) -> Node:
    """The rate after a shock. A probability is capped at 1."""
    if kind not in shock:
        return rate
    return shock[kind](rate) if row.kind == "force" else lesser_of(shock[kind](rate), 1)


def combined(charges: Mapping[str, Node]) -> Node:
    """The SCR, from the charge for each of RISKS."""
    pairs = ((figure, *pair) for figure, pairs in _CORRELATIONS.items() for pair in pairs)
    crossed = (2 * correlation * charges[one] * charges[other] for correlation, one, other in pairs)
    return apply("SQRT", greater_of(total(*(charges[risk] * charges[risk] for risk in RISKS), *crossed), 0))


def worst_lapse(charges: Mapping[str, Node]) -> Node:
    return apply("MAX", *(charges[name] for name in LAPSE_CHARGES))


def scr_of(amounts: Mapping[str, float]) -> float:
    """The SCR, from the amount of each of CHARGES."""
    charges: dict[str, Node] = {name: Number(float(amount)) for name, amount in amounts.items()}
    scr = combined(charges | {"lapse": worst_lapse(charges)})
    assert isinstance(scr, Number), "An expression of numbers is calculated as it is built."
    return scr.value
