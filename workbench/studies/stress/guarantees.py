"""The profit test over many paths of fund growth, and what the guarantees cost."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Vector
from workbench.contracts.contract import Contract
from workbench.contracts.values.risks import guarantee_costs
from workbench.engine.choice import can_compile, repeated
from workbench.engine.projection import projections
from workbench.engine.run import run, sums_over_steps
from workbench.formulas.expressions import Column, Node, Scope, Variable
from workbench.formulas.fields import Field, Limits
from workbench.formulas.formula import Formula
from workbench.model.model import Inputs
from workbench.problems import ProblemLog, refusal
from workbench.studies.columns import as_priced, only, with_column
from workbench.studies.pricing.unknowns import MOST_AT_ONCE
from workbench.studies.stress.assumptions import TRIAL, find_stress, with_stress
from workbench.studies.study import Chart, ResultTable, Study

# Policies x paths. For monthly policies, either limit takes about ten minutes on two cores.
MOST_PROJECTIONS, MOST_WITH_NUMPY = 500_000_000, 20_000_000
PERCENTILES = (0.5, 1, 5, 25, 50, 75, 95)
_ANY_RETURN = Limits(-1, 1e15, "above -100%")


@dataclass(frozen=True, eq=False)
class OnPath(Node):
    """Fund growth as a yearly rate: the `mean`, if there is one, x the factor of each policy's path."""

    factors: Array  # a row for each step from the valuation date, a column for each path
    per_year: int
    mean: Node | None

    def evaluate(self, scope: Scope) -> Vector:
        since = np.round((scope.variables["time"] - scope.policies["duration_in_force"]) * self.per_year)
        step = np.clip(since, 0, len(self.factors) - 1).astype(np.int64)
        factor = self.factors[step, scope.policies[TRIAL].astype(np.int64)]
        growth: Vector = factor * (1 + self.mean.evaluate(scope) if self.mean else 1.0) - 1
        return growth

    @property
    def children(self) -> tuple[Node, ...]:
        return (Variable("time"), Column(TRIAL), Column("duration_in_force"), *([self.mean] if self.mean else []))


def _factors(inputs: Inputs, steps: int) -> Array:
    """Each step's growth factor on each path, raised to a year's worth."""
    settings, per_year = inputs.study_settings, inputs.settings.steps_per_year
    if own := settings.paths:
        yearly = (1 + own.returns.T) ** own.per_year
        if own.per_year > per_year:
            yearly = (1 + own.returns.T[: len(yearly) // 12 * 12]).reshape(-1, 12, yearly.shape[1]).prod(axis=1)
        factors = np.repeat(yearly, max(per_year // own.per_year, 1), axis=0)
        if len(factors) < steps:
            years, needed = len(factors) / per_year, steps / per_year
            found = f"The paths end after {years:g} years, and a policy runs for {needed:g}."
            raise refusal(own.cell, found, "Add columns.")
        return factors
    if settings.volatility is None:
        advice = "Give Fund volatility in Settings, or --volatility, or a Paths sheet."
        raise refusal(settings.cells["Fund volatility"], "There are no paths of fund growth.", advice)
    shocks = np.random.default_rng(settings.seed).standard_normal((steps, settings.path_count))
    lognormal: Array = np.exp(settings.volatility * np.sqrt(per_year) * shocks - settings.volatility**2 / 2)
    return lognormal


def _npvs_and_costs(contract: Contract) -> list[Node]:
    """The NPV, and the costs of the guarantees at maturity and on death."""
    return [contract.measures.present_value, *contract.extended(guarantee_costs)]


def guarantees(inputs: Inputs) -> Study:
    base = run(inputs)
    policies, cell = inputs.policies, inputs.study_settings.cells["Paths"]
    follow_paths = [product.earns_fund_growth(product.profit_basis) for product in inputs.products.values()]
    has_fund = np.array(follow_paths)[policies.columns["product"].codes]
    if not (funds := np.flatnonzero(has_fund)).size:
        found = "No policy has a fund that follows Fund growth."
        advice = "Guarantees are for unit-linked and accumulating policies, and for lines that use fund_return."
        raise refusal(policies.sheet, found, advice)
    priced = as_priced(base)
    cohorts = (projection.cohort for projection in projections(only(priced, funds), None))
    steps = max(int((cohort.steps - cohort.offsets).max()) for cohort in cohorts)
    factors = _factors(inputs, steps)
    paths = factors.shape[1]
    is_slow = paths * funds.size > MOST_WITH_NUMPY and (inputs.engine == "numpy" or not can_compile())
    if paths * funds.size > (most := MOST_WITH_NUMPY if is_slow else MOST_PROJECTIONS):
        found = f"{funds.size:,} policies on {paths:,} paths is more than {most:,} projections."
        raise refusal(cell, found, "Use fewer paths, or group the policies into model points.")

    def on_paths(formula: Formula | None, declared: Field) -> Formula | None:
        mean = formula.tree if formula and not inputs.study_settings.paths else None
        tree = OnPath(factors, inputs.settings.steps_per_year, mean)
        return Formula("on each path", tree, replace(declared, limits=_ANY_RETURN), formula.cell if formula else cell)

    varied = with_stress(priced, find_stress("Fund growth", inputs, cell), on_paths, reserves_move=False)
    figures, log, counts = np.zeros((3, paths)), ProblemLog(), policies["count"][funds]
    figures[0] = base.columns["npv"][~has_fund] @ policies["count"][~has_fund]
    for some in np.array_split(np.arange(paths), min(paths, 1 + funds.size * paths // MOST_AT_ONCE)):
        copies = with_column(only(varied, np.tile(funds, some.size)), TRIAL, some.astype(float).repeat(funds.size))
        each = sums_over_steps(repeated(copies, paths / some.size), _npvs_and_costs, log)
        figures[:, some] += (each.reshape(3, some.size, funds.size) * counts).sum(axis=2)
        log.raise_problems()
    one_path = sums_over_steps(only(priced, funds), _npvs_and_costs, log)[1:] @ counts
    frame = pd.DataFrame({"npv": figures[0], "maturity_guarantee": figures[1], "death_guarantee": figures[2]})
    summary = _summary(inputs, frame, [base.total["npv"], *one_path])
    return Study(base, [summary, _distribution(figures[0]), ResultTable("Paths", "", frame, {})])


def _summary(inputs: Inputs, frame: pd.DataFrame, on_one_path: list[float]) -> ResultTable:
    npvs, settings, root = np.sort(frame["npv"].to_numpy()), inputs.study_settings, np.sqrt(len(frame))
    labels = ("Mean NPV", "Cost of maturity guarantee", "Cost of death guarantee")
    rows = [
        (label, frame[name].mean(), frame[name].std() / root, one)
        for label, name, one in zip(labels, frame, on_one_path, strict=True)
    ]
    losing = float((npvs < 0).mean())
    rows.append(("Chance of loss, %", 100 * losing, 100 * np.sqrt(losing * (1 - losing)) / root, np.nan))
    others = {"Standard deviation of NPV": npvs.std(ddof=1)}
    others |= {f"NPV at percentile {level:g}": np.percentile(npvs, level) for level in PERCENTILES}
    others |= {f"Mean NPV in the worst {level}%": npvs[: max(len(npvs) * level // 100, 1)].mean() for level in (1, 5)}
    rows += [(label, value, np.nan, np.nan) for label, value in others.items()]
    table = pd.DataFrame(rows, columns=["measure", "value", "standard_error", "one_rate"])
    headings = {
        "measure": ("Measure", "text"),
        "value": ("Over the paths", "money"),
        "standard_error": ("Standard error", "money"),
        "one_rate": ("At the one growth rate", "money"),
    }
    if settings.paths:
        drawn = "of your own"
    else:
        drawn = f"lognormal, volatility {settings.volatility:.1%}, seed {settings.seed}"
    note = f"{len(frame):,} paths, {drawn}. A guarantee costs what is paid beyond the fund, discounted at Interest."
    return ResultTable("Guarantees", note, table, headings, has_blanks=True)


def _distribution(npvs: Array) -> ResultTable:
    rough = max(np.ptp(npvs) / 30, 1e-6 * np.abs(npvs).max(), 0.01)
    width = next(w for w in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough)) if w >= rough)
    edges = width * np.arange(np.floor(npvs.min() / width), np.floor(npvs.max() / width) + 2)
    counts = np.bincount((np.floor(npvs / width) - np.floor(npvs.min() / width)).astype(np.int64))
    frame = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "share": counts / npvs.size})
    style = "large money" if width >= 1 else "money"
    headings = {"from": ("NPV from", style), "to": ("To", style), "share": ("Share of paths", "percent")}
    chart = Chart("column", "from", ["share"], "Share of paths")
    note = "The whole portfolio, with every fund on the same path."
    return ResultTable("Distribution of NPV", note, frame, headings, chart)
