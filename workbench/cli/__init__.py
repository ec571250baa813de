"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import os
import sys
from copy import copy
from pathlib import Path
from typing import Annotated

import typer

import workbench
from workbench.cli import capital, studies, tables
from workbench.cli.explain import explain
from workbench.cli.problems import (
    BAD_INPUT,
    exit_if_failed,
    reporting_problems,
    stop_at_warnings,
    treat_signals_as_ctrl_c,
)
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
from workbench.version import __version__

DIFFERENT = 1

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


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
    import logging

    logging.disable(logging.ERROR)  # Dask would add its own tracebacks to our message


@app.command()
def init(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The folder to write the workbooks to.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option("--from", metavar="MY.xlsx", help="Instead, write a copy of this model with buttons.")
    ] = None,
    product: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Instead, write a model of one product. Use 'list' to see the products."),
    ] = None,
) -> None:
    """Write the example workbooks. One of them has buttons. No file is overwritten."""
    from workbench.cli.examples import give_buttons, hand_out, hand_out_product
    from workbench.cli.terminal import show_handed_out, show_library
    from workbench.library import find

    if model and product is not None:
        raise typer.BadParameter("Give --from or --product, not both.")
    with reporting_problems():
        if product is None:
            show_handed_out(give_buttons(model, folder) if model else hand_out(folder or Path()))
        elif recipe := find(product):
            show_handed_out(hand_out_product(recipe, folder or Path()))
        else:
            show_library(None if product == "list" else product)
            raise typer.Exit(0 if product == "list" else BAD_INPUT)


@app.command()
def check(inputs: Inputs, as_json: AsJson = False, strict: Strict = False) -> None:
    """List every problem in a model, each with its cell."""
    with reporting_problems(as_json, to_stderr=False):
        from workbench.cli.terminal import show_checked
        from workbench.reports.failures import failures
        from workbench.reports.json_result import checked_as_json
        from workbench.studies.check import check_studies
        from workbench.studies.study import Study

        study = Study(workbench.run(workbench.load(inputs)), ())
        check_studies(study.results)
        failed = failures(study)
        if strict:
            stop_at_warnings(study.results.warnings, failed)
    if as_json:
        typer.echo(checked_as_json(study))
    else:
        show_checked(study.results)
    exit_if_failed(failed)


@app.command()
def run(
    inputs: Inputs,
    output: Output = None,
    as_json: AsJson = False,
    html: Html = False,
    template: Template = None,
    sensitivities: Annotated[bool, typer.Option("--sensitivities", help="Also stress the main assumptions.")] = False,
    product: Products = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Also total the results by a column, such as 'Entry age by 10'."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="The number of cores to use. By default, all of them if that is quicker.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")
    ] = None,
    strict: Strict = False,
    no_irr: Annotated[bool, typer.Option("--no-irr", help="Leave out each policy's IRR, to save time.")] = False,
    engine: Engine = EngineName.auto,
) -> None:
    """Profit-test a model, and write the Excel report."""

    def study(model: "workbench.Model") -> "workbench.Study":
        from workbench.api.models import with_arguments
        from workbench.cli.terminal import progress_bar
        from workbench.studies.stress.scenarios import stressed

        model = with_arguments(model, group_by=", ".join(by)) if by else model
        with progress_bar() as progress:
            results = workbench.run(
                model, workers=workers, scheduler=scheduler, progress=progress, irr=not no_irr, engine=engine
            )
        return stressed(results, sensitivities=True) if sensitivities else workbench.Study(results, ())

    report_on(inputs, output, as_json, strict, study, "report", Memo(html, template), product)


@app.command()
def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A report, or a folder of them.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="Another.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIFFERENCES.xlsx", help="Write a workbook with all the differences marked."
        ),
    ] = None,
    absolute: Annotated[float, typer.Option("--absolute", "--atol", help="Absolute tolerance, for results.")] = 1e-6,
    relative: Annotated[float, typer.Option("--relative", "--rtol", help="Relative tolerance.")] = 1e-9,
) -> None:
    """Show what changed between two reports. Assumptions come first. The exit status is 1 if they differ."""
    from workbench.cli.terminal import say
    from workbench.reports.compare import differences
    from workbench.reports.compare.marked import write_differences

    with reporting_problems():
        comparison = differences.compare(old, new, absolute=absolute, relative=relative)
        written = [f"Written: {write_differences(comparison, output)}"] if output else []
    for line in (*comparison.lines(), *written):
        say(line, "" if line.startswith(" ") else "bold")
    raise typer.Exit(0 if comparison.same else DIFFERENT)


for _command in (explain, *studies.COMMANDS, *capital.COMMANDS):
    app.command()(_command)
app.add_typer(tables.app, name="tables")


def _only_for(group: typer.Typer, words: list[str]) -> typer.Typer:
    """A copy that starts sooner. Typer builds the options of every command, but only a named one needs them."""

    def not_named() -> None:
        raise typer.BadParameter("Type the name of the command in full.")

    group = copy(group)
    group.registered_commands = list(map(copy, group.registered_commands))
    for command in group.registered_commands:
        assert command.callback
        if (name := command.name or command.callback.__name__.replace("_", "-")) not in words:
            command.name, command.help, command.callback = name, command.callback.__doc__, not_named
    return group


def main() -> None:
    gc.set_threshold(200_000)  # a short-lived process gains nothing from looking for cycles as it imports
    atexit.register(gc.freeze)  # or as it ends
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start threads that we never use
    treat_signals_as_ctrl_c()
    _only_for(app, sys.argv[1:])(prog_name="workbench")
