"""Turns bad input into a list of problems and exit status 2."""

from collections.abc import Iterator
from contextlib import contextmanager

import typer

from workbench.model.problems import InputError

BAD_INPUT, INTERRUPTED = 2, 130


@contextmanager
def reporting_problems(as_json: bool = False, to_stderr: bool = True) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        from workbench.cli.terminal import show_problems
        from workbench.reports.json_result import problems_as_json

        show_problems(error.problems, error.warnings, to_stderr=to_stderr or as_json)
        if as_json:
            typer.echo(problems_as_json(error.problems, error.warnings))
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        typer.echo("Stopped. Any earlier report is as it was.", err=True)
        raise typer.Exit(INTERRUPTED) from None
