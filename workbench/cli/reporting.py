"""What every command that writes a report has in common."""

import gc
import os
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

import workbench
from workbench.cli.problems import exit_if_failed, reporting_problems, stop_at_warnings

if TYPE_CHECKING:
    from workbench.api.models import Model
    from workbench.reports.saving import Files
    from workbench.studies.study import Study


class EngineName(StrEnum):
    auto = "auto"
    numpy = "numpy"
    compiled = "compiled"


Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Workbooks, CSV files, or folders of them.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Strict = Annotated[bool, typer.Option("--strict", help="Stop at any warning, with exit status 2. Write nothing.")]
Engine = Annotated[EngineName, typer.Option(help="Both engines give the same figures. auto chooses the quicker one.")]
Products = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Run only this product's policies. You can repeat this option.")
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="REPORT.xlsx",
        help="Where to write the report. By default, in the folder named output.",
    ),
]


Html = Annotated[bool, typer.Option("--html", help="Also write a memo as a web page, beside the report.")]
Template = Annotated[Path | None, typer.Option(metavar="FILE", help="Your own Jinja2 template for the memo.")]


class Memo(NamedTuple):
    is_wanted: bool = False
    template: Path | None = None


def report_on(
    inputs: list[Path],
    output: Path | None,
    as_json: bool,
    strict: bool,
    study_of: "Callable[[Model], Study]",
    kind: str,
    memo: Memo,
    products: list[str] | None = None,
) -> None:
    """Load a model, study it, write the report, and say what was found."""
    with reporting_problems(as_json):
        from workbench.api.models import collector_paused
        from workbench.cli.terminal import say, show_results, show_warnings
        from workbench.reports.failures import failures
        from workbench.reports.json_result import results_as_json
        from workbench.reports.saving import check_target, save_together
        from workbench.reports.workbook import check_targets, report_files

        # In `--html memo.html`, the page's name arrives among the inputs.
        named = [path for path in inputs if memo.is_wanted and path.suffix.lower() == ".html"]
        inputs = [path for path in inputs if path not in named] or inputs
        report = output or Path("output") / f"{Path(os.path.realpath(inputs[0])).stem}-{kind}.xlsx"
        check_target(report, ".xlsx", inputs)
        memos, template = (named or [report.with_suffix(".html")]) if any(memo) else [], memo.template
        for path in memos:
            check_target(path, ".html", [template] if template else [])
        model = workbench.load(inputs)
        gc.freeze()  # the model lasts as long as the command, and may be millions of objects
        model = model.only(*products) if products else model
        check_targets(model.inputs, report)

        study = study_of(model)
        failed = failures(study)
        if strict:
            stop_at_warnings(study.results.warnings, failed)
        # Everything that can fail is done before the first file is replaced.
        document = results_as_json(study) if as_json else ""
        pages = dict.fromkeys(memos, _memo(study, template)) if memos else {}
        with collector_paused():
            files = {**report_files(study, report), **pages}
            save_together(files)
    if as_json:
        show_warnings(study.results.warnings, to_stderr=True)
        typer.echo(document)
    else:
        show_results(study)
        for path in (path for path, content in files.items() if content is not None):
            say(f"Written: {path}")
    for note in _earlier_files(report, files):
        say(note, "yellow", to_stderr=as_json)
    exit_if_failed(failed)


def _memo(study: "Study", template: Path | None) -> bytes:
    from workbench.reports.memo.render import render_memo

    return render_memo(study, template).encode()


def _earlier_files(report: Path, files: "Files") -> list[str]:
    """What happened to older files that could be mistaken for part of this report."""
    from workbench.reports.policy_file import policy_file

    removed = [path for path, content in files.items() if content is None]
    beside = (policy_file(report), report.with_suffix(".html"))
    written = {os.path.realpath(path) for path in files}
    left = [path for path in beside if os.path.lexists(path) and os.path.realpath(path) not in written]
    return [
        *(f"Removed, because it was from an earlier run: {path}" for path in removed),
        *(f"Not from this run, and left unchanged: {path}" for path in left),
    ]
