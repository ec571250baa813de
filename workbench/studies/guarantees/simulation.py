"""Runs each policy that has a fund on every path."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Integers, Mask
from workbench.contracts.contract import Contract
from workbench.contracts.values.risks import guarantee_costs
from workbench.engine.choice import MOST_STAGES_COMPILED, can_compile, repeated
from workbench.engine.groups import sign_of_npv
from workbench.engine.projection import projections
from workbench.engine.results import Results
from workbench.engine.run import run, sums_over_steps
from workbench.formulas.expressions import Node
from workbench.formulas.fields import Field, Limits
from workbench.formulas.formula import Formula
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Log, ProblemLog, refusal
from workbench.studies.capital.left_out import before_capital, before_reinsurance
from workbench.studies.columns import as_priced, only, with_column
from workbench.studies.guarantees import tables
from workbench.studies.guarantees.paths import OnPath, growth_factors
from workbench.studies.guarantees.reserves import about_reserves, follows, sums_with_following_reserves
from workbench.studies.pricing.unknowns import MOST_AT_ONCE
from workbench.studies.stress.assumptions import TRIAL, find_stress, sold, with_stress
from workbench.studies.study import ResultTable, Study, money, with_warnings

# Policies x paths. For monthly policies, either limit takes about ten minutes on two cores.
MOST_PROJECTIONS, MOST_WITH_NUMPY = 500_000_000, 20_000_000
_MOST_RESERVES_AT_ONCE = 20_000_000
_ANY_RETURN = Limits(-1, 1e15, "above -100%")


def _npvs_and_costs(contract: Contract) -> list[Node]:
    """The NPV, and the costs of the guarantees at maturity and on death."""
    return [contract.measures.present_value, *contract.extended(guarantee_costs)]


def guarantees(inputs: Inputs) -> Study:
    base, policies = run(inputs), inputs.policies
    products = [product for product in sold(inputs) if product.earns_fund_growth(product.profit_basis)]
    if not products:
        found = "No policy has a fund that follows Fund growth."
        advice = "Guarantees are for unit-linked and accumulating policies, and for lines that use fund_return."
        raise refusal(policies.sheet, found, advice)
    codes, every = policies.columns["product"].codes, inputs.products.values()
    funds = np.flatnonzero(has_fund := np.array([product in products for product in every])[codes])
    following = np.array([product in products and follows(product, inputs) for product in every])[codes[funds]]
    paths = _OnPaths(priced := only(as_priced(base), funds), following)

    means, errors = np.zeros((2, 3, len(policies)))
    means[0] = base.columns["npv"]
    means[:, funds], errors[:, funds], totals = paths.figures()
    totals[0] += np.bincount(codes, means[0] * policies["count"] * ~has_fund, len(every))[:, None]
    frame = pd.DataFrame(dict(zip(tables.FIGURES, totals.sum(axis=1), strict=True)))
    one_rate = sums_over_steps(priced, _npvs_and_costs, ProblemLog())[1:] @ priced.policies["count"]
    reserves = about_reserves(products, inputs)
    findings = [
        tables.summary(inputs, frame, [base.total["npv"], *one_rate], reserves),
        tables.by_product(base.products, totals[:, list(map(list(inputs.products).index, base.by_product))], reserves),
        tables.by_policy(base.policies, means, errors, reserves),
        tables.distribution(frame["npv"].to_numpy()),
        ResultTable("Paths", "", frame, {}),
    ]
    total = {"mean_npv" if name == "npv" else name: float(frame[name].mean()) for name in tables.FIGURES}
    outcome = int(sign_of_npv(total["mean_npv"], base.total["pv_premiums"]))
    headline = _headline(inputs, total, paths.count, outcome)
    study = Study(_told_if_idle(base, products), findings, total, headline=headline, outcome=outcome)
    return before_capital(before_reinsurance(study, "The costs of the guarantees", warn=True), "The NPVs")


def _headline(inputs: Inputs, total: dict[str, float], paths: int, outcome: int) -> str:
    word = {1: "Profitable", 0: "Breaks even", -1: "Not profitable"}[outcome]
    mean, cost = money(total["mean_npv"], inputs), money(total["maturity_guarantee"] + total["death_guarantee"], inputs)
    headline = f"{word} on average: the mean NPV over {paths:,} paths is {mean}."
    return f"{headline} The guarantees cost {cost} in all, before tax."


def _told_if_idle(base: Results, products: list[Product]) -> Results:
    log, settings = Log(), base.inputs.study_settings
    if settings.reserves_follow and all(product.reserves == "none" for product in products):
        found = "'Reserves follow paths' is yes, but no product with a fund holds reserves."
        log.warn(settings.cells["Reserves follow paths"], found, "See Reserves in Products.")
    return with_warnings(base, log)


class _OnPaths:
    """A model whose policies all have funds, on every path. Reserves are recalculated for those `following`."""

    def __init__(self, inputs: Inputs, following: Mask) -> None:
        settings, cell = inputs.study_settings, inputs.study_settings.cells["Paths"]
        steps, to_run, stages = np.zeros((3, len(following)), dtype=np.int64)
        for projection in projections(inputs, None):
            cohort, at = projection.cohort, projection.cohort.positions
            steps[at], to_run[at], stages[at] = (
                cohort.steps,
                cohort.steps - cohort.offsets,
                projection.contract.lines.states,
            )
        factors = growth_factors(inputs, int(to_run.max()))

        def on_paths(formula: Formula | None, declared: Field) -> Formula | None:
            tree = OnPath(
                factors, inputs.settings.steps_per_year, formula.tree if formula and not settings.paths else None
            )
            return Formula(
                "on each path", tree, replace(declared, limits=_ANY_RETURN), formula.cell if formula else cell
            )

        self.inputs = with_stress(inputs, find_stress("Fund growth", inputs, cell), on_paths, reserves_move=False)
        self.count, self.following = factors.shape[1], following
        # Reserves that follow need a projection for each step, and are held for each step and stage.
        most_stages = int(stages[following].max(initial=0))
        reserves = int(following.sum() * steps[following].max(initial=0)) * most_stages
        self._refuse_if_vast(reserves, most_stages)
        batches = max(following.size * self.count // MOST_AT_ONCE, reserves * self.count // _MOST_RESERVES_AT_ONCE)
        self.batches = np.array_split(np.arange(self.count), min(self.count, 1 + batches))

    def _refuse_if_vast(self, reserves: int, stages: int) -> None:
        size, inputs = self.following.size, self.inputs
        needed = self.count * (size + reserves)
        is_slow = needed > MOST_WITH_NUMPY and (
            inputs.engine == "numpy" or stages > MOST_STAGES_COMPILED or not can_compile()
        )
        if needed > (most := MOST_WITH_NUMPY if is_slow else MOST_PROJECTIONS):
            how = ", with reserves for each step," if reserves else ""
            found = f"Running {size:,} policies on {self.count:,} paths{how} needs more than {most:,} projections."
            advice = "Use fewer paths, or group the policies into model points."
            raise refusal(inputs.study_settings.cells["Paths"], found, advice)

    def figures(self) -> tuple[Array, Array, Array]:
        """By figure and policy: the means, and their standard errors. Then the totals by figure, product and path."""
        policies, log = self.inputs.policies, ProblemLog()
        codes, totals = policies.columns["product"].codes, np.zeros((3, len(self.inputs.products), self.count))
        first, sums, squares = np.zeros((3, 3, len(policies)))
        for some in self.batches:
            each = self._on(some, log)
            log.raise_problems()
            for code in np.unique(codes).tolist():
                totals[:, code, some] = np.einsum("fsp,p->fs", each, policies["count"] * (codes == code))
            # Measured from the first path, so that a small spread is not lost in the squares of large figures.
            first = first if some[0] else each[:, 0].copy()
            each -= first[:, None]
            sums, squares = sums + each.sum(axis=1), squares + np.einsum("fsp,fsp->fp", each, each)
        variances = np.maximum(squares - sums**2 / self.count, 0) / (self.count - 1)
        return first + sums / self.count, np.sqrt(variances / self.count), totals

    def _on(self, paths: Integers, log: Log) -> Array:
        """The results by figure, path and policy."""
        each = np.empty((3, paths.size, self.following.size))
        for chosen, add_up in ((~self.following, sums_over_steps), (self.following, sums_with_following_reserves)):
            if (places := np.flatnonzero(chosen)).size:
                copies = only(self.inputs, np.tile(places, paths.size))
                copies = repeated(
                    with_column(copies, TRIAL, paths.repeat(places.size).astype(float)), self.count / paths.size
                )
                each[:, :, places] = add_up(copies, _npvs_and_costs, log).reshape(3, paths.size, -1)
        return each
