"""Adds a note where a study's own figures leave out a model's reinsurance or capital."""

from dataclasses import replace

from workbench.problems import Log
from workbench.studies.study import ResultTable, Study, with_warnings


def before_reinsurance(study: Study, figures: str, *, warn: bool = False) -> Study:
    """`figures` names them, in the plural. Warn where they are profits or prices, which a reader would take as net."""
    results, log = study.results, Log()
    if not results.is_reinsured:
        return study
    sentence = f"{figures} are before reinsurance."
    if warn:
        first = next(treaty for name in results.by_product for treaty in results.inputs.products[name].treaties)
        log.warn(first.cell, sentence, "The profit test in the same report is after reinsurance.")
    return replace(study, results=with_warnings(results, log), findings=_noted(study, sentence))


def before_capital(study: Study, figures: str) -> Study:
    if not study.results.holds_capital:
        return study
    return replace(study, findings=_noted(study, f"{figures} are before the cost of capital."))


def _noted(study: Study, sentence: str) -> list[ResultTable]:
    return [replace(table, note=f"{table.note} {sentence}") if table.note else table for table in study.findings]
