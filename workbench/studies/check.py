"""Finds the problems in a model that only its studies would meet."""

from workbench.engine.results import Results
from workbench.problems import InputError, Log, Problem
from workbench.studies.columns import as_priced
from workbench.studies.experience.surplus import analyse
from workbench.studies.stress.scenarios import scenario_models
from workbench.studies.values.alterations import altered


def _experience(results: Results) -> None:
    log = Log()
    if any(row.policy_row for row in results.inputs.experience.rows):
        analyse(as_priced(results), log)
    log.raise_problems()


def check_studies(results: Results) -> None:
    """Raises InputError with every problem that is found."""
    problems: list[Problem] = []
    for check in (lambda base: scenario_models(base.inputs), altered, _experience):
        try:
            check(results)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems, results.warnings)
