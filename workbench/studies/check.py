"""Finds the faults of a model that only its studies would meet."""

from workbench.engine.results import Results
from workbench.model.problems import InputError, Problem
from workbench.studies.alterations import altered
from workbench.studies.stress import scenario_models


def check_questions(results: Results) -> None:
    """Raises InputError with every one."""
    problems: list[Problem] = []
    for ask in (lambda base: scenario_models(base.inputs), altered):
        try:
            ask(results)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems, results.warnings)
