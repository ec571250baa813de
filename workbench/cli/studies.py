"""The commands of the studies. An option that is left out is taken from the model's Settings."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import workbench
from workbench.cli.problems import reporting_problems, stop_at_warnings
from workbench.cli.reporting import (
    AsJson,
    Engine,
    EngineName,
    Html,
    Inputs,
    Memo,
    Output,
    Products,
    Strict,
    Template,
    report_on,
)


def price(
    inputs: Inputs,
    margin: Annotated[str | None, typer.Option(metavar="RATE", help="The target margin, such as 5%.")] = None,
    npv: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="Or the target NPV, of a policy or a whole product.")
    ] = None,
    irr: Annotated[str | None, typer.Option(metavar="RATE", help="Or the target IRR.")] = None,
    fund: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="Or the target fund at the end of the term.")
    ] = None,
    solve_for: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to solve for, if not the premium, such as Allocation.")
    ] = None,
    ages: Annotated[
        str | None, typer.Option(metavar="LIST", help="Entry ages for a table of rates, such as 30,40,50.")
    ] = None,
    terms: Annotated[
        str | None, typer.Option(metavar="LIST", help="Policy terms for the table of rates, such as 10,20.")
    ] = None,
    chance_of_loss: Annotated[
        str | None, typer.Option(metavar="RATE", help="The probability of loss, for percentile premiums.")
    ] = None,
    whole_product: Annotated[
        bool | None,
        typer.Option("--whole-product/--each-policy", help="Find one value for all the policies of each product."),
    ] = None,
    product: Products = None,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
    engine: Engine = EngineName.auto,
) -> None:
    """Find the premium, or another input, that meets a target."""
    study = partial(workbench.price, margin=margin, npv=npv, irr=irr, solve_for=solve_for, ages=ages, terms=terms)
    study = partial(study, fund=fund, chance_of_loss=chance_of_loss, whole_product=whole_product, engine=engine)
    report_on(inputs, output, as_json, strict, study, "price", Memo(html, template), product)


def stress(
    inputs: Inputs,
    sensitivities: Annotated[
        bool, typer.Option("--sensitivities", help="Run the standard sensitivities as well as any scenarios.")
    ] = False,
    reserves_move: Annotated[
        bool | None, typer.Option("--reserves-move/--reserves-stay", help="Whether the reserving basis is stressed.")
    ] = None,
    product: Products = None,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
    engine: Engine = EngineName.auto,
) -> None:
    """Run the Scenarios sheet, or the standard sensitivities."""
    study = partial(workbench.stress, sensitivities=sensitivities, reserves_move=reserves_move, engine=engine)
    report_on(inputs, output, as_json, strict, study, "stress", Memo(html, template), product)


def change(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier model: a workbook or a folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later version of the model.")],
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
) -> None:
    """Explain the change in NPV between two models, step by step."""

    def study(model: "workbench.Model") -> "workbench.Study":
        from workbench.reports.saving import check_target

        before = workbench.load(old)
        if output:
            check_target(output, ".xlsx", (file.location for file in before.inputs.files))
        return workbench.analysis_of_change(before, model)

    report_on([new], output, as_json, strict, study, "change", Memo(html, template))


def guarantees(
    inputs: Inputs,
    volatility: Annotated[
        str | None, typer.Option(metavar="RATE", help="The yearly volatility of fund growth, such as 15%.")
    ] = None,
    paths: Annotated[int | None, typer.Option(help="The number of paths to simulate.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same paths.")] = None,
    reserves_follow: Annotated[
        bool | None,
        typer.Option(
            "--reserves-follow/--reserves-stay", help="Whether to recalculate the reserves from each path's fund."
        ),
    ] = None,
    product: Products = None,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
    engine: Engine = EngineName.auto,
) -> None:
    """Find the cost of guarantees by simulating fund growth."""
    study = partial(workbench.guarantees, volatility=volatility, paths=paths, seed=seed, engine=engine)
    report_on(
        inputs,
        output,
        as_json,
        strict,
        partial(study, reserves_follow=reserves_follow),
        "guarantees",
        Memo(html, template),
        product,
    )


def values(
    inputs: Inputs,
    at: Annotated[
        str | None, typer.Option(metavar="LIST", help="Extra times to value at, in years, such as 2.8,6.5.")
    ] = None,
    continuous: Annotated[bool, typer.Option("--continuous", help="Also solve Thiele's equation.")] = False,
    loss_above: Annotated[
        str | None,
        typer.Option(metavar="AMOUNT", help="Give the probability that the future loss exceeds this amount."),
    ] = None,
    euler_step: Annotated[
        str | None, typer.Option(metavar="YEARS", help="The step for Euler's method, in years, such as 1/12.")
    ] = None,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
) -> None:
    """Give the policy values of the policies in detail."""
    study = partial(workbench.policy_values, at=at, continuous=continuous or None)
    study = partial(study, loss_above=loss_above, euler_step=euler_step)
    report_on(inputs, output, as_json, strict, study, "values", Memo(html, template))


def alter(
    inputs: Inputs,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
) -> None:
    """Calculate the Alterations sheet's cash values and terms."""
    report_on(inputs, output, as_json, strict, workbench.alter, "alterations", Memo(html, template))


def experience(
    inputs: Inputs,
    order: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="The order of the sources of surplus, such as expenses,mortality,interest."),
    ] = None,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
) -> None:
    """Give mortality profit, surplus and asset shares."""
    report_on(
        inputs, output, as_json, strict, partial(workbench.experience, order=order), "experience", Memo(html, template)
    )


def with_profits(
    inputs: Inputs,
    payout: Annotated[
        str | None, typer.Option(metavar="RATE", help="The target payout as a share of the asset share, such as 95%.")
    ] = None,
    shareholder_share: Annotated[
        str | None, typer.Option(metavar="RATE", help="The shareholders' share of the surplus, such as 10%.")
    ] = None,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
) -> None:
    """Compare bonuses and payouts with asset shares."""
    study = partial(workbench.with_profits, payout=payout, shareholder_share=shareholder_share)
    report_on(inputs, output, as_json, strict, study, "with-profits", Memo(html, template))


def factors(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A table or a formula, such as 'AM92 Select'.")],
    interest: Annotated[str, typer.Option(metavar="RATE", help="The rate of interest, such as 4%.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[INPUT...]", help="Files with tables of your own.")
    ] = None,
    first_age: Annotated[
        int | None, typer.Option(min=0, max=120, help="The age at which the table has 10,000 lives.")
    ] = None,
    term: Annotated[int, typer.Option(min=1, help="The term in years, for term, endowment and deferred factors.")] = 20,
    per_year: Annotated[
        int, typer.Option(min=2, max=365, help="Payments per year, for factors paid more often than yearly.")
    ] = 12,
    approximation: Annotated[
        str, typer.Option(help="The method for those factors: exact, woolhouse or uniform.")
    ] = "exact",
    within_the_year: Annotated[
        str,
        typer.Option(
            help="Mortality within a year: constant force, uniform, or exact (the law itself if there is one, "
            "otherwise constant force)."
        ),
    ] = "exact",
    mortality_2: Annotated[
        str | None,
        typer.Option(
            "--mortality-2", metavar="TABLE", help="The mortality of a second life. Adds factors on two lives."
        ),
    ] = None,
    age_gap: Annotated[int, typer.Option(help="Years by which the second life is younger.")] = 0,
    output: Output = None,
    strict: Strict = False,
) -> None:
    """Write a life table, with its assurances and annuities."""
    from workbench.api.tables import table_warnings
    from workbench.cli.terminal import say, show_warnings

    options = {"first_age": first_age, "term": term, "per_year": per_year, "approximation": approximation}
    options |= {"mortality_2": mortality_2, "age_gap": age_gap, "within_the_year": within_the_year}
    with reporting_problems():
        path = output or Path("output", "factors.xlsx")
        warnings = table_warnings(table, interest, files) if files else []
        if strict:
            stop_at_warnings(warnings)
        written = workbench.write_factors(table, interest, path, files=files or (), **options)
    show_warnings(warnings)
    say(f"Written: {written}")


COMMANDS = (price, stress, change, guarantees, values, alter, experience, with_profits, factors)
