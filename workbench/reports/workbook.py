"""The Excel report: its sheets, in order."""

from collections.abc import Iterable
from pathlib import Path

from workbench.model.model import Inputs
from workbench.reports.page import Book
from workbench.reports.policy_file import holds_policy_results, needs_policy_file, policy_file, policy_lines
from workbench.reports.projection.sheet import write_projection
from workbench.reports.saving import Files, check_target, save
from workbench.reports.sheets import audit, listings
from workbench.reports.sheets.by_state import state_tables
from workbench.reports.sheets.groups import write_cells, write_group
from workbench.reports.sheets.periods import period_tables
from workbench.reports.sheets.reconciliation import has_much_to_reconcile, write_reconciliation
from workbench.reports.sheets.result_tables import write_result_table
from workbench.reports.sheets.summary import write_summary
from workbench.reports.styles import AMBER, GREY, NAVY, TEAL
from workbench.studies.study import ResultTable, Study


def write_result_tables(tables: Iterable[ResultTable], path: Path, title: str, inputs: Iterable[Path]) -> Path:
    """Write a workbook of tables that need no profit test."""
    check_target(path, ".xlsx", inputs)
    book = Book(title)
    for table in tables:
        write_result_table(book.page(table.name, NAVY), table)
    return save(path, book.finish())


def check_targets(inputs: Inputs, path: Path) -> None:
    """Refuse to run if the report, or its file of policy results, could not be replaced."""
    check_target(path, ".xlsx", (file.location for file in inputs.files))
    if needs_policy_file(inputs) or holds_policy_results(policy_file(path)):
        check_target(policy_file(path), ".csv")


def report_files(study: Study, path: Path) -> Files:
    """The report, and its file of policy results. If there is no such file now, an earlier one is removed."""
    results, beside = study.results, policy_file(path)
    check_targets(results.inputs, path)
    if needs_policy_file(results.inputs):
        return {
            path: map(_workbook, [study], [beside]),
            beside: policy_lines(results),
        }  # both are made as they are saved
    return {path: _workbook(study, None), **({beside: None} if holds_policy_results(beside) else {})}


def _workbook(study: Study, beside: Path | None) -> bytes:
    results = study.results
    settings = results.inputs.settings
    book = Book(settings.title)
    book.book.set_properties({"title": settings.title, "comments": "Written by profit-workbench"})

    summary = book.page("Summary", NAVY)
    for table in (table for table in study.every_table if table.headings):
        write_result_table(book.page(table.name, AMBER), table)
    projections = {detail.position: book.page(f"Policy {detail.name}", TEAL) for detail in results.details}
    for detail in results.details:
        measures = results.of_policy(detail.position)
        write_projection(projections[detail.position], detail, measures, results.inputs.unused_columns, summary)
    listings.write_policies(book.page("By policy", NAVY), results, projections, beside)
    listings.write_products(book.page("By product", NAVY), results)
    for table in state_tables(results):
        write_result_table(book.page(table.name, NAVY), table)
    for grouping in results.inputs.group_by:
        write_group(book, results, grouping)
    if len(results.inputs.group_by) > 1:
        write_cells(book.page("Margin by cell", NAVY), results)
    if settings.steps_per_year > 1:
        listings.write_years(book.page("Profit by year", NAVY), results)
    for table in period_tables(results):
        write_result_table(book.page(table.name, NAVY), table)
    by_step = book.page("Profit by step", NAVY)
    listings.write_emergence(by_step, results)
    audit.write_assumptions(book.page("Assumptions", GREY), results, with_study_settings=bool(study.findings))
    if audit.own_tables(results):
        audit.write_tables(book.page("Rate tables", GREY), results)
    if has_much_to_reconcile(results.inputs):
        write_reconciliation(book.page("Reconciliation", GREY), results.inputs)
    warnings = book.page("Warnings", GREY)
    audit.write_warnings(warnings, results)
    audit.write_checks(book.page("Self-checks", GREY), results)
    audit.write_record(book.page("Run record", GREY), results)
    write_summary(summary, study, by_step, warnings)
    return book.finish()
