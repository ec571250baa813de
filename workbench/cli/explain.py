"""The `workbench explain` command."""

from typing import Annotated

import typer

import workbench
from workbench.cli.problems import reporting_problems, stop_at_warnings
from workbench.cli.reporting import Inputs, Strict
from workbench.problems import argument, refusal


def explain(
    inputs: Inputs,
    policy: Annotated[str, typer.Option(metavar="NAME", help="The name of a policy on the Policies sheet.")],
    line: Annotated[
        str, typer.Option(metavar="NAME", help="A heading on the policy's sheet, such as 'profit vector', or NPV.")
    ],
    year: Annotated[
        int | None, typer.Option(metavar="N", help="The policy year. In monthly steps, its last month is shown.")
    ] = None,
    month: Annotated[int | None, typer.Option(metavar="N", help="Or the month of the policy.")] = None,
    strict: Strict = False,
) -> None:
    """Show how a figure was calculated, back to the input cells."""
    with reporting_problems():
        from workbench.cli.terminal import say, show_warnings

        results = workbench.run(workbench.load(inputs))
        if strict:
            stop_at_warnings(results.warnings)
        try:
            explanation = results.explain(policy, line, year=year, month=month)
        except KeyError as error:
            is_known = policy.casefold() in map(str.casefold, results.inputs.policies.columns["policy"].texts)
            raise refusal(argument("line" if is_known else "policy"), error.args[0], "") from None
        except ValueError as error:
            raise refusal(argument("year" if month is None else "month"), error.args[0], "") from None
    show_warnings(results.warnings, to_stderr=True)
    for text in explanation.lines():
        say(text)
