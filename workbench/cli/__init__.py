"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from workbench.model.problems import InputError
from workbench.version import __version__

BAD_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Workbooks, CSV files, or folders of them.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"profit-workbench {__version__}")
        raise typer.Exit


@app.callback()
def _workbench(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Profit tests for life contracts: assumptions in Excel, a traceable Excel report out."""


@contextmanager
def _reporting_problems(as_json: bool = False, to_stderr: bool = True) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        from workbench.cli.terminal import show_problems
        from workbench.reports.json_result import problems_as_json

        show_problems(error.problems, error.warnings, to_stderr=to_stderr or as_json)
        if as_json:
            typer.echo(problems_as_json(error.problems, error.warnings))
        raise typer.Exit(BAD_INPUT) from None


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")] = Path()) -> None:
    """Hand out the example workbooks. A file that is already there is left alone."""
    from workbench.cli.terminal import show_handed_out
    from workbench.examples import hand_out

    with _reporting_problems():
        show_handed_out(hand_out(folder))


@app.command()
def check(inputs: Inputs, as_json: AsJson = False) -> None:
    """List every problem in a model, each with its file, sheet and cell."""
    from workbench import api
    from workbench.cli.terminal import show_checked
    from workbench.reports.json_result import problems_as_json

    with _reporting_problems(as_json, to_stderr=False):
        results = api.run(api.load(inputs))
    if as_json:
        typer.echo(problems_as_json((), results.warnings))
    else:
        show_checked(results)


@app.command()
def run(
    inputs: Inputs,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="REPORT.xlsx", help="By default, output/<first input>-report.xlsx."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Profit-test a model, and write the Excel report."""
    from workbench import api
    from workbench.cli.terminal import show_results, show_warnings
    from workbench.reports.json_result import results_as_json

    with _reporting_problems(as_json):
        results = api.run(api.load(inputs))
        report = api.write_report(results, output or Path("output") / f"{inputs[0].resolve().stem}-report.xlsx")
    if as_json:
        show_warnings(results.warnings, to_stderr=True)
        typer.echo(results_as_json(results))
    else:
        show_results(results, [report])


def main() -> None:
    app(prog_name="workbench")
