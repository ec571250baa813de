"""The commands of Solvency II and IFRS 17. Reinsurance and capital need none: every report has them."""

from functools import partial
from typing import Annotated

import typer

import workbench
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


def solvency(
    inputs: Inputs,
    regime: Annotated[
        str | None, typer.Option(metavar="NAME", help="The regime for the risk margin: 'EU 2016', UK or 'EU 2027'.")
    ] = None,
    product: Products = None,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
    engine: Engine = EngineName.auto,
) -> None:
    """Give the Solvency II liability, life SCR and risk margin."""
    study = partial(workbench.solvency, regime=regime, engine=engine)
    report_on(inputs, output, as_json, strict, study, "solvency", Memo(html, template), product)


def ifrs17(
    inputs: Inputs,
    product: Products = None,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    strict: Strict = False,
    engine: Engine = EngineName.auto,
) -> None:
    """Give the IFRS 17 CSM at issue, and its run-off."""
    report_on(
        inputs,
        output,
        as_json,
        strict,
        partial(workbench.ifrs17, engine=engine),
        "ifrs17",
        Memo(html, template),
        product,
    )


COMMANDS = (solvency, ifrs17)
