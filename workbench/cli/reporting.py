"""What every command that writes a report has in common."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import workbench
from workbench.cli.problems import reporting_problems

if TYPE_CHECKING:
    from workbench.api.models import Model
    from workbench.studies.study import Study

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Workbooks, CSV files, or folders of them.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Products = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this product's policies. May repeat.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="REPORT.xlsx", help="By default, in the folder output.")
]


def report_on(
    inputs: list[Path],
    output: Path | None,
    as_json: bool,
    study_of: "Callable[[Model], Study]",
    kind: str,
    products: list[str] | None = None,
    write_also: "Callable[[Study, Path], list[Path]]" = lambda study, report: [],
) -> None:
    """Load a model, study it, write the report, and say what was found."""
    from workbench.cli.terminal import show_results, show_warnings
    from workbench.reports.json_result import results_as_json
    from workbench.reports.policy_file import policy_file
    from workbench.reports.saving import check_target

    report = output or Path("output") / f"{inputs[0].resolve().stem}-{kind}.xlsx"
    with reporting_problems(as_json):
        check_target(report, ".xlsx", inputs)
        model = workbench.load(inputs)
        study = study_of(model.only(*products) if products else model)
        others = write_also(study, report)
        written = [workbench.write_report(study, report), *filter(None, [policy_file(study.results, report)]), *others]
    if as_json:
        show_warnings(study.results.warnings, to_stderr=True)
        typer.echo(results_as_json(study))
    else:
        show_results(study, written)
