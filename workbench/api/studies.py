"""The studies, from Python. An argument that is left out is taken from the model's Settings.

`engine` has the same meaning as in `run`.
"""

from collections.abc import Iterable
from dataclasses import replace

from workbench.api.models import Model, with_arguments
from workbench.engine.choice import with_engine
from workbench.engine.run import run
from workbench.model.model import Inputs
from workbench.studies.capital import earnings
from workbench.studies.capital import ifrs17 as accounts
from workbench.studies.capital import solvency as solvency_two
from workbench.studies.experience import analysis as actual
from workbench.studies.experience import with_profits as bonuses
from workbench.studies.guarantees import simulation
from workbench.studies.pricing import price as pricing
from workbench.studies.stress import change
from workbench.studies.stress import scenarios as stresses
from workbench.studies.study import Study
from workbench.studies.values import alterations
from workbench.studies.values import policy_values as values

Numbers = Iterable[float] | float | str | None


def _with_options(model: Model, engine: str = "auto", **settings: object) -> Inputs:
    given = {name: value for name, value in settings.items() if value is not None}
    return with_engine(with_arguments(model, **given).inputs, engine)


def _listed(numbers: Numbers) -> str | None:
    if numbers is None or isinstance(numbers, str):
        return numbers
    return ", ".join(map(str, numbers)) if isinstance(numbers, Iterable) else str(numbers)


def _yes_no(answer: bool | None) -> str | None:
    return None if answer is None else "yes" if answer else "no"


def price(
    model: Model,
    *,
    margin: float | str | None = None,
    npv: float | str | None = None,
    irr: float | str | None = None,
    fund: float | str | None = None,
    solve_for: str | None = None,
    ages: Numbers = None,
    terms: Numbers = None,
    chance_of_loss: float | str | None = None,
    whole_product: bool | None = None,
    engine: str = "auto",
) -> Study:
    """Solve every policy for a target. The study's `results` are the profit test with the solved values.

    Give one of `margin`, `npv`, `irr` and `fund`. `solve_for` names what to change, if not the premium.
    `ages` and `terms` ask for a table of rates, and `chance_of_loss` for percentile premiums.
    With `whole_product`, all the policies of a product get one value, and the product as a whole meets the target.
    """
    model = with_arguments(model, target_margin=margin, target_npv=npv, target_irr=irr, target_fund=fund)
    options = {"rate_table_ages": _listed(ages), "rate_table_terms": _listed(terms)}
    options["whole_product"] = _yes_no(whole_product)
    return pricing.price(_with_options(model, engine, solve_for=solve_for, chance_of_loss=chance_of_loss, **options))


def stress(
    model: Model, *, sensitivities: bool = False, reserves_move: bool | None = None, engine: str = "auto"
) -> Study:
    """Run the Scenarios sheet. Also run the standard sensitivities, if you ask for them or there is no such sheet."""
    return stresses.stressed(
        run(_with_options(model, engine, reserves_move=_yes_no(reserves_move))), sensitivities=sensitivities
    )


def analysis_of_change(old: Model, new: Model) -> Study:
    """Explain the change in NPV from one model to another, one changed assumption at a time."""
    return change.analysis_of_change(old.inputs, new.inputs)


def guarantees(
    model: Model,
    *,
    volatility: float | str | None = None,
    paths: int | None = None,
    seed: int | None = None,
    reserves_follow: bool | None = None,
    engine: str = "auto",
) -> Study:
    """Run the model on `paths` lognormal paths of fund growth, or on the Paths sheet if no `volatility` is given.

    With `reserves_follow`, the reserves are recalculated from each path's fund, at every step.
    """
    follow = _yes_no(reserves_follow)
    inputs = _with_options(
        model, engine, fund_volatility=volatility, paths=paths, seed=seed, reserves_follow_paths=follow
    )
    if volatility is not None:
        inputs = replace(inputs, study_settings=replace(inputs.study_settings, paths=None))
    return simulation.guarantees(inputs)


def policy_values(
    model: Model,
    *,
    at: Numbers = None,
    continuous: bool | None = None,
    loss_above: float | str | None = None,
    euler_step: float | str | None = None,
) -> Study:
    """Value the policies in detail at every step, and at any other times listed in `at`.

    `loss_above` asks for the probability that the future loss exceeds that amount. `euler_step` asks for Euler's method
    with that step.
    """
    settings = {"value_at": _listed(at), "continuous_values": _yes_no(continuous)}
    return values.policy_values(_with_options(model, "auto", loss_above=loss_above, euler_step=euler_step, **settings))


def alter(model: Model) -> Study:
    """Calculate the cash value and the new terms for each row of the Alterations sheet."""
    return alterations.alterations(model.inputs)


def experience(model: Model, *, order: Iterable[str] | str | None = None) -> Study:
    """Mortality profit, the analysis of surplus and asset shares, from the Experience sheet."""
    listed = order if order is None or isinstance(order, str) else ", ".join(order)
    return actual.experience(_with_options(model, surplus_order=listed))


def with_profits(
    model: Model, *, payout: float | str | None = None, shareholder_share: float | str | None = None
) -> Study:
    """Payouts against asset shares, the bonus that a premium can support, and the shareholders' share."""
    return bonuses.with_profits(_with_options(model, payout=payout, shareholder_share=shareholder_share))


def capital(model: Model) -> Study:
    """The profit test of a model that has Required capital, with its distributable earnings year by year."""
    return earnings.capital(model.inputs)


def reinsurance(model: Model) -> Study:
    """The profit test of a reinsured model: gross, ceded and net, and what each treaty does."""
    return earnings.reinsurance(model.inputs)


def solvency(model: Model, *, regime: str | None = None, engine: str = "auto") -> Study:
    """Solvency II: the best-estimate liability, each life underwriting charge, the SCR and the risk margin."""
    return solvency_two.solvency(_with_options(model, engine, solvency_regime=regime))


def ifrs17(model: Model, *, engine: str = "auto") -> Study:
    """IFRS 17's general model for new business: each group at issue, and its expected revenue and profit."""
    return accounts.ifrs17(_with_options(model, engine))
